using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using DacFast.Tests.Support;
using MathNet.Numerics.Distributions;

namespace DacFast.Tests.Filters;

/// <summary>Singular and zero covariances, and simulators that draw their own noise.</summary>
public class SingularTests
{
    private static readonly FilterOptions Options = new() { Particles = 2000, Threads = 2 };

    public static TheoryData<string, string> Cases =>
        [
            .. from model in new[] { "arma", "noisy-arma", "smooth-trend", "constant", "known-start" }
            from filter in Filter.Names.Append("sparse")
            select (filter, model),
        ];

    [Theory]
    [MemberData(nameof(Cases))]
    public void AFilterIsRightOrNamesOneThatIs(string name, string modelName)
    {
        StateSpaceModel model = ModelOf(modelName);
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 12));
        Track exact = Fixtures.Run("exact", model, data);
        bool mustRun =
            name is "exact" or "ep" or "sparse" or "dac-local" or "ensemble-ep" or "enkf"
            || (modelName != "arma" && name is "regularised" or "bootstrap" or "block" or "letkf");
        if (!mustRun)
        {
            Assert.Matches(
                "use (exact|ep)",
                Assert.Throws<NotSupportedException>(() => Filter.Create(name, model, Options)).Message
            );
            return;
        }

        Track run =
            name == "sparse"
                ? Fixtures.Run("ep", model, data, Options with { Form = CovarianceForm.Sparse })
                : Fixtures.Run(name, model, data, Options);
        bool samples = name is "regularised" or "bootstrap" or "block" or "letkf" or "enkf";
        for (int i = 0; i < model.Dimension; i++)
        {
            double deviation = Math.Sqrt(exact.Variances[^1][i]);
            double tolerance = ((samples ? 0.25 : 1e-3) * deviation) + 1e-4;
            Assert.Equal(exact.Means[^1][i], run.Means[^1][i], tolerance);
            Assert.Equal(deviation, Math.Sqrt(run.Variances[^1][i]), tolerance);
        }

        Assert.Equal(exact.LogLikelihood, run.LogLikelihood, samples ? 0.7 : 1e-3);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(1e14)]
    public void ReadingsWithoutNoiseHaveTheLikelihoodOfTheirDifferences(double prior)
    {
        var model = new StateSpaceModel(
            [0],
            Noise.Scalar(1, prior),
            Dynamics.Linear(Matrix.Scalar(1, 1)),
            Noise.Scalar(1, 0.01),
            Observation.Gaussian(Noise.Scalar(1, 0))
        );
        double expected =
            Normal.PDFLn(0, Math.Sqrt(prior), 1) + Normal.PDFLn(0, 0.1, 0.2) + Normal.PDFLn(0, Math.Sqrt(0.02), -0.3);
        Assert.Equal(
            expected,
            Fixtures
                .Run(
                    "exact",
                    model,
                    [
                        [1],
                        [1.2],
                        [double.NaN],
                        [0.9],
                    ]
                )
                .LogLikelihood,
            1e-8
        );
    }

    [Fact]
    public void SingularNoiseIsDrawnWithItsCovariance()
    {
        Matrix covariance = Matrix.Dense(3, 3, (i, j) => i < 2 && j < 2 ? (i + 1) * (j + 1) : 0);
        var root = new Rows(3, 3);
        for (int i = 0; i < 3; i++)
            root[i][i] = 1;
        Noise.FromCovariance(covariance).Colour(root.All);
        Assert.All(Indices.Range(0, 9), k =>
            Assert.Equal(covariance[k / 3, k % 3], Simd.Dot(root[k / 3], root[k % 3]), 1e-9)
        );
        Assert.Throws<ArgumentException>(() => Noise.FromCovariance(Matrix.Dense(2, 2, (i, j) => i == j ? i : 0.1)));
    }

    [Fact]
    public void TheStationaryLawIsLeftAsItIs()
    {
        Dynamics dynamics = Dynamics.Linear(
            Matrix.Dense(3, 3, (i, j) => i == j ? 0.9 - (0.3 * i) : (i < j ? 2 : 0)),
            [1, 2, 3]
        );
        Noise noise = Noise.FromCovariance(Fixtures.Exchangeable(3, 1, 0.5));
        (double[] mean, Noise law) = Stationary.Of(dynamics, noise);
        var model = new StateSpaceModel(mean, law, dynamics, noise, Observation.Gaussian(noise));
        Track run = Fixtures.Run(
            "exact",
            model,
            [.. Enumerable.Repeat<double[]>([double.NaN, double.NaN, double.NaN], 4)]
        );
        Assert.All(Indices.Range(0, 3), i => Assert.Equal(1, run.Means[^1][i] / mean[i], 1e-12));
        Assert.All(Indices.Range(0, 3), i => Assert.Equal(1, run.Variances[^1][i] / law.Scales[i], 1e-12));
        Assert.Throws<ArgumentException>(() =>
            Stationary.Of(Dynamics.Linear(Matrix.Dense(3, 3, (i, j) => j >= i ? 1 : 0)), noise)
        );
    }

    [Theory]
    [InlineData("bootstrap")]
    [InlineData("block")]
    [InlineData("enkf")]
    [InlineData("letkf")]
    [InlineData("dac-local")]
    public void ASimulatorIsFilteredAsTheModelThatItDraws(string name)
    {
        // Three particles in ten are ruled out whatever their state, which costs only likelihood.
        static void Simulate(
            int step,
            int count,
            ReadOnlySpan<double> previous,
            Span<double> next,
            Span<ulong> seeds,
            Span<int> impossible
        )
        {
            for (int n = 0; n < count; n++)
            {
                var random = new RandomSource(seeds[n]);
                impossible[n] = random.NextUniform() < 0.3 ? 1 : 0;
                next[n] = impossible[n] == 1 ? double.NaN : (0.8 * previous[n]) + random.NextNormal();
            }
        }

        Noise unit = Noise.Scalar(1, 1);
        var linear = new StateSpaceModel(
            [0],
            unit,
            Dynamics.Linear(Matrix.Scalar(1, 0.8)),
            unit,
            Observation.Gaussian(unit)
        );
        var model = new StateSpaceModel(
            [0],
            unit,
            Dynamics.Simulator(1, Simulate, isContinuous: true),
            Noise.Scalar(1, 0),
            Observation.Gaussian(unit)
        );
        double[][] data = Fixtures.Data(model, 10);
        FilterOptions options = Options with { Particles = 20_000 };
        Track exact = Fixtures.Run("exact", linear, data);
        Track run = Fixtures.Run(name, model, data, options);
        Assert.InRange(run.RelativeMse(exact), 0, 0.002);
        Assert.Equal(exact.LogLikelihood + (9 * Math.Log(0.7)), run.LogLikelihood, 0.15);
        Assert.Equal(run.Numbers, Fixtures.Run(name, model, data, options with { Threads = 1 }).Numbers);
        Assert.Throws<NotSupportedException>(() => Filter.Create("dac-adaptive", model));
    }

    [Fact]
    public void TheLibraryTakesParametersAndInputs()
    {
        Noise unit = Noise.Scalar(1, 1);
        StateSpaceModel Build(IReadOnlyDictionary<string, double> parameters, int step, ReadOnlySpan<double> inputs) =>
            new(
                [0],
                unit,
                Dynamics.Linear(Matrix.Scalar(1, 1)),
                Noise.Scalar(1, 0),
                Observation.Gaussian(Noise.Scalar(1, parameters["r"]), Matrix.Scalar(1, inputs[0]), [step])
            );
        Filter filter = Filter.Create(
            "auto",
            StateSpaceModel.Varying(new Dictionary<string, double> { ["r"] = 1 }, [1], Build)
        );
        filter.Restart(new Dictionary<string, double> { ["r"] = 4 });
        filter.StepWith([7], [0]);
        filter.StepWith([5], [2]);

        // The first reading says nothing, and the second is 2 x + 2 with a variance of 4.
        Assert.Equal(0.75, filter.Mean[0], 1e-12);
        Assert.Equal(0.5, filter.Variance[0], 1e-12);
    }

    private static StateSpaceModel ModelOf(string name)
    {
        static Matrix Of(double[][] rows) => Matrix.Dense(rows.Length, rows[0].Length, (i, j) => rows[i][j]);
        static Noise Diagonal(params double[] variances) => Noise.FromCovariance(Matrix.Diagonal(variances));
        Observation First(double variance) =>
            Observation.Gaussian(
                Diagonal(variance),
                Of([
                    [1, 0],
                ])
            );
        Dynamics arma = Dynamics.Linear(
            Of([
                [0.7, 1],
                [0, 0],
            ])
        );
        Noise shock = Noise.FromCovariance(
            Of([
                [1, 0.5],
                [0.5, 0.25],
            ])
        );
        Dynamics trend = Dynamics.Linear(
            Of([
                [1, 1],
                [0, 1],
            ])
        );
        return name switch
        {
            "arma" => new([0, 0], Stationary.Of(arma, shock).Noise, arma, shock, First(0)),
            "noisy-arma" => new([0, 0], Stationary.Of(arma, shock).Noise, arma, shock, First(1)),
            "smooth-trend" => new([0, 0], Diagonal(1, 1), trend, Diagonal(0, 0.1), First(1)),
            "constant" => new([0, 1], Diagonal(1, 0), trend, Diagonal(0, 0), First(1)),
            _ => new([3, 1], Diagonal(0, 0), trend, Diagonal(0.2, 0.1), First(1)),
        };
    }
}
