using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>Counts after a run of zeros, which a Gaussian law overshoots unless the state moves freely.</summary>
public class SkewWatchTests
{
    private const int Zeros = 20;

    private static readonly FilterOptions Sparse = new() { Form = CovarianceForm.Sparse };

    [Theory]
    [InlineData(0.01, 1, true)]
    [InlineData(0.01, 3, true)]
    [InlineData(0.3, 1, false)]
    [InlineData(0.3, 3, false)]
    public void ItWarnsJustWhereTheMeanIsOffByADeviation(double noise, int replicates, bool isOff)
    {
        StateSpaceModel model = Walks(noise, Matrix.Dense(replicates, 1, (_, _) => 1), -Math.Log(replicates));
        double[][] data = Outbreak(replicates, j => 3 / replicates);
        Track reference = Fixtures.Run("bootstrap", model, data, new() { Particles = 100_000 });
        foreach (
            Track run in new[]
            {
                Fixtures.Run("ep", model, data),
                Fixtures.Run("ep", model, data, Sparse),
                Fixtures.Run("dac-local", model, data, new() { Correction = true }),
            }
        )
        {
            double worst = run
                .Means.Select(
                    (mean, t) => Math.Abs(mean[0] - reference.Means[t][0]) / Math.Sqrt(reference.Variances[t][0])
                )
                .Max();
            Assert.Equal(isOff, worst > 1);
            Assert.Equal(isOff, run.Filter.Diagnostics.Any(doubt => doubt.Code == DiagnosticCode.SkewedPosterior));
        }
    }

    [Theory]
    [InlineData(CovarianceForm.Dense)]
    [InlineData(CovarianceForm.Sparse)]
    public void OverdispersionDoesNotHideTheSkewOfALevel(CovarianceForm form)
    {
        var model = new StateSpaceModel(
            new double[2],
            Noise.FromCovariance(Matrix.Diagonal([25, 0.3])),
            Dynamics.Linear(Matrix.Diagonal([1, 0])),
            Noise.FromCovariance(Matrix.Diagonal([0, 0.3])),
            Observation.Poisson(Matrix.Dense(1, 2, (_, _) => 1))
        );
        Track run = Fixtures.Run("ep", model, Outbreak(1, _ => 1), new() { Form = form });
        Assert.Equal(DiagnosticCode.SkewedPosterior, Assert.Single(run.Filter.Diagnostics).Code);
    }

    [Fact]
    public void OneLargeCountIsEnoughAndItsColumnIsNamed()
    {
        // Enough independent series to be filtered in several bundles.
        const int Size = 200;
        double[][] data = Outbreak(Size, j => j == 170 ? 300 : 0)[..(Zeros + 1)];
        Track run = Fixtures.Run("ep", Walks(0.05, Matrix.Scalar(Size, 1), 0), data);
        Diagnostic found = Assert.Single(run.Filter.Diagnostics);
        Assert.Equal((DiagnosticCode.SkewedPosterior, Zeros + 1, 170), (found.Code, found.Step, found.Reading));
    }

    /// <summary>Shaping the level alone would leave the slope behind, the more so with more particles.</summary>
    [Fact]
    public void EnsembleEpKeepsASlopeWithItsLevel()
    {
        var model = new StateSpaceModel(
            new double[2],
            Noise.FromCovariance(Matrix.Diagonal([10, 1])),
            Dynamics.Linear(Matrix.Dense(2, 2, (i, j) => i <= j ? 1 : 0)),
            Noise.FromCovariance(Matrix.Diagonal([0, 1e-4])),
            Observation.Poisson(Matrix.Dense(1, 2, (_, j) => 1 - j))
        );
        double[][] data = Outbreak(1, _ => 1);
        Track dense = Fixtures.Run("ep", model, data);
        Track run = Fixtures.Run("dac-local", model, data, new() { Particles = 10_000 });
        for (int t = 0; t < data.Length; t++)
            Assert.Equal(dense.Means[t][1], run.Means[t][1], 0.5 * Math.Sqrt(dense.Variances[t][1]));
    }

    [Fact]
    public void AProgramGetsTheWarningFromAFilterAndFromAForecast()
    {
        StateSpaceModel model = Walks(0.01, Matrix.Scalar(1, 1), 0);
        double[][] data = Outbreak(1, _ => 3);
        string warning = Assert.Single(Fixtures.Run("ep", model, data).Filter.Warnings);
        Assert.Contains("skewed", warning);
        Assert.Equal([warning], Analysis.Forecast(model, new DataSet(data), 2).Warnings);
    }

    [Fact]
    public void TheModelsOwnSparseCountsGiveNoWarning()
    {
        StateSpaceModel model = Fixtures.Linear(Observation.Poisson(Matrix.Scalar(4, 1), [-3, -3, -3, -3]));
        Assert.Empty(Fixtures.Run("ep", model, Fixtures.Data(model, 500)).Filter.Diagnostics);
    }

    [Theory]
    [InlineData(CovarianceForm.Dense)]
    [InlineData(CovarianceForm.Sparse)]
    public void ACheckpointKeepsTheSkewAndAResetDropsIt(CovarianceForm form)
    {
        StateSpaceModel model = Walks(0.01, Matrix.Scalar(2, 1), 0);
        double[][] data = Outbreak(2, j => 3 * j);
        var options = new FilterOptions { Form = form };
        var tape = new Tape();
        Fixtures.Run("ep", model, data[..Zeros], options).Filter.Persist(tape);
        tape.IsRestoring = true;
        Filter resumed = Filter.Create("ep", model, options);
        resumed.Persist(tape);
        foreach (double[] row in data[Zeros..])
            resumed.Step(row);
        Assert.Equal(
            Assert.Single(Fixtures.Run("ep", model, data, options).Filter.Diagnostics),
            Assert.Single(resumed.Diagnostics)
        );

        resumed.Reset();
        foreach (double[] row in data[Zeros..])
            resumed.Step(row);
        Assert.Empty(resumed.Diagnostics);
    }

    [Fact]
    public void EveryRankLearnsOfAnErrorInOneColumn()
    {
        const int Size = 300;
        StateSpaceModel model = Walks(0.01, Matrix.Scalar(Size, 1), 0);
        double[][] data = Outbreak(Size, j => j == Size - 1 ? 3 : 0);
        Diagnostic Found(Communicator ranks) =>
            Assert.Single(
                Fixtures.Run("ep", model, data, Sparse with { Ranks = ranks, Threads = 1 }).Filter.Diagnostics
            );
        Diagnostic alone = Found(Communicator.Single);
        Assert.Equal(DiagnosticCode.SkewedPosterior, alone.Code);
        Assert.All(ThreadRanks.Run(3, Found), doubt => Assert.Equal(alone, doubt));
    }

    private static StateSpaceModel Walks(double noise, Matrix design, double offset) =>
        Fixtures.Walks(4, noise, Observation.Poisson(design, [.. Enumerable.Repeat(offset, design.RowCount)]));

    private static double[][] Outbreak(int columns, Func<int, int> count) =>
        [
            .. Enumerable
                .Range(0, Zeros + 5)
                .Select(t => Enumerable.Range(0, columns).Select(j => t < Zeros ? 0.0 : count(j)).ToArray()),
        ];
}
