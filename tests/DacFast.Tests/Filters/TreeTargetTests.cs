using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>
/// A step of <c>dac-tree</c> targets g(y | x) N(x; m, Q), where each block takes its part of m from its own previous
/// particle. Plain importance sampling of that law checks the leaves, merges and moves of a tree with several levels.
/// </summary>
public class TreeTargetTests
{
    private const int D = 5;
    private const int Particles = 2000;
    private const int ReferenceDraws = 40_000;

    [Theory]
    [InlineData("gaussian", 1, 0)]
    [InlineData("gaussian", 1, 1)]
    [InlineData("correlated", 2, 1)]
    [InlineData("joint-t", 1, 0)]
    [InlineData("joint-t", 2, 2)]
    [InlineData("poisson", 1, 1)]
    [InlineData("independent-t", 2, 0)]
    public void AStepHasTheMomentsAndTheEvidenceOfItsTarget(string family, int block, int moves)
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings(family, D), correlation: 0.7);
        double[] y = [2, 0, 1, 1, 0];
        var misses = new List<double[]>();
        for (ulong seed = 0; seed < 24; seed++)
        {
            var options = new FilterOptions
            {
                Particles = Particles,
                Block = block,
                Moves = moves,
                Seed = seed,
                Threads = 1,
            };
            Filter filter = Filter.Create("dac-tree", model, options);
            filter.Step([.. y.Select(_ => double.NaN)]);
            double[] expected = ImportanceSample(model, block, Sample(filter), y, new RandomSource(seed).Fork(99));
            double before = filter.LogLikelihood;
            filter.Step(y);
            double[] equal = [.. Enumerable.Repeat(1.0, Particles)];
            double[] found = [filter.LogLikelihood - before, .. Moments(Sample(filter), equal)];
            misses.Add([.. found.Zip(expected, (a, b) => a - b)]);
        }

        // The slack covers a bias of order 1 / N.
        for (int k = 0; k < misses[0].Length; k++)
            Fixtures.AssertMean(0, misses.Select(miss => miss[k]), errors: 5, slack: 0.005);
    }

    private static Rows Sample(Filter filter)
    {
        var rows = new Rows(D, Particles);
        for (int i = 0; i < D; i++)
            filter.CopyParticles(i, rows[i]);
        return rows;
    }

    /// <summary>The log evidence, and then the moments.</summary>
    private static double[] ImportanceSample(
        StateSpaceModel model,
        int block,
        Rows previous,
        double[] y,
        RandomSource random
    )
    {
        var states = new Rows(D, ReferenceDraws);
        model.Noise.Sample(states.All, ref random);
        Tree tree = model.BuildTree(block);
        Assert.True(tree.Root.Level >= 2);
        foreach (Node leaf in tree.Leaves)
        {
            for (int n = 0; n < ReferenceDraws; n++)
            {
                int origin = random.NextIndex(Particles);
                foreach (int i in tree.Components(leaf))
                {
                    for (int j = 0; j < D; j++)
                        states[i][n] += model.Dynamics.Matrix[i, j] * previous[j][origin];
                }
            }
        }

        var readings = new Readings(model);
        readings.Set(y);
        var all = new ReadingSet(readings, Indices.Range(0, D));
        var logs = new Rows(1, ReferenceDraws);
        var scratch = new Rows(all.ScratchRows + 1, Tile.Full);
        for (int t = 0; t < Tile.CountFor(ReferenceDraws); t++)
            all.AddLogDensity(states.All.Part(t), scratch.First(states.All.Part(t).Width), logs.All.Part(t)[0]);
        double[] weights = [.. logs[0].ToArray().Select(Math.Exp)];
        return [Math.Log(weights.Average()) + readings.LogNormaliser, .. Moments(states, weights)];
    }

    /// <summary>The weighted mean of each component, and of each product of two.</summary>
    private static IEnumerable<double> Moments(Rows states, double[] weights)
    {
        double total = weights.Sum();
        double[][] weighted =
        [
            .. Enumerable.Range(0, D).Select(i => states[i].ToArray().Zip(weights, (x, w) => x * w / total).ToArray()),
        ];
        return
        [
            .. weighted.Select(row => row.Sum()),
            .. from i in Enumerable.Range(0, D)
            from j in Enumerable.Range(0, i + 1)
            select Simd.Dot(weighted[i], states[j]),
        ];
    }
}
