using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The tree pass of <c>dac-tree</c>. Going up, each merge records which particle of each child it chose. Coming down,
/// those indices are composed, and each leaf reorders its rows once. One worker takes a whole branch at a time, while
/// its rows are in cache, and only the crown above the branches goes level by level.
/// </summary>
internal sealed class TreePass
{
    private const int Evidence = 0;
    private const int Seen = 1;
    private const int BranchesForThread = 16;
    private readonly TreeRanks shares;
    private readonly Readings readings;
    private readonly Cloud cloud;
    private readonly TreeStorage storage;
    private readonly WeightHistory weightHistory;
    private readonly TreeLayout layout;
    private readonly Workers<Scratch> workers;
    private readonly double logNormaliser;
    private readonly Node root;
    private readonly Node[] branches;
    private readonly Node[][] crown;

    public TreePass(
        Tree tree,
        TreeRanks shares,
        Noise noise,
        Surrogate surrogate,
        Cloud cloud,
        TreeStorage storage,
        FilterOptions options,
        WeightHistory weightHistory
    )
    {
        this.shares = shares;
        readings = surrogate.Readings;
        this.cloud = cloud;
        this.storage = storage;
        this.weightHistory = weightHistory;
        layout = new TreeLayout(tree, shares, noise, surrogate, cloud, options.Moves > 0, ref storage.Pool);
        logNormaliser = noise.LogNormaliser;
        BlockNode[] mine = [.. shares.Mine.SelectMany(level => level).Select(node => layout.Nodes[node.Id])];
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
        root = tree.Root;
        (branches, crown) = shares.Branches(BranchesForThread * options.Threads);
    }

    /// <summary>On rank 0, each particle's statistic for joint Student t noise; otherwise empty.</summary>
    public Span<double> RootStatistic =>
        layout.ExtraRows == 0 || !shares.Owns(root) ? [] : layout.Table[layout.Nodes[0].Offset];

    /// <summary>
    /// Draws the cloud's states and residuals. On rank 0 it returns the log evidence, without the constant of g.
    /// </summary>
    public double Run(RandomSource random)
    {
        int threads = ThreadsFor(shares.LeafCount);
        workers.For(branches.Length, threads, (self: this, random), static (s, k, scratch) =>
            s.self.Climb(s.self.branches[k], scratch, s.random)
        );
        for (int depth = crown.Length - 1; depth >= 0; depth--)
        {
            ReceiveChildren(depth);
            workers.For(
                crown[depth].Length,
                ThreadsFor(crown[depth].Length),
                (self: this, level: crown[depth], random),
                static (s, k, scratch) => s.self.Merge(s.level[k], scratch, s.random.Fork(s.level[k].Id))
            );
        }

        for (int depth = 1; depth < crown.Length; depth++)
        {
            ReceivePicks(depth);
            workers.For(
                crown[depth].Length,
                ThreadsFor(crown[depth].Length / 8),
                (self: this, level: crown[depth]),
                static (s, k, scratch) => s.self.Compose(s.level[k], scratch)
            );
        }

        if (!root.IsLeaf)
            workers.For(branches.Length, threads, this, static (self, k, scratch) =>
                self.Descend(self.branches[k], scratch)
            );
        return Tallies(root)[Evidence] + logNormaliser;
    }

    private int ThreadsFor(int nodes) => workers.ThreadsFor(4L * nodes * storage.Identity.Length);

    private void ReceiveChildren(int depth)
    {
        foreach (Node parent in shares.Crossings[depth])
        {
            BlockNode child = layout.Nodes[parent.Right.Id];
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

    private void Climb(Node node, Scratch scratch, RandomSource random)
    {
        if (node.IsLeaf)
        {
            DrawLeaf(node, scratch, random.Fork(node.Id));
            return;
        }

        Climb(node.Left, scratch, random);
        Climb(node.Right, scratch, random);
        Merge(node, scratch, random.Fork(node.Id));
    }

    private Span<double> Tallies(Node node) => storage.Tallies(node);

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
            storage.Origins[node.Id],
            random.Fork(0)
        );
        tallies[Seen] = readings.CountSeen(leaf.Readings.Members);
        if (!readings.Family.IsGaussian)
            ess = Math.Min(ess, Correct(node, leaf, scratch, random));
        weightHistory.Record(0, 0, ess);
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
        Span<int> picks = scratch.Matcher.Left;
        LogWeights sums = scratch.Matcher.Resampler.ResampleLogs(work.Long[0], ref random, picks);
        tallies[Evidence] += sums.LogMean;
        Reorder(node, picks, work);
        if (layout.ExtraRows > 0)
            Simd.Reorder(statistic.Values(), picks, work.Long[0]);
        return sums.Ess;
    }

    private void Merge(Node node, Scratch scratch, RandomSource random)
    {
        BlockNode plan = layout.Nodes[node.Id];
        Span<double> tallies = Tallies(node);
        tallies[Evidence] = Tallies(node.Left)[Evidence] + Tallies(node.Right)[Evidence];
        tallies[Seen] = Tallies(node.Left)[Seen] + Tallies(node.Right)[Seen] + readings.CountSeen(plan.Counted);
        if (plan.Seam is null)
            PairAtRandom(node, ref random);
        else
            PairByWeight(node, plan.Seam, scratch, ref random);

        // Only the coordinates that seams above will read are moved now.
        for (int k = 0; k < plan.Sources.Length; k++)
        {
            Node child = plan.Sources[k].Left ? node.Left : node.Right;
            Span<double> source = Carried(child).Values(plan.Sources[k].Row);
            Span<double> target = Carried(node).Values(k);
            if (source == target)
                Simd.Reorder(target, storage.Picks[child.Id], scratch.Block.Long[0]);
            else
                Simd.Gather<double>(source, storage.Picks[child.Id], target);
        }
    }

    private void PairAtRandom(Node node, ref RandomSource random)
    {
        storage.Identity.CopyTo(storage.Picks[node.Left.Id], 0);
        random.FillPermutation(storage.Picks[node.Right.Id]);
        weightHistory.Record(node.Level, 1, storage.Identity.Length);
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
        weightHistory.Record(node.Level, matcher.Theta, matcher.Total.Ess, matcher.Missed);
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
        if (node.IsLeaf)
        {
            Reorder(node, storage.Picks[node.Id], scratch.Block);
            return;
        }

        if (node != root)
            Compose(node, scratch);
        Descend(node.Left, scratch);
        Descend(node.Right, scratch);
    }

    private void Compose(Node node, Scratch scratch)
    {
        int[] picks = storage.Picks[node.Id];
        Simd.Reorder<int>(storage.Picks[node.Left.Id], picks, scratch.Block.Picks);
        Simd.Reorder<int>(storage.Picks[node.Right.Id], picks, scratch.Block.Picks);
    }

    private void Reorder(Node node, ReadOnlySpan<int> picks, BlockWorkspace work)
    {
        BlockLeaf leaf = layout.Nodes[node.Id].Leaf!;
        Simd.Reorder<int>(storage.Origins[node.Id], picks, work.Picks);
        foreach (int k in leaf.Tied)
            Simd.Reorder(cloud.Residuals[leaf.Components[k]], picks, work.Long[0]);
        for (int k = 0; leaf.KeepsStates && k < leaf.Components.Length; k++)
            Simd.Reorder(cloud.States[leaf.Components[k]], picks, work.Long[0]);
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
