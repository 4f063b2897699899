using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Tests.Support;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace DacFast.Tests.Filters;

public class EnsembleEpTests
{
    private const int Particles = 400;
    private static readonly FilterOptions Options = new() { Particles = Particles, Threads = 2 };

    [Theory]
    [InlineData("heat")]
    [InlineData("ring")]
    [InlineData("string")]
    public void GaussianModelsErrLessThanExactDrawsWould(string name)
    {
        StateSpaceModel model = name switch
        {
            "heat" => Fixtures.BuiltIn(name, 15, 15),
            "ring" => BuiltInModels.Ring(250),
            _ => Waves(30),
        };
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 20));
        Track exact = Fixtures.Run("exact", model, data);
        Track run = Fixtures.Run("ensemble-ep", model, data, Options);

        // N independent draws miss the mean by 1/N of the variance, and the variance by 2/N of its square.
        Assert.InRange(run.RelativeMse(exact), 0, 1.0 / Particles);
        Assert.InRange(
            run.Variances[^1].Zip(exact.Variances[^1], (a, b) => Math.Pow((a / b) - 1, 2)).Average(),
            0,
            2.0 / Particles
        );
        Assert.Equal(exact.LogLikelihood, run.LogLikelihood, 1.0);
        Assert.Empty(run.Filter.Diagnostics);
    }

    [Fact]
    public void DenseNoiseDoesNotHideTheLinksOfTheReadings()
    {
        // Two fields that only their readings couple, each with shocks that all of its sites share.
        const int Sites = 20;
        Noise noise = Noise.FromCovariance(
            Matrix.Dense(2 * Sites, 2 * Sites, (i, j) =>
                i / Sites == j / Sites ? 0.1 * Math.Exp(-Math.Abs(i - j) / 20.0) : 0
            )
        );
        var model = new StateSpaceModel(
            new double[2 * Sites],
            Noise.Scalar(2 * Sites, 10),
            Dynamics.Linear(Matrix.Diagonal([.. Enumerable.Range(0, 2 * Sites).Select(i => i < Sites ? 1.0 : -1)])),
            noise,
            Observation.Gaussian(
                Noise.Scalar(Sites, 1),
                Matrix.Dense(Sites, 2 * Sites, (j, i) => i % Sites == j ? 1 : 0)
            )
        );
        double[][] data = Fixtures.Data(model, 20);
        Assert.NotEqual(0, Geometry.Of(model)[3, Sites + 3]);
        Assert.Equal(
            Fixtures.Run("exact", model, data).LogLikelihood,
            Fixtures.Run("ensemble-ep", model, data, Options).LogLikelihood,
            0.1
        );
    }

    [Fact]
    public void TooFewCandidatesAreWarnedOfAndAResetForgetsIt()
    {
        StateSpaceModel model = Waves(30);
        double[][] data = Fixtures.Data(model, 20);
        Track run = Fixtures.Run("ensemble-ep", model, data, Options with { Candidates = 6 });
        Assert.Equal(DiagnosticCode.DependenceDropped, Assert.Single(run.Filter.Diagnostics).Code);

        run.Filter.Reset();
        Assert.Empty(run.Filter.Diagnostics);
        run.Filter.Step(data[0]);
        Assert.Equal(run.Means[0], run.Filter.Mean.ToArray());
    }

    /// <summary>Small enough for the bootstrap filter to be the reference.</summary>
    [Theory]
    [InlineData("counts", 2, 2)]
    [InlineData("wells", 4, 1)]
    public void OtherModelsAgreeWithALargeBootstrapFilter(string name, int rows, int columns)
    {
        StateSpaceModel model = Fixtures.BuiltIn(name, rows, columns);
        double[][] data = Fixtures.Data(model, 20);
        Track reference = Fixtures.Run("bootstrap", model, data, Options with { Particles = 200_000 });
        Track run = Fixtures.Run("ensemble-ep", model, data, Options);
        Assert.InRange(run.RelativeMse(reference), 0, 4.0 / Particles);
        Assert.Equal(reference.LogLikelihood, run.LogLikelihood, 0.5);
    }

    [Theory]
    [InlineData("poisson", 200)]
    [InlineData("independent-t", 40)]
    public void AJumpIsWarnedOfAndTheModelsOwnReadingsAreNot(string family, double level)
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings(family, 6));
        double[][] data = Fixtures.Data(model, 100);
        Assert.Empty(Fixtures.Run("ensemble-ep", model, data, Options).Filter.Diagnostics);
        foreach (double[] row in data[50..])
            row[2] = level;
        Diagnostic found = Assert.Single(Fixtures.Run("ensemble-ep", model, data, Options).Filter.Diagnostics);
        Assert.Equal(DiagnosticCode.Outlier, found.Code);
        Assert.InRange(found.Step.Value, 51, 54);
    }

    [Fact]
    public void AStateWithTwoModesKeepsBoth()
    {
        Dynamics wells = Dynamics.Custom(1, (_, _, previous, next) =>
        {
            for (int n = 0; n < next.Length; n++)
                next[n] = Math.Tanh(4 * previous[n]);
        });
        var model = new StateSpaceModel(
            [0],
            Noise.Scalar(1, 1),
            wells,
            Noise.Scalar(1, 0.01),
            Observation.Gaussian(Noise.Scalar(1, 1))
        );
        double[][] unread = [.. Enumerable.Repeat<double[]>([double.NaN], 10)];
        double[] values = Particle(Fixtures.Run("ensemble-ep", model, unread, Options).Filter, 0);

        // A Gaussian law with the same variance would put 38% between the modes.
        Assert.InRange(values.Count(x => Math.Abs(x) < 0.5), 0, 0.05 * Particles);
        Fixtures.AssertMean(0.5, values.Select(x => x > 0 ? 1.0 : 0));

        // Either mode gives a reading of 0 the density N(1; 0, 1.01). One Gaussian law would have a log 0.15 higher.
        double expected = Normal.PDFLn(0, Math.Sqrt(1.01), 1);
        Assert.Equal(expected, Fixtures.Run("ensemble-ep", model, [.. unread, [0]], Options).LogLikelihood, 0.04);
    }

    [Fact]
    public void AZeroCountLeavesTheSkewOfTheTruePosterior()
    {
        StateSpaceModel model = Fixtures.Walks(4, 1, Observation.Poisson(Matrix.Scalar(1, 1)));
        double[] grid = [.. Enumerable.Range(-1500, 3000).Select(k => k / 100.0)];
        double[] mass = Array.ConvertAll(grid, x => Math.Exp((-x * x / 8) - Math.Exp(x)));
        double Expectation(Func<double, double> f) => grid.Zip(mass, (x, p) => f(x) * p).Sum() / mass.Sum();
        double mean = Expectation(x => x);
        double skewness =
            Expectation(x => Math.Pow(x - mean, 3)) / Math.Pow(Expectation(x => Math.Pow(x - mean, 2)), 1.5);

        const int Many = 10_000;
        Filter filter = Fixtures
            .Run(
                "ensemble-ep",
                model,
                [
                    [0],
                ],
                Options with
                {
                    Particles = Many,
                }
            )
            .Filter;
        Assert.Equal(skewness, Particle(filter, 0).Skewness(), 5 * Math.Sqrt(6.0 / Many));
    }

    [Fact]
    public void ParticlesThatAreHandedOutDoNotShareColours()
    {
        StateSpaceModel model = BuiltInModels.Ring(600);
        Filter filter = Fixtures.Run("ensemble-ep", model, Fixtures.Data(model, 3), Options).Filter;
        double[] first = Particle(filter, 0);
        Assert.Equal(filter.Mean[0], first.Average(), 1e-9);
        Assert.All(Enumerable.Range(20, 560), i =>
            Assert.InRange(Math.Abs(Correlation.Pearson(first, Particle(filter, i))), 0, 5 / Math.Sqrt(Particles))
        );
    }

    [Fact]
    public void APlugInWhoseComponentsAreOutOfOrderIsFoundOut()
    {
        const int D = 200;
        Dynamics Drift(int stride) => Dynamics.Custom(D, (_, count, previous, next) =>
            {
                for (int k = 0; k < next.Length; k++)
                    next[k] = (0.5 * previous[k]) + (0.45 * previous[(k + (stride * count)) % next.Length]);
            });
        Matrix Links(int stride) =>
            Geometry.Of(
                new(
                    new double[D],
                    Noise.Scalar(D, 1),
                    Drift(stride),
                    Noise.Scalar(D, 1),
                    Observation.Gaussian(Noise.Scalar(D, 1))
                )
            );
        Assert.Equal([4, 6], Links(1).Columns(5).ToArray());
        Assert.Equal([42, 168], Links(37).Columns(5).ToArray());
    }

    [Fact]
    public void SubstepsOfLorenz96AreRepeatedSteps()
    {
        var dynamics = new Lorenz96Dynamics(150, 8, 0.05, substeps: 3);
        double[] x = dynamics.SpinUp();
        var previous = new Rows(150, 1);
        var next = new Rows(150, 1);
        for (int i = 0; i < x.Length; i++)
            previous[i][0] = x[i];
        dynamics.Advance(1, 0, 150, previous.All, next.All, 1, dynamics.CreateScratch());
        double[] expected = dynamics.PlainStep(dynamics.PlainStep(dynamics.PlainStep(x)));
        Assert.All(Indices.Range(0, 150), i => Assert.Equal(expected[i], next[i][0], 1e-10));
    }

    private static double[] Particle(Filter filter, int component)
    {
        double[] values = new double[filter.ParticleCount];
        filter.CopyParticles(component, values);
        return values;
    }

    /// <summary>A damped string, as positions and then velocities, of which every fifth position is read.</summary>
    private static StateSpaceModel Waves(int n)
    {
        double Force(int i, int j) =>
            Math.Abs(i - j) switch
            {
                0 => -0.6,
                1 => 0.3,
                _ => 0,
            };
        double Entry(int i, int j)
        {
            double same = i % n == j % n ? 1 : 0;
            return j >= n ? same : Force(i % n, j) + (i < n ? same : 0);
        }

        Matrix read = Matrix.Dense(n / 5, 2 * n, (j, i) => i == 5 * j ? 1 : 0);
        return new(
            new double[2 * n],
            Noise.Scalar(2 * n, 1),
            Dynamics.Linear(Matrix.Dense(2 * n, 2 * n, (i, j) => 0.99 * Entry(i, j))),
            Noise.Scalar(2 * n, 0.01),
            Observation.Gaussian(Noise.Scalar(n / 5, 0.1), read)
        );
    }
}
