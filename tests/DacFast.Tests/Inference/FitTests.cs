using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Inference;

/// <summary>Estimates, their errors, and what a fit says when it cannot give them.</summary>
public class FitTests
{
    private static readonly (double, double) Positive = (0, double.PositiveInfinity);
    private static readonly (double, double) Any = (double.NegativeInfinity, double.PositiveInfinity);
    private static readonly Dictionary<string, double> Truth = new()
    {
        ["phi"] = 0.8,
        ["q"] = 0.3,
        ["level"] = 1,
    };
    private static readonly Dictionary<string, (double, double)> Bounds = new()
    {
        ["phi"] = (-1, 1),
        ["q"] = Positive,
        ["level"] = Any,
    };
    private static readonly FilterOptions OneThread = new() { Threads = 1 };

    [Theory]
    [InlineData("gaussian")]
    [InlineData("poisson")]
    public void IntervalsCoverAsOftenAsTheySay(string family)
    {
        StateSpaceModel start = Autoregression(
            family,
            new()
            {
                ["phi"] = 0.2,
                ["q"] = 1,
                ["level"] = 0,
            }
        );
        FitResult[] fits =
        [
            .. Enumerable
                .Range(1, 100)
                .AsParallel()
                .Select(seed =>
                    Analysis.Fit(
                        start,
                        new DataSet(Fixtures.Data(Autoregression(family, Truth), 300, (ulong)seed)),
                        Bounds,
                        options: OneThread
                    )
                ),
        ];
        Assert.All(fits, fit => Assert.True(fit.Converged));
        foreach (string name in Truth.Keys)
        {
            int covered = fits.Select(fit => fit.Estimates.Single(own => own.Name == name))
                .Count(own => own.Lower < Truth[name] && Truth[name] < own.Upper);

            // Three standard errors of a binomial count are 6.5, and all hundred are covered one time in 170.
            Assert.InRange(covered, 88, 99);
        }
    }

    [Fact]
    public void TheSmoothersGradientIsThatOfItsValue()
    {
        var start = new Dictionary<string, double>
        {
            ["f"] = 0.3,
            ["b"] = 0.2,
            ["q"] = 0.5,
            ["h"] = 0.6,
            ["size"] = 3,
            ["m"] = 0.4,
            ["p"] = 1.5,
            ["c"] = 0.1,
        };
        StateSpaceModel model = StateSpaceModel.Parametric(start, v => new StateSpaceModel(
            [v["m"], 0],
            Noise.Scalar(2, v["p"]),
            Dynamics.Linear(Matrix.Dense(2, 2, (i, j) => i == j ? 0.5 : v["f"]), [0, v["b"]]),
            Noise.FromCovariance(Matrix.Diagonal([v["q"], 0])),
            Observation.NegativeBinomial([v["size"]], Matrix.Dense(2, 2, (j, i) => i == j ? 1 : v["h"]), [v["c"], 0])
        ));
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 12));
        var free = new FreeParameters(model.Source.Parameters, null);
        using var likelihood = new SmootherLikelihood(
            new FitProblem(
                model,
                data,
                [.. data.Select(_ => Array.Empty<double>())],
                Catalogue.Find("ep"),
                OneThread,
                free
            )
        );
        double[] scales = [.. free.Start.Select(_ => 0.1)];
        double[] Settled(double[] point) =>
            Enumerable.Range(0, 12).Select(_ => likelihood.WithGradient(point, scales, isRough: false)).ToArray()[^1];
        double[] found = Settled(free.Start);
        for (int k = 0; k < free.Count; k++)
        {
            double Moved(double by) => Settled([.. free.Start.Select((value, i) => i == k ? value + by : value)])[0];
            Assert.Equal((Moved(1e-3) - Moved(-1e-3)) / 2e-3, found[1 + k], 2e-3);
        }
    }

    [Fact]
    public void ParticlesClimbACurvedRidgeAndLeaveAPlateau()
    {
        static StateSpaceModel Model(double phi, double q, double r, double level) =>
            StateSpaceModel.Parametric(
                new Dictionary<string, double>
                {
                    ["phi"] = phi,
                    ["q"] = q,
                    ["r"] = r,
                    ["level"] = level,
                },
                v => new StateSpaceModel(
                    [0],
                    Noise.Scalar(1, 2),
                    Dynamics.Linear(Matrix.Scalar(1, v["phi"])),
                    Noise.Scalar(1, v["q"]),
                    Observation.Gaussian(Noise.Scalar(1, v["r"]), Matrix.Scalar(1, 1), [v["level"]])
                )
            );
        var data = new DataSet(Fixtures.Data(Model(0.8, 0.5, 1, 10), 120));
        var bounds = new Dictionary<string, (double, double)>(Bounds) { ["r"] = Positive };
        FitResult exact = Analysis.Fit(Model(0.8, 0.5, 1, 10), data, bounds);
        FitResult sampled = Analysis.Fit(
            Model(0.5, 1, 1, 0),
            data,
            bounds,
            "dac-local",
            new FilterOptions { Particles = 300 }
        );
        Assert.True(sampled.Converged);
        Assert.Equal(exact.LogLikelihood, sampled.LogLikelihood, 1.0);
    }

    [Fact]
    public void ParticlesFindTheExactEstimatesWithinTheirError()
    {
        StateSpaceModel model = Autoregression(
            "gaussian",
            new()
            {
                ["phi"] = 0.2,
                ["q"] = 1,
                ["level"] = 0,
            }
        );
        var data = new DataSet(Fixtures.Data(Autoregression("gaussian", Truth), 150));
        FitResult exact = Analysis.Fit(model, data, Bounds);
        var options = new FilterOptions { Particles = 500, Threads = 2 };
        FitResult sampled = Analysis.Fit(model, data, Bounds, "guided", options);
        Assert.True(sampled.Converged);
        foreach ((ParameterEstimate known, ParameterEstimate found) in exact.Estimates.Zip(sampled.Estimates))
        {
            Assert.Equal(
                known.Estimate,
                found.Estimate,
                (5 * found.MonteCarloError.Value) + (0.3 * known.StandardError.Value)
            );
            Assert.Equal(1, found.StandardError.Value / known.StandardError.Value, 0.35);
        }

        FitResult shared = ThreadRanks.Run(3, ranks =>
            Analysis.Fit(model, data, Bounds, "ep", options with { Threads = 1, Ranks = ranks })
        )[0];
        Assert.Equal(Analysis.Fit(model, data, Bounds, "ep", options).Values, shared.Values);
    }

    [Fact]
    public void AnEstimateOnItsBoundIsSaidToBe()
    {
        // Readings that alternate are less smooth than noise, so they show no random walk at all.
        StateSpaceModel model = Level(v => v["q"], v => v["r"]);
        FitResult fit = Analysis.Fit(
            model,
            new DataSet([.. Enumerable.Range(0, 60).Select(t => new[] { t % 2 * 2.0 })]),
            new Dictionary<string, (double, double)> { ["q"] = Positive, ["r"] = Positive }
        );
        Assert.True(fit.Converged);
        Assert.Contains("q sits on its bound of 0", Assert.Single(fit.Warnings));
        Assert.Null(fit.Estimates[0].StandardError);
        Assert.Equal(60.0 / 59, fit.Estimates[1].Estimate, 1e-3);
    }

    [Fact]
    public void ParametersThatCannotBeToldApartAreNamed()
    {
        var data = new DataSet(Fixtures.Data(Level(_ => 0.1, _ => 1), 80));
        var free = new Dictionary<string, (double, double)> { ["q"] = Positive, ["r"] = Positive };
        Assert.Contains(
            "cannot tell q and r apart",
            Assert.Single(Analysis.Fit(Level(_ => 0.1, v => v["q"] * v["r"]), data, free).Warnings)
        );
        Assert.Contains(
            "next to nothing of q",
            Assert.Single(Analysis.Fit(Level(_ => 0.1, v => v["r"]), data, free).Warnings)
        );
    }

    [Theory]
    [InlineData(1)]
    [InlineData(30)]
    [InlineData(1e-3)]
    public void TwoVariancesThatOnlyAddUpAreNamedFromAnyStart(double weight)
    {
        var data = new DataSet(Fixtures.Data(Level(_ => 50, _ => 100), 100));
        var free = new Dictionary<string, (double, double)> { ["q"] = Positive, ["r"] = Positive };
        FitResult fit = Analysis.Fit(Level(v => v["q"] + (weight * v["r"]), _ => 100), data, free);
        Assert.Contains(fit.Warnings, warning => warning.Contains("apart", StringComparison.Ordinal));
    }

    [Fact]
    public void AStartOnAPlateauOrInATroughIsLeft()
    {
        var data = new DataSet(Fixtures.Data(Level(_ => 1000, _ => 10_000), 100));
        var free = new Dictionary<string, (double, double)> { ["q"] = Positive, ["r"] = Positive };
        double best = Analysis.Fit(Level(v => 1000 * v["q"], v => 1e4 * v["r"]), data, free).LogLikelihood;
        Assert.Equal(best, Analysis.Fit(Level(v => 1e4 * v["q"], v => 1e-3 * v["r"]), data, free).LogLikelihood, 1e-4);
        free["q"] = Any;
        Assert.Equal(
            best,
            Analysis.Fit(Level(v => Math.Pow(v["q"] - 1, 2), v => v["r"]), data, free).LogLikelihood,
            1e-4
        );
    }

    [Fact]
    public void ReadingsWithNextToNoNoiseAreSmoothed()
    {
        StateSpaceModel model = Level(_ => 1, _ => 1e-17);
        double[][] data = Fixtures.Data(model, 20);
        Trajectory states = Analysis.Smooth(model, new DataSet(data)).States;
        Assert.All(data.Index(), step => Assert.Equal(step.Item[0], states.Mean[step.Index][0], 1e-7));
        Assert.All(states.Variance, variance => Assert.InRange(variance[0], 0, 1e-10));
    }

    [Fact]
    public void ATrialThatIsNoModelIsSteppedBackFrom()
    {
        StateSpaceModel model = Level(v => v["q"], v => v["r"]);
        var data = new DataSet(Fixtures.Data(Level(_ => 0.001, _ => 0.01), 200));
        FitResult bounded = Analysis.Fit(
            model,
            data,
            new Dictionary<string, (double, double)> { ["q"] = Positive, ["r"] = Positive }
        );
        FitResult unbounded = Analysis.Fit(model, data);
        Assert.True(unbounded.Converged);
        Assert.All(bounded.Estimates.Zip(unbounded.Estimates), pair =>
            Assert.Equal(1, pair.First.Estimate / pair.Second.Estimate, 0.01)
        );
    }

    private static StateSpaceModel Level(
        Func<IReadOnlyDictionary<string, double>, double> q,
        Func<IReadOnlyDictionary<string, double>, double> r
    ) =>
        StateSpaceModel.Parametric(new Dictionary<string, double> { ["q"] = 1, ["r"] = 1 }, v => new StateSpaceModel(
            [0],
            Noise.Scalar(1, 1e4),
            Dynamics.Linear(Matrix.Scalar(1, 1)),
            Noise.Scalar(1, q(v)),
            Observation.Gaussian(Noise.Scalar(1, r(v)))
        ));

    private static StateSpaceModel Autoregression(string family, Dictionary<string, double> values) =>
        StateSpaceModel.Parametric(values, v =>
        {
            Dynamics dynamics = Dynamics.Linear(Matrix.Scalar(1, v["phi"]));
            Noise noise = Noise.Scalar(1, v["q"]);
            Observation observation =
                family == "poisson"
                    ? Observation.Poisson(Matrix.Scalar(1, 1), [v["level"]])
                    : Observation.Gaussian(Noise.Scalar(1, 0.5), offset: [v["level"]]);
            return new StateSpaceModel([0], Stationary.Of(dynamics, noise).Noise, dynamics, noise, observation);
        });
}
