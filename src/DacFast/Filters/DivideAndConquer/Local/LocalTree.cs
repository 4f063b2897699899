using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The tree pass of <c>dac-local</c>. Going up, each merge records which particle of each child it chose. Coming down,
/// those indices are composed, and each leaf reorders its rows once.
/// </summary>
internal sealed class LocalTree
{
    private const int Evidence = 0;
    private const int Seen = 1;
    private const int Tally = 2;
    private readonly TreeRanks shares;
    private readonly Readings readings;
    private readonly Cloud cloud;
    private readonly Storage storage;
    private readonly Diagnostics diagnostics;
    private readonly LocalLayout layout;
    private readonly Workers<Scratch> workers;
    private readonly double logNormaliser;
    private readonly int[] threads;

    public LocalTree(
        Tree tree,
        TreeRanks shares,
        Noise noise,
        Surrogate surrogate,
        Cloud cloud,
        Storage storage,
        FilterOptions options,
        Diagnostics diagnostics
    )
    {
        this.shares = shares;
        readings = surrogate.Readings;
        this.cloud = cloud;
        this.storage = storage;
        this.diagnostics = diagnostics;
        layout = new LocalLayout(tree, shares, noise, surrogate, cloud, storage.Pools);
        logNormaliser = noise.LogNormaliser;
        LocalNode[] mine = [.. shares.Mine.SelectMany(level => level).Select(node => layout.Nodes[node.Id])];
        BlockNeeds needs = mine.Aggregate(new BlockNeeds(0, 0, 1), (most, node) =>
            most.With(node.Leaf?.Needs ?? default)
        );
        int seamRows = mine.Select(node => node.Seam?.WorkspaceRows ?? 0).DefaultIfEmpty().Max();
        int n = options.Particles;
        MatchRule rule = MatchRule.Local(options);
        workers = new Workers<Scratch>(options.Threads, () =>
            new Scratch(
                new BlockWorkspace(needs, n),
                new Seam.Workspace(seamRows, n, rule.Cap),
                storage.NextMatcher(n, rule, options)
            )
        );
        threads = [.. shares.Mine.Select(level => workers.ThreadsFor(4L * level.Length * n))];
    }

    /// <summary>On rank 0, each particle's statistic for joint Student t noise; otherwise empty.</summary>
    public Span<double> RootStatistic => layout.ExtraRows == 0 ? [] : layout.Table[layout.Nodes[0].Offset];

    /// <summary>
    /// Draws the cloud's states and residuals. On rank 0 it returns the log evidence, without the constant of g.
    /// </summary>
    public double Run(RandomSource random)
    {
        for (int depth = shares.Mine.Length - 1; depth >= 0; depth--)
        {
            ReceiveChildren(depth);
            workers.For(
                shares.Mine[depth].Length,
                threads[depth],
                (self: this, depth, random),
                static (s, k, scratch) => s.self.Visit(s.self.shares.Mine[s.depth][k], scratch, s.random)
            );
        }

        for (int depth = 1; depth < shares.Mine.Length; depth++)
        {
            ReceivePicks(depth);
            int nodes = shares.Mine[depth].Length;
            workers.For(nodes, Math.Min(threads[depth], 1 + (nodes / 8)), (self: this, depth), static (s, k, scratch) =>
                s.self.Descend(s.self.shares.Mine[s.depth][k], scratch)
            );
        }

        return storage.Tallies[Evidence] + logNormaliser;
    }

    private void ReceiveChildren(int depth)
    {
        foreach (Node parent in shares.Crossings[depth])
        {
            LocalNode child = layout.Nodes[parent.Right.Id];
            for (int k = 0; k < child.Features.Length + layout.ExtraRows; k++)
                shares.SendUp(parent, layout.Table[child.Offset + k]);
            shares.SendUp(parent, Tallies(parent.Right));
        }

        shares.Ranks.Wait();
    }

    private void ReceivePicks(int depth)
    {
        foreach (Node parent in shares.Crossings[depth - 1])
            shares.SendDown(parent, storage.Picks[parent.Right.Id].AsSpan());
        shares.Ranks.Wait();
    }

    private void Visit(Node node, Scratch scratch, RandomSource random)
    {
        if (node.IsLeaf)
            DrawLeaf(node, scratch, random.Fork(node.Id));
        else
            Merge(node, scratch, random.Fork(node.Id));
    }

    private Span<double> Tallies(Node node) => storage.Tallies.AsSpan(Tally * node.Id, Tally);

    private Tile Carried(Node node) => layout.Table.All.Skip(layout.Nodes[node.Id].Offset);

    private Span<Lane> Statistic(Node node) => Carried(node)[layout.Nodes[node.Id].Features.Length];

    private void DrawLeaf(Node node, Scratch scratch, RandomSource random)
    {
        BlockLeaf leaf = layout.Nodes[node.Id].Leaf!;
        Span<double> tallies = Tallies(node);
        (tallies[Evidence], double ess) = leaf.Draw(
            guided: true,
            scratch.Matcher.Resampler,
            scratch.Block,
            random.Fork(0)
        );
        tallies[Seen] = readings.CountSeen(leaf.Readings.Members);
        if (!readings.Family.IsGaussian)
            ess = Math.Min(ess, Correct(node, leaf, scratch, random));
        diagnostics.Record(0, 0, ess);
    }

    /// <summary>Where the guide only approximates g, resamples a leaf by their ratio. Returns the ESS.</summary>
    private double Correct(Node node, BlockLeaf leaf, Scratch scratch, RandomSource random)
    {
        BlockWorkspace work = scratch.Block;
        Span<double> tallies = Tallies(node);
        Span<Lane> statistic = layout.ExtraRows == 0 ? work.Long.All[1] : Statistic(node);
        Span<Lane> weights = work.Long.All[0];
        leaf.Readings.Evaluate(cloud.States, work.Tiles, statistic);
        weights.Clear();
        readings.AddLink(1, statistic, (int)tallies[Seen], weights);
        leaf.AddLogGuide(-1, cloud.States, work, weights);
        LogWeights sums = scratch.Matcher.Resampler.ResampleLogs(work.Long[0], ref random, work.Picks);
        tallies[Evidence] += sums.LogMean;
        Reorder(leaf, work.Picks, work);
        if (layout.ExtraRows > 0)
            Simd.Reorder(statistic.Values(), work.Picks, work.Long[0]);
        return sums.Ess;
    }

    private void Merge(Node node, Scratch scratch, RandomSource random)
    {
        LocalNode plan = layout.Nodes[node.Id];
        Span<double> tallies = Tallies(node);
        tallies[Evidence] = Tallies(node.Left)[Evidence] + Tallies(node.Right)[Evidence];
        tallies[Seen] = Tallies(node.Left)[Seen] + Tallies(node.Right)[Seen] + readings.CountSeen(plan.Counted);
        if (plan.Seam!.IsEmpty)
            PairAtRandom(node, ref random);
        else
            PairByWeight(node, plan.Seam, scratch, ref random);

        // Only the coordinates that seams above will read are moved now.
        for (int k = 0; k < plan.Sources.Length; k++)
        {
            Node child = plan.Sources[k].Left ? node.Left : node.Right;
            Simd.Gather<double>(
                Carried(child).Values(plan.Sources[k].Row),
                storage.Picks[child.Id],
                Carried(node).Values(k)
            );
        }
    }

    private void PairAtRandom(Node node, ref RandomSource random)
    {
        storage.Identity.CopyTo(storage.Picks[node.Left.Id], 0);
        random.FillPermutation(storage.Picks[node.Right.Id]);
        diagnostics.Record(node.Level, 1, storage.Identity.Length);
    }

    private void PairByWeight(Node node, Seam seam, Scratch scratch, ref RandomSource random)
    {
        (_, Seam.Workspace work, Matcher matcher) = scratch;
        Tile left = Carried(node.Left);
        Tile right = Carried(node.Right);
        random.FillPermutation(matcher.Order);
        SetChild(node.Left, work.LeftTerm, work.LeftStatistic);
        SetChild(node.Right, work.RightTerm, work.RightStatistic);
        seam.Prepare(left, left, right, right, matcher.Order, work);

        matcher.Weigh(new SeamWeights(seam, (int)Tallies(node)[Seen], work), 0, ref random);
        matcher.Draw(ref random, keepLogs: false);
        matcher.Left.CopyTo(storage.Picks[node.Left.Id], 0);
        matcher.Right.CopyTo(storage.Picks[node.Right.Id], 0);
        if (layout.ExtraRows > 0)
            seam.ChosenStatistic(matcher, work, Statistic(node).Values()[..matcher.Left.Length]);
        Tallies(node)[Evidence] += matcher.Total.LogMean;
        diagnostics.Record(node.Level, matcher.Theta, matcher.Total.Ess, matcher.Missed);
    }

    /// <summary>
    /// A child's own g divides out of the pair's, except for joint Student t noise, where it is taken out here.
    /// </summary>
    private void SetChild(Node child, Span<Lane> term, Span<Lane> statistic)
    {
        term.Clear();
        if (layout.ExtraRows == 0)
            return;
        Statistic(child).CopyTo(statistic);
        readings.AddLink(-1, statistic, (int)Tallies(child)[Seen], term);
    }

    private void Descend(Node node, Scratch scratch)
    {
        int[] picks = storage.Picks[node.Id];
        if (node.IsLeaf)
        {
            Reorder(layout.Nodes[node.Id].Leaf!, picks, scratch.Block);
            return;
        }

        Simd.Reorder<int>(storage.Picks[node.Left.Id], picks, scratch.Block.Picks);
        Simd.Reorder<int>(storage.Picks[node.Right.Id], picks, scratch.Block.Picks);
    }

    private void Reorder(BlockLeaf leaf, int[] picks, BlockWorkspace work)
    {
        foreach (int i in leaf.Components)
        {
            Simd.Reorder(cloud.States[i], picks, work.Long[0]);
            Simd.Reorder(cloud.Residuals[i], picks, work.Long[0]);
        }
    }

    /// <summary>The memory that all of a filter's plans share.</summary>
    internal sealed class Storage
    {
        private readonly List<Matcher> matchers = [];
        private int handedOut;

        public Storage(Tree tree, TreeRanks shares, int particles)
        {
            Picks = new int[tree.Nodes.Count][];
            Identity = Indices.Range(0, particles);
            Pools = [new(0, particles), new(0, particles)];
            Tallies = GC.AllocateArray<double>(Tally * tree.Nodes.Count, pinned: true);
            foreach (Node parent in tree.Nodes.Where(node => !node.IsLeaf))
            {
                foreach (
                    Node child in new[] { parent.Left, parent.Right }.Where(child =>
                        shares.Owns(parent) || shares.Owns(child)
                    )
                )
                {
                    Picks[child.Id] = GC.AllocateArray<int>(particles, pinned: true);
                    Identity.CopyTo(Picks[child.Id], 0);
                }
            }
        }

        /// <summary>
        /// By node id: the node's particle that each of its parent's, and later each of the root's, is made from.
        /// </summary>
        public int[][] Picks { get; }

        public int[] Identity { get; }

        /// <summary>For each node, the log evidence and the readings seen in its subtree.</summary>
        public double[] Tallies { get; }

        public Rows[] Pools { get; }

        /// <summary>
        /// A matcher for one of a plan's workers. Plans never run at once, so they all use the same ones.
        /// </summary>
        public Matcher NextMatcher(int particles, MatchRule rule, FilterOptions options)
        {
            if (matchers.Count < options.Threads)
                matchers.Add(new Matcher(particles, rule, options.Resampler));
            return matchers[handedOut++ % options.Threads];
        }
    }

    private sealed record Scratch(BlockWorkspace Block, Seam.Workspace Seam, Matcher Matcher);

    private readonly struct SeamWeights(Seam seam, int seen, Seam.Workspace work) : IPairWeights
    {
        public void Weigh(int first, int count, Tile target)
        {
            for (int k = 0; k < count; k++)
                seam.Weigh(first + k, seen, work, target[k], add: false);
        }
    }
}
