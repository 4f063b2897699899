using CommunityToolkit.HighPerformance;
using DacFast.Harness.Results;
using DacFast.Harness.Statistics;
using DacFast.Tests.Support;

namespace DacFast.Tests.Harness;

public class RegressionTests
{
    [Theory]
    [InlineData(0.03)]
    [InlineData(0.3)]
    public void UnchangedStudiesRaiseFewFalseAlarms(double noise) =>
        Assert.InRange(
            Enumerable
                .Range(0, 200)
                .Count(trial =>
                    new Regression(Study(2 * trial, 3, 10, noise), Study((2 * trial) + 1, 3, 10, noise)).Count > 0
                ),
            0,
            10
        );

    [Fact]
    public void ATenPercentSlowdownOfOneCellIsFoundUnderThreePercentNoise() =>
        Assert.InRange(
            Enumerable
                .Range(0, 60)
                .Count(trial =>
                    new Regression(Study(2 * trial, 8, 10, 0.03), Study((2 * trial) + 1, 8, 10, 0.03, slowdown: 1.1))
                        .Changes.Where(change => change.Verdict == Verdict.Worse)
                        .Select(change => (change.Key.Dim, change.Measure))
                        .SequenceEqual([(1, "time")])
                ),
            57,
            60
        );

    [Fact]
    public void ASureButTinySlowdownDoesNotCount() =>
        Assert.Equal(0, new Regression(Study(1, 2, 20, 0.001), Study(2, 2, 20, 0.001, slowdown: 1.02)).Count);

    [Fact]
    public void ItSaysWhatLimitsTheComparison()
    {
        var result = new Regression(
            Study(1, 3, 3, 0.01),
            [.. Study(2, 2, 3, 0.01, slowdown: 3).Select(run => run with { Cpu = "another" })]
        );
        Assert.Equal(0, result.Count);
        Assert.Collection(
            result.Notes,
            note => Assert.Contains("too few repeats", note),
            note => Assert.Contains("1 cell is missing from the new", note),
            note => Assert.Contains("machines differ", note)
        );
    }

    [Fact]
    public void TheRankTestCountsOrderingsExactly()
    {
        // Of the 35 ways to place three values among four others, 4 give at least ten wins of twelve.
        Assert.Equal(4.0 / 35, RankTest.Larger([2.5, 5, 6], [1, 2, 3, 4]), 1e-12);
        Assert.Equal([0.03, 0.06, 0.06], RankTest.Holm([0.01, 0.04, 0.03]), (a, b) => Math.Abs(a - b) < 1e-12);
    }

    [Fact]
    public void AnExponentsIntervalCoversTheTruthAsOftenAsItSays() =>
        Fixtures.AssertMean(
            0.95,
            Enumerable
                .Range(0, 500)
                .Select(trial =>
                    Sample.Exponent(
                        Fixtures
                            .Normals(6, (ulong)trial)
                            .Select((z, k) => (k + 1.0, Math.Pow(k + 1, 1.5) * Math.Exp(0.2 * z)))
                    )
                        is { Low: < 1.5, High: > 1.5 }
                        ? 1.0
                        : 0
                )
        );

    /// <summary>Cell 1 alone is slowed down.</summary>
    private static RunRecord[] Study(int seed, int cells, int repeats, double noise, double slowdown = 1)
    {
        double[] z = Fixtures.Normals(2 * cells * repeats, (ulong)seed);
        return
        [
            .. Enumerable
                .Range(0, cells * repeats)
                .Select(k => new RunRecord
                {
                    SchemaVersion = 1,
                    Model = "chain",
                    Dim = 1 + (k / repeats),
                    Particles = 100,
                    Filter = "dac-local",
                    Repeat = k % repeats,
                    Steps = 10,
                    FilterSeconds = (k < repeats ? slowdown : 1) * Math.Exp(noise * z[2 * k]),
                    RelativeMse = Math.Exp(0.3 * z[(2 * k) + 1]),
                }),
        ];
    }
}
