using DacFast.Filters;
using DacFast.Filters.DivideAndConquer;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>
/// The fast pair weights against the paper's mixture weight, evaluated term by term in double precision.
/// </summary>
public class PairWeightTests
{
    [Theory]
    [InlineData("chain", 7, 150, 0.4, false)]
    [InlineData("chain", 16, 24, 0.4, false)]
    [InlineData("chain", 48, 12, 16, true)]
    [InlineData("lattice", 3, 40, 1, false)]
    [InlineData("lattice", 16, 12, 1.2, true)]
    public void EveryPairHasThePapersMixtureWeight(string name, int size, int n, double spread, bool underflows)
    {
        (StateSpaceModel model, PointwiseTwin twin) =
            name == "chain"
                ? (BuiltInModels.Chain(size), PointwiseTwin.Chain(size))
                : (BuiltInModels.Lattice(size, size), PointwiseTwin.Lattice(size));
        int d = model.Dimension;
        int shifts = Math.Min(n, 24);
        var options = new FilterOptions
        {
            Particles = n,
            Threads = 1,
            Moves = 0,
        };
        Tree tree = model.BuildTree(1);
        Rows states = Fixtures.RandomRows(d, n, 1, spread);
        double[] y = Fixtures.Normals(d, 2);
        double[][] previous =
        [
            .. Enumerable.Range(0, n).Select(k => Enumerable.Range(0, d).Select(i => states[i][k]).ToArray()),
        ];
        var targets = new GaussianTargets(model, new Readings(model), tree, states, MatchRule.Full(options), options);
        targets.Observe(y);
        Execution.Workers<NodeWorker> workers = targets.Begin(1).Workers;

        // Each particle descends from one previous particle, so most pairs disagree on their ancestor.
        Rows noise = Fixtures.RandomRows(d, n, 3);
        for (int k = 0; k < d * n; k++)
            states[k / n][k % n] = twin.Mean(k / n, previous[k % n]) + noise[k / n][k % n];
        int[] order = new int[n];
        new RandomSource(4).FillPermutation(order);
        double LogTarget(Node node, int left, int right)
        {
            int[] u = tree.Components(node);
            double[] z = [.. u.Select((i, k) => states[i][node.IsLeaf || k < node.Left.Size ? left : right])];
            double[] terms = [.. previous.Select(x => twin.LogTransition(u, x, z))];
            return twin.LogObservation(u, z, y)
                + terms.Max()
                + Math.Log(terms.Average(term => Math.Exp(term - terms.Max())));
        }

        double widest = 0;
        workers.For(1, 1, 0, (_, _, worker) =>
        {
            foreach (Node node in tree.Nodes.Where(node => !node.IsLeaf))
            {
                Rows children = new(2, n);
                Rows weights = new(shifts, n);
                worker.Targets.LogTarget(node.Left, states, children.All);
                worker.Targets.LogTarget(node.Right, states, children.All.Skip(1));
                worker.Targets.PreparePairs(node, order, children.All[0], children.All[1]);
                worker.Targets.Weigh(0, shifts, weights.All);
                double[] lefts = [.. Enumerable.Range(0, n).Select(a => LogTarget(node.Left, a, a))];
                double[] rights = [.. Enumerable.Range(0, n).Select(b => LogTarget(node.Right, b, b))];
                (double Fast, double Paper)[] pairs =
                [
                    .. from s in Enumerable.Range(0, shifts)
                    from a in Enumerable.Range(0, n)
                    let b = order[(a + s) % n]
                    select (weights[s][a], LogTarget(node, a, b) - lefts[a] - rights[b]),
                ];

                // The engine leaves out the densities' constants, which are the same for all pairs.
                double constant = pairs.Average(pair => pair.Paper - pair.Fast);
                Assert.All(pairs, pair => Assert.Equal(pair.Paper, pair.Fast + constant, underflows ? 2e-3 : 5e-5));
                widest = Math.Max(widest, pairs.Max(pair => pair.Paper) - pairs.Min(pair => pair.Paper));
            }
        });

        // Products of single-precision numbers underflow below e^-87.
        Assert.Equal(underflows, widest > 100);
    }

    [Theory]
    [InlineData("chain", "dac-adaptive", 0, false)]
    [InlineData("chain", "dac-linear", 1, true)]
    [InlineData("lattice", "dac-light", 0, false)]
    public void ThePointwiseAndGaussianPathsAgree(string name, string filter, int moves, bool temper)
    {
        (StateSpaceModel model, PointwiseTwin twin) =
            name == "chain"
                ? (BuiltInModels.Chain(3), PointwiseTwin.Chain(3))
                : (BuiltInModels.Lattice(2, 2), PointwiseTwin.Lattice(2));
        double[][] data = Fixtures.Data(model, 2);
        (Track Fast, Track Plain)[] runs =
        [
            .. from seed in Enumerable.Range(1, 120)
            let options = new FilterOptions
            {
                Particles = 80,
                Seed = (ulong)seed,
                Moves = moves,
                Temper = temper,
                Threads = 2,
            }
            select (Fixtures.Run(filter, model, data, options), Fixtures.Run(filter, twin, data, options)),
        ];
        for (int k = 0; k < runs[0].Fast.Numbers.Length; k++)
            Fixtures.AssertMean(0, runs.Select(pair => pair.Fast.Numbers[k] - pair.Plain.Numbers[k]), share: 0.35);
    }
}
