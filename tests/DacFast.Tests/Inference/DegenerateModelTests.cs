using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Sampling;
using DacFast.Tests.Support;
using MathNet.Numerics.Statistics;

namespace DacFast.Tests.Inference;

/// <summary>Wide priors, singular covariances and readings without noise, against exact arithmetic.</summary>
public class DegenerateModelTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(1 << 12)]
    [InlineData(1 << 20)]
    [InlineData(1L << 40)]
    [InlineData(1L << 52)]
    public void TheFilterAndTheSmootherAgreeWithExactArithmetic(double prior)
    {
        for (ulong seed = 0; seed < 500; seed++)
        {
            (StateSpaceModel model, double[][] data) = Drawn(seed, prior);
            BatchPosterior right = BatchPosterior.Of(model, data);
            Track filtered = Fixtures.Run("exact", model, data);
            SmoothResult smoothed = Analysis.Smooth(model, new DataSet(data));
            Assert.True(
                Math.Abs(filtered.LogLikelihood - right.LogLikelihood) < 1e-4,
                $"seed {seed}: {filtered.LogLikelihood} for {right.LogLikelihood}"
            );
            for (int t = 0; t < data.Length; t++)
            {
                for (int i = 0; i < model.Dimension; i++)
                {
                    double variance = right.Variances[t][i];
                    string place = $"seed {seed}, step {t}, component {i}";
                    double found = smoothed.States.Variance[t][i];
                    Assert.True(
                        Math.Abs(smoothed.States.Mean[t][i] - right.Means[t][i]) < 1e-4 * (1 + Math.Sqrt(variance)),
                        place
                    );
                    Assert.True(Math.Abs(found - variance) < 1e-3 * (1 + variance), $"{place}: {found} for {variance}");
                }
            }
        }
    }

    [Theory]
    [InlineData("poisson")]
    [InlineData("student-t")]
    public void UnderOtherReadingsAWiderPriorChangesOnlyTheLikelihoodsConstant(string family)
    {
        Matrix design = Of([
            [1, 0],
            [1, 0],
        ]);
        Observation readings =
            family == "poisson"
                ? Observation.Poisson(design)
                : Observation.StudentT(30, Diagonal(1e-2, 2e-2), true, design);
        StateSpaceModel Trend(double prior) =>
            new(
                [0, 0],
                Noise.Scalar(2, prior),
                Dynamics.Linear(
                    Of([
                        [1, 1],
                        [0, 1],
                    ])
                ),
                Diagonal(1e-2, 1e-3),
                readings
            );
        double[][] data =
        [
            [400, 420],
            [double.NaN, double.NaN],
            [520, double.NaN],
            [500, 560],
            [610, 590],
            [640, 700],
        ];
        data = family == "poisson" ? data : [.. data.Select(row => row.Select(count => Math.Log(count)).ToArray())];
        SmoothResult narrow = Analysis.Smooth(Trend(1e4), new DataSet(data));
        SmoothResult wide = Analysis.Smooth(Trend(1e16), new DataSet(data));
        Assert.Equal(narrow.LogLikelihood - Math.Log(1e12), wide.LogLikelihood, 0.01);
        for (int t = 0; t < data.Length; t++)
        {
            double deviation = Math.Sqrt(narrow.States.Variance[t][0]);
            Assert.Equal(narrow.States.Mean[t][0], wide.States.Mean[t][0], 0.01 * deviation);
            Assert.Equal(deviation, Math.Sqrt(wide.States.Variance[t][0]), 0.01 * deviation);
        }

        // A checkpoint keeps the factored form.
        Filter first = Fixtures.Run("ep", Trend(1e16), data[..1]).Filter;
        Filter second = Filter.Create("ep", Trend(1e16));
        var tape = new Tape();
        first.Persist(tape);
        tape.IsRestoring = true;
        second.Persist(tape);
        Array.ForEach(data[1..], row => second.Step(row));
        Assert.Equal(wide.LogLikelihood, second.LogLikelihood);
    }

    [Theory]
    [InlineData("ep", 1e-4)]
    [InlineData("dac-local", 0.01)]
    [InlineData("enkf", 0.15)]
    public void ARegressionSmootherReachesTheFirstStepUnderAWidePrior(string name, double deviations)
    {
        StateSpaceModel model = Model(
            [
                [1, 1],
                [0, 1],
            ],
            Noise.Scalar(2, 1e6),
            Diagonal(1.0 / 64, 1.0 / 1024),
            [
                [1, 0],
            ],
            Noise.Scalar(1, 1)
        );
        double[][] data =
        [
            [3],
            [0],
            [1],
            [1],
            [2],
            [3],
            [3],
            [4],
        ];
        BatchPosterior right = BatchPosterior.Of(model, data);
        SmoothResult found = Analysis.Smooth(model, new DataSet(data), 0, name, new() { Form = CovarianceForm.Sparse });
        Assert.Equal(right.Means[0][0], found.States.Mean[0][0], deviations * Math.Sqrt(right.Variances[0][0]));
        Assert.Equal(1, found.States.Variance[0][0] / right.Variances[0][0], 2 * deviations);
    }

    [Fact]
    public void PathsUnderAWidePriorHaveTheSmoothedLawAndObeyTheModel()
    {
        const int Draws = 4000;
        StateSpaceModel model = Model(
            [
                [1, 1],
                [0, 1],
            ],
            Noise.Scalar(2, 1e14),
            Diagonal(0, 0.25),
            [
                [1, 0],
            ],
            Noise.Scalar(1, 1)
        );
        double[][] data =
        [
            [1],
            [double.NaN],
            [4],
            [4],
            [7],
            [7],
            [9],
        ];
        BatchPosterior right = BatchPosterior.Of(model, data);
        SmoothResult smoothed = Analysis.Smooth(model, new DataSet(data), Draws);
        double[][][] paths =
        [
            .. Enumerable.Range(0, Draws).Select(k => smoothed.Draws.Select(step => step[k]).ToArray()),
        ];
        for (int t = 0; t < data.Length; t++)
        {
            double[] levels = [.. paths.Select(path => path[t][0])];
            double variance = right.Variances[t][0];
            Assert.Equal(right.Means[t][0], levels.Mean(), 4.5 * Math.Sqrt(variance / Draws));
            Assert.Equal(variance, levels.Variance(), 4.5 * variance * Math.Sqrt(2.0 / Draws));
        }

        Assert.All(paths, path => Assert.Equal(path[0][0] + path[0][1], path[1][0], 1e-6));
    }

    [Theory]
    [InlineData("exact")]
    [InlineData("ep")]
    [InlineData("enkf")]
    [InlineData("dac-local")]
    public void AConstantReadWithoutNoiseCannotChange(string name)
    {
        Filter filter = Filter.Create(name, Fixtures.Walks(1, 0, Observation.Gaussian(Noise.Scalar(1, 0))));
        filter.Step([1]);
        Assert.Contains("no noise", Assert.Throws<FilterException>(() => filter.Step([2.5])).Message);
    }

    [Theory]
    [InlineData("exact")]
    [InlineData("enkf")]
    [InlineData("dac-local")]
    public void ATotalMayBeReadBesideItsParts(string name)
    {
        StateSpaceModel model = Model(
            [
                [1, 0],
                [0, 1],
            ],
            Diagonal(1, 1),
            Diagonal(1, 1),
            [
                [1, 0],
                [0, 1],
                [1, 1],
            ],
            Noise.Scalar(3, 0)
        );
        Assert.Equal(
            2,
            Fixtures
                .Run(
                    name,
                    model,
                    [
                        [1, 2, 3],
                    ]
                )
                .Means[0][1],
            1e-6
        );
    }

    [Fact]
    public void ReadingsThatShareAllTheirNoiseMustAgree()
    {
        StateSpaceModel model = Model(
            [
                [1],
            ],
            Diagonal(1),
            Diagonal(1),
            [
                [1],
                [1],
            ],
            Noise.FromCovariance(Fixtures.Exchangeable(2, 1, 1))
        );
        Filter filter = Filter.Create("exact", model);
        filter.Step([2, 2]);
        Assert.Equal((1, 0.5), (Math.Round(filter.Mean[0], 12), Math.Round(filter.Variance[0], 12)));
        Assert.Contains("reading 2", Assert.Throws<FilterException>(() => filter.Step([2, 2.01])).Message);
    }

    [Fact]
    public void ACovarianceWhoseSignsTurnDuringAGapHasNotSettled()
    {
        StateSpaceModel model = Model(
            [
                [1, 0],
                [0, -1],
            ],
            Diagonal(10, 10),
            Diagonal(0, 0),
            [
                [1, 1],
            ],
            Diagonal(1)
        );
        Track track = Fixtures.Run(
            "exact",
            model,
            [
                [3],
                [double.NaN],
                [double.NaN],
                [double.NaN],
                [1],
            ]
        );

        // The sum is read twice, and the difference keeps its prior.
        Assert.Equal(((1 / (2 + (1 / 20.0))) + 20) / 4, track.Variances[^1][0], 1e-12);
    }

    [Fact]
    public void ASumThatIsStillBeingLearntHasNotSettled()
    {
        const int Steps = 40_000;
        StateSpaceModel model = Model(
            [
                [1, 0],
                [0, 1],
            ],
            Diagonal(2e6, 2e6),
            Diagonal(0, 0),
            [
                [1, 1],
            ],
            Diagonal(1)
        );
        Filter filter = Filter.Create("exact", model);
        for (int t = 0; t < Steps; t++)
            filter.Step([t < Steps / 2 ? 0 : 1]);
        Assert.Equal(0.5, filter.Mean[0] + filter.Mean[1], 0.01);
    }

    [Fact]
    public void EveryProductOfAThinMatrixWithItselfIsACovariance()
    {
        for (ulong seed = 0; seed < 200; seed++)
        {
            int size = 3 + (int)(seed % 10);
            double[][] root = [.. Fixtures.Normals(size * (size - 1), seed).Chunk(size - 1)];
            double Entry(int i, int j) => root[i].Select((value, k) => value * root[j][k] * Math.Pow(0.1, k / 2)).Sum();
            Assert.True(Noise.FromCovariance(Matrix.Dense(size, size, Entry)).IsSingular, $"seed {seed}");
        }
    }

    private static Noise Diagonal(params double[] variances) => Noise.FromCovariance(Matrix.Diagonal(variances));

    private static Matrix Of(double[][] rows) => Matrix.Dense(rows.Length, rows[0].Length, (i, j) => rows[i][j]);

    private static StateSpaceModel Model(
        double[][] moves,
        Noise initial,
        Noise noise,
        double[][] design,
        Noise readings
    ) =>
        new(
            new double[moves.Length],
            initial,
            Dynamics.Linear(Of(moves)),
            noise,
            Observation.Gaussian(readings, Of(design))
        );

    /// <summary>A model of small whole numbers, so that doubles hold a path of it and its readings exactly.</summary>
    private static (StateSpaceModel, double[][]) Drawn(ulong seed, double prior)
    {
        var random = new RandomSource(seed);
        double[][] Whole(int rows, int columns) =>
            [
                .. Enumerable
                    .Range(0, rows)
                    .Select(_ => Enumerable.Range(0, columns).Select(_ => random.NextIndex(3) - 1.0).ToArray()),
            ];
        static double[] Times(double[][] matrix, double[] vector) =>
            [.. matrix.Select(row => row.Zip(vector, (a, b) => a * b).Sum())];
        static Noise Square(double[][] root) => Noise.FromCovariance(Of([.. root.Select(row => Times(root, row))]));
        double[] Shaken(double[] mean, double[][] root) =>
            [.. mean.Zip(Times(root, Whole(1, root[0].Length)[0]), (a, b) => a + b)];

        int d = 1 + random.NextIndex(3);
        int p = 1 + random.NextIndex(3);
        double[][] moves = Whole(d, d);
        double[][] design = Whole(p, d);
        double[][] shocks = Whole(d, random.NextIndex(d + 1));
        double[][] errors = Whole(p, random.NextIndex(p + 2));
        double[] state = Whole(1, d)[0];
        double[][] data = new double[6][];
        for (int t = 0; t < data.Length; t++)
        {
            data[t] =
            [
                .. Shaken(Times(design, state), errors).Select(value => random.NextIndex(5) == 0 ? double.NaN : value),
            ];
            state = Shaken(Times(moves, state), shocks);
        }

        return (Model(moves, Noise.Scalar(d, prior), Square(shocks), design, Square(errors)), data);
    }
}
