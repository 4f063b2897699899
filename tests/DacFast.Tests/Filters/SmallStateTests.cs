using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>A few components under dynamics that are not linear, where one Gaussian law is a poor guess.</summary>
public class SmallStateTests
{
    [Fact]
    public void ALawOnACurveIsKept()
    {
        // The second component becomes the square of the first, which is then read.
        Matrix first = Matrix.FromEntries(2, 2, [(0, 0, 1)]);
        var model = new StateSpaceModel(
            [0, 0],
            Noise.FromCovariance(first),
            Dynamics.Next(
                2,
                "A * x + (B * x)^2",
                new Dictionary<string, object> { ["A"] = first, ["B"] = Matrix.FromEntries(2, 2, [(1, 0, 1)]) }
            ),
            Noise.Scalar(2, 0),
            Observation.Gaussian(Noise.Scalar(1, 0.25), Matrix.FromEntries(1, 2, [(0, 0, 1)]))
        );
        double[][] data =
        [
            [double.NaN],
            [0],
        ];

        // Given the reading the first is N(0, 0.2). A Gaussian law sees no tie, and leaves the square's mean at 1.
        Track[] runs =
        [
            .. Enumerable
                .Range(1, 20)
                .Select(seed => Fixtures.Run("dac-local", model, data, new() { Seed = (ulong)seed })),
        ];
        Fixtures.AssertMean(0.2, runs.Select(run => run.Means[1][1]));
        Fixtures.AssertMean(-0.5 * Math.Log(2 * Math.PI * 1.25), runs.Select(run => run.LogLikelihood));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(1e7)]
    public void ConstantsAreLearntOverALongSeriesFromAnyStart(double width)
    {
        StateSpaceModel Constants(Dynamics dynamics) =>
            new(
                [1e6, 0, 5],
                Noise.FromCovariance(Matrix.Diagonal([width, width, 0])),
                dynamics,
                Noise.Scalar(3, 0),
                Observation.Gaussian(Noise.Scalar(3, 1))
            );
        StateSpaceModel linear = Constants(Dynamics.Linear(Matrix.Scalar(3, 1)));
        double[][] data = Fixtures.WithGaps(Fixtures.Data(linear, 300));
        Track exact = Fixtures.Run("exact", linear, data);
        Track[] runs =
        [
            .. Enumerable
                .Range(1, 24)
                .Select(seed =>
                    Fixtures.Run(
                        "dac-local",
                        Constants(Dynamics.Next(3, "max(x, -1e9)")),
                        data,
                        new() { Seed = (ulong)seed }
                    )
                ),
        ];
        Assert.All(runs, run => Assert.Equal((5, 0), (run.Means[^1][2], run.Variances[^1][2])));
        Assert.All(runs, run => Assert.Null(run.Filter.Options.Candidates));
        Fixtures.AssertMean(exact.LogLikelihood, runs.Select(run => run.LogLikelihood));
        for (int i = 0; i < 2; i++)
        {
            double deviation = Math.Sqrt(exact.Variances[^1][i]);
            Assert.All(runs, run => Assert.Equal(exact.Means[^1][i], run.Means[^1][i], 0.5 * deviation));
            Fixtures.AssertMean(1, runs.Select(run => run.Variances[^1][i] / exact.Variances[^1][i]));
        }
    }

    [Fact]
    public void RegularisedWarnsOfAJumpThatItCannotFollowAndACheckpointKeepsThat()
    {
        StateSpaceModel model = Fixtures.Walks(1, 0.1, Observation.Poisson(Matrix.Scalar(1, 1)));
        Assert.Empty(Fixtures.Run("regularised", model, Fixtures.Data(model, 60)).Filter.Diagnostics);

        Filter filter = Fixtures
            .Run(
                "regularised",
                model,
                [
                    [0],
                    [0],
                    [0],
                    [500],
                ]
            )
            .Filter;
        var tape = new Tape();
        filter.Persist(tape);
        Filter resumed = Filter.Create("regularised", model);
        tape.IsRestoring = true;
        resumed.Persist(tape);
        Diagnostic found = Assert.Single(resumed.Diagnostics);
        Assert.Equal((DiagnosticCode.ParticlesLag, 4), (found.Code, found.Step));
        resumed.Reset();
        Assert.Empty(resumed.Diagnostics);
    }

    [Fact]
    public void FaintNoiseDoesNotLoseTheVariance()
    {
        StateSpaceModel Drifting(Dynamics dynamics) =>
            new(
                new double[3],
                Noise.Scalar(3, 1),
                dynamics,
                Noise.Scalar(3, 1e-8),
                Observation.Gaussian(Noise.Scalar(3, 1))
            );
        StateSpaceModel linear = Drifting(Dynamics.Linear(Matrix.Scalar(3, 1)));
        double[][] data = Fixtures.Data(linear, 300);
        StateSpaceModel model = Drifting(Dynamics.Next(3, "max(x, -1e9)"));
        Fixtures.AssertMean(
            Fixtures.Run("exact", linear, data).Variances[^1][0],
            Enumerable
                .Range(1, 5)
                .SelectMany(seed => Fixtures.Run("dac-local", model, data, new() { Seed = (ulong)seed }).Variances[^1])
        );
    }

    /// <summary>The tree is several times as far off on each of these.</summary>
    [Theory]
    [InlineData(8, 0.002, 1, false)]
    [InlineData(3, 1e-6, 1, true)]
    [InlineData(6, 1e-4, 1, true)]
    [InlineData(2, 1e-5, 0.005, false)]
    public void ASlowStateIsNotLeftToTheTree(int d, double noise, double initial, bool sharesScale)
    {
        Observation readings = sharesScale
            ? Observation.StudentT(4, Noise.Scalar(d, 1))
            : Observation.Gaussian(Noise.Scalar(d, 1));
        StateSpaceModel linear = Fixtures.Walks(initial, noise, readings);
        StateSpaceModel model = Fixtures.Walks(initial, noise, readings, hidesLinearity: !sharesScale);
        double[][] data = Fixtures.Data(linear, 200);
        Track reference = Fixtures.Run("ep", linear, data);
        double Error(bool? correction) =>
            (
                from seed in Enumerable.Range(1, 4)
                let run = Fixtures.Run("dac-local", model, data, new() { Seed = (ulong)seed, Correction = correction })
                from i in Enumerable.Range(0, d)
                select Math.Pow(run.Means[^1][i] - reference.Means[^1][i], 2) / reference.Variances[^1][i]
            ).Average();
        Assert.InRange(Error(null), 0, Error(false) / 4);
    }

    [Theory]
    [InlineData(200, true)]
    [InlineData(1000, false)]
    public void TooFewWholeParticlesGiveAWarning(int particles, bool warns)
    {
        StateSpaceModel model = Fixtures.Walks(1, 0, Observation.StudentT(4, Noise.Scalar(8, 1)));
        Filter filter = Filter.Create("dac-local", model, new() { Particles = particles });
        Assert.Equal(warns, filter.Warnings.Any(warning => warning.Contains("1600 or more")));
    }

    /// <summary>The first jump thins a few steps' weights, and the second so many that it regresses.</summary>
    [Theory]
    [InlineData(0, null)]
    [InlineData(1.6, "rest on a few particles")]
    [InlineData(4, "draw the state of step")]
    public void SmoothingWarnsOfAJumpThatTheModelForbids(double jump, string? warning)
    {
        StateSpaceModel model = Fixtures.Walks(
            0.1,
            0.002,
            Observation.Gaussian(Noise.Scalar(1, 1)),
            hidesLinearity: true
        );
        var data = new DataSet([.. Enumerable.Range(0, 120).Select(t => new[] { t < 60 ? 0 : jump })]);
        IReadOnlyList<string> warnings = Analysis.Smooth(model, data).Warnings;
        if (warning is null)
            Assert.Empty(warnings);
        else
            Assert.Contains(warnings, text => text.Contains(warning));
    }

    [Fact]
    public void SmoothingKeepsWhatARegressionWouldMiss()
    {
        var model = new StateSpaceModel(
            [0],
            Noise.Scalar(1, 1),
            Dynamics.Next(1, "x^2"),
            Noise.Scalar(1, 0.1),
            Observation.Gaussian(Noise.Scalar(1, 0.1))
        );
        var data = new DataSet([
            [double.NaN],
            [0.1],
        ]);
        double[] grid = [.. Enumerable.Range(-400, 801).Select(k => k / 100.0)];
        double Density(double x) => Math.Exp((-0.5 * x * x) - (Math.Pow((x * x) - 0.1, 2) / 0.4));
        Fixtures.AssertMean(
            grid.Sum(x => x * x * Density(x)) / grid.Sum(Density),
            Enumerable
                .Range(1, 10)
                .Select(seed =>
                    Analysis.Smooth(model, data, options: new() { Seed = (ulong)seed }).States.Variance[0][0]
                )
        );
    }
}
