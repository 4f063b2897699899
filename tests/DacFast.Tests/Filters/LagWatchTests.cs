using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>The tree on yes-or-no readings that turn from no to yes, each too weak to collapse the weights.</summary>
public class LagWatchTests
{
    private const int Turn = 50;

    private static readonly FilterOptions Tree = new() { Correction = false };

    [Theory]
    [InlineData(0.005, true)]
    [InlineData(0.5, false)]
    public void ItWarnsJustWhereTheMeanLagsByADeviation(double noise, bool lags)
    {
        StateSpaceModel model = Walks(1, noise);
        double[][] data = Turning(1, 0);
        Track run = Fixtures.Run("dac-local", model, data, Tree);
        double worst = 0;
        for (int t = Turn; t < data.Length; t += 5)
        {
            // The last smoothed state is the filtered one, with every earlier reading refitted.
            Trajectory smoothed = Analysis.Smooth(model, new(data[..(t + 1)]), filter: "ep").States;
            worst = Math.Max(worst, (smoothed.Mean[t][0] - run.Means[t][0]) / Math.Sqrt(smoothed.Variance[t][0]));
        }

        Assert.Equal(lags, worst > 1);
        Assert.Equal(lags, run.Filter.Diagnostics.Any(doubt => doubt.Code == DiagnosticCode.ParticlesLag));
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(8, true)]
    public void WeakGaussianReadingsAreWatchedOnEveryRank(double jump, bool lags)
    {
        const int Size = 12;

        // Each reading averages two neighbours, so some span two ranks.
        Matrix pairs = Matrix.FromEntries(
            Size,
            Size,
            [.. Enumerable.Range(0, Size).SelectMany(j => new[] { (j, j, 0.5), (j, (j + 1) % Size, 0.5) })]
        );
        StateSpaceModel model = Fixtures.Walks(0.1, 0.005, Observation.Gaussian(Noise.Scalar(Size, 4), pairs));
        double[][] data =
        [
            .. Enumerable.Range(0, 2 * Turn).Select(t => Enumerable.Repeat(t < Turn ? 0 : jump, Size).ToArray()),
        ];
        Diagnostic[] Diagnostics(Communicator ranks) =>
            [.. Fixtures.Run("dac-local", model, data, Tree with { Ranks = ranks, Threads = 1 }).Filter.Diagnostics];
        Diagnostic[] alone = Diagnostics(Communicator.Single);
        Assert.Equal(lags, alone.Any(doubt => doubt.Code == DiagnosticCode.ParticlesLag));
        Assert.All(ThreadRanks.Run(3, Diagnostics), doubts => Assert.Equal(alone, doubts));
    }

    [Fact]
    public void AProgramIsWarnedOfTheTreesBlocksBeforeTheFirstStep()
    {
        Filter filter = Filter.Create("dac-local", Fixtures.BuiltIn("counts", 6, 6), Tree);
        Assert.Contains("drops the covariance between blocks", Assert.Single(filter.Warnings));
    }

    [Fact]
    public void TheModelsOwnReadingsGiveNoWarning()
    {
        StateSpaceModel model = Walks(20, 0.02);
        Assert.Empty(Fixtures.Run("dac-local", model, Fixtures.Data(model, 200), Tree).Filter.Diagnostics);
    }

    [Fact]
    public void ACheckpointKeepsTheDriftAndAResetDropsIt()
    {
        StateSpaceModel model = Walks(3, 0.005);
        double[][] data = Turning(3, 1);
        var tape = new Tape();
        Fixtures.Run("dac-local", model, data[..(Turn + 5)], Tree).Filter.Persist(tape);
        tape.IsRestoring = true;
        Filter resumed = Filter.Create("dac-local", model, Tree);
        resumed.Persist(tape);
        Assert.Empty(resumed.Diagnostics);
        foreach (double[] row in data[(Turn + 5)..])
            resumed.Step(row);
        Assert.Equal(
            Assert.Single(Fixtures.Run("dac-local", model, data, Tree).Filter.Diagnostics),
            Assert.Single(resumed.Diagnostics)
        );

        resumed.Reset();
        resumed.Step(data[0]);
        Assert.Empty(resumed.Diagnostics);
    }

    [Fact]
    public void EveryRankNamesTheColumn()
    {
        const int Size = 12;
        double[][] data = Turning(Size, Size - 1);
        Diagnostic Found(Communicator ranks) =>
            Assert.Single(
                Fixtures
                    .Run("dac-local", Walks(Size, 0.005), data, Tree with { Ranks = ranks, Threads = 1 })
                    .Filter.Diagnostics
            );
        Diagnostic alone = Found(Communicator.Single);
        Assert.Equal(Size - 1, alone.Reading);
        Assert.All(ThreadRanks.Run(3, Found), doubt => Assert.Equal(alone, doubt));
    }

    private static StateSpaceModel Walks(int d, double noise) =>
        Fixtures.Walks(4, noise, Observation.Binomial([1], Matrix.Scalar(d, 1)));

    /// <summary>One column turns, and the others alternate.</summary>
    private static double[][] Turning(int columns, int column) =>
        [
            .. Enumerable
                .Range(0, Turn + 40)
                .Select(t =>
                    Enumerable.Range(0, columns).Select(j => (double)(j == column ? t / Turn : t % 2)).ToArray()
                ),
        ];
}
