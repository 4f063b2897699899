using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>Models whose numbers differ by so many orders of magnitude that a careless formula cancels.</summary>
public class ExtremeValueTests
{
    [Theory]
    [InlineData(1e7, 1e-9)]
    [InlineData(1e10, 1e-6)]
    [InlineData(1e30, 1e-12)]
    public void KalmanIsExactForTwoPreciseReadingsOfAWidePrior(double prior, double noise)
    {
        Observation twice = Observation.Gaussian(Noise.Scalar(2, noise), Matrix.Dense(2, 1, (_, _) => 1));
        var model = new StateSpaceModel(
            [0],
            Noise.Scalar(1, prior),
            Dynamics.Linear(Matrix.Scalar(1, 1)),
            Noise.Scalar(1, noise),
            twice
        );
        Track track = Fixtures.Run(
            "exact",
            model,
            [
                [1.5, 1.5],
                [1.5, double.NaN],
            ]
        );
        Assert.Equal(0.5, track.Variances[0][0] / noise, 1e-10);
        Assert.Equal(0.6, track.Variances[1][0] / noise, 1e-10);
        Assert.Equal(1.5, track.Means[1][0], 1e-12);
        Assert.Equal(
            -0.5 * ((3 * Math.Log(2 * Math.PI)) + Math.Log(2 * prior * noise * 2.5 * noise) + (2.25 / prior)),
            track.LogLikelihood,
            1e-8
        );
    }

    [Fact]
    public void KalmanFindsTheLeastSquaresLineUnderADiffusePriorAcrossACheckpoint()
    {
        const double Variance = 1e-6;
        Observation level = Observation.Gaussian(Noise.Scalar(1, Variance), Matrix.Dense(1, 2, (_, i) => 1 - i));
        var model = new StateSpaceModel(
            [0, 0],
            Noise.Scalar(2, 1e12),
            Dynamics.Linear(Matrix.Dense(2, 2, (i, j) => j >= i ? 1 : 0)),
            Noise.Scalar(2, 0),
            level
        );
        var tape = new Tape();
        Fixtures
            .Run(
                "exact",
                model,
                [
                    [1],
                ]
            )
            .Filter.Persist(tape);
        Filter filter = Filter.Create("exact", model);
        tape.IsRestoring = true;
        filter.Persist(tape);
        foreach (double y in new[] { 3.0, 4, 8 })
            filter.Step([y]);

        // For four points a unit apart the slope has variance 1/5 of a reading's, and the last fitted value 7/10.
        Assert.Equal(2.2, filter.Mean[1], 1e-9);
        Assert.Equal(0.2, filter.Variance[1] / Variance, 1e-8);
        Assert.Equal(0.7, filter.Variance[0] / Variance, 1e-8);
    }

    [Theory]
    [InlineData("bootstrap", true)]
    [InlineData("bootstrap", false)]
    [InlineData("dac-local", true)]
    [InlineData("dac-local", false)]
    [InlineData("dac-adaptive", false)]
    [InlineData("exact", false)]
    public void StudentTWithHugeNuIsGaussian(string name, bool independent)
    {
        Noise unit = Noise.Scalar(2, 1);
        StateSpaceModel With(Observation observation) =>
            new([0, 0], unit, Dynamics.Linear(Matrix.Scalar(2, 0.5)), unit, observation);
        double[][] data = Fixtures.Data(With(Observation.Gaussian(unit)), 4);
        double exact = Fixtures.Run("exact", With(Observation.Gaussian(unit)), data).LogLikelihood;
        foreach (double nu in new[] { 1e6, 1e15, 1e300 })
        {
            StateSpaceModel model = With(Observation.StudentT(nu, unit, independent));
            Fixtures.AssertMean(
                exact,
                Enumerable
                    .Range(0, 12)
                    .Select(seed => Fixtures.Run(name, model, data, new() { Seed = (ulong)seed }).LogLikelihood),
                slack: 0.01
            );
        }
    }

    [Theory]
    [InlineData("dac-adaptive", 1e10)]
    [InlineData("dac-linear", 1e30)]
    [InlineData("dac-local", 1e10)]
    [InlineData("dac-local", 1e30)]
    [InlineData("marginal", 1e10)]
    [InlineData("guided", 1e30)]
    public void RunawayParticlesDoNotSpoilTheRest(string name, double far)
    {
        StateSpaceModel Running(double to) =>
            new([0.5, 0.5], Noise.Scalar(2, 0.25), Dynamics.Custom(2, (_, _, previous, next) =>
                {
                    for (int k = 0; k < next.Length; k++)
                        next[k] = previous[k] < 0 ? to : Math.Sqrt(previous[k]);
                }), Noise.Scalar(2, 0.25), Observation.Gaussian(Noise.Scalar(2, 0.5)));

        double[][] data =
        [
            [0.2, 0.1],
            [0.4, 0.3],
            [0.9, 0.1],
            [0.5, 0.6],
        ];
        Track reference = Fixtures.Run("bootstrap", Running(100), data, new() { Particles = 500_000 });
        var options = new FilterOptions
        {
            Particles = 400,
            Proposal = name == "marginal" ? Proposal.Adapted : Proposal.Transition,
        };
        Track[] runs =
        [
            .. Enumerable
                .Range(0, 16)
                .Select(seed => Fixtures.Run(name, Running(far), data, options with { Seed = (ulong)seed })),
        ];
        Assert.All(runs, run => Assert.Equal(reference.LogLikelihood, run.LogLikelihood, 1.0));
        Fixtures.AssertMean(reference.LogLikelihood, runs.Select(run => run.LogLikelihood), slack: 0.02);
        Fixtures.AssertMean(reference.Variances[^1][0], runs.Select(run => run.Variances[^1][0]), slack: 0.003);
    }

    [Fact]
    public void AProductOfSizesThatOverflowsIsRefused() =>
        Assert.Throws<ArgumentException>(() => Matrix.Scalar(70_000, 1).ToArray());

    [Fact]
    public void ThePrecisionsVariancesAreTheDiagonalOfItsInverse()
    {
        Noise noise = BuiltInModels.Lattice(5, 7, tau: -0.15, radius: 2).Observation.Noise;
        Assert.All(noise.Variances().Index(), pair =>
            Assert.Equal(noise.Covariance[pair.Index, pair.Index], pair.Item, 1e-12)
        );
    }
}
