using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// Crucinio and Johansen's Algorithm 2, with any of its merges. Each node's particles carry the log density that they
/// follow: a leaf's proposal, or a merge's target, which is known from the chosen pair's weight and is not computed
/// again. Ranks share the nodes, and each holds all the particles, since every sum over the past reads them.
/// </summary>
internal sealed class PaperFilter : SampleFilter
{
    private readonly Tree tree;
    private readonly TreeRanks shares;
    private readonly MatchRule rule;
    private readonly ITargets targets;
    private readonly Tempering tempering;

    /// <summary>A node uses the row, and the number, at its first place.</summary>
    private readonly Rows densities;
    private readonly double[] evidence;

    private PaperFilter(Model model, FilterOptions options, MatchRule rule, Tree tree)
        : base(model, options, new WeightHistory(tree.Root.Level, rule.Cap, options.Particles))
    {
        this.tree = tree;
        this.rule = rule;
        shares = new TreeRanks(tree, Ranks);
        densities = new Rows(model.Dimension, options.Particles);
        evidence = GC.AllocateArray<double>(model.Dimension, pinned: true);
        targets = model is PointwiseModel pointwise
            ? new PointwiseTargets(pointwise, tree, States, rule, options)
            : new GaussianTargets((StateSpaceModel)model, Readings, tree, States, rule, options);
        tempering = new Tempering(
            tree,
            States,
            options.Temper || (options.Moves > 0 && model is PointwiseModel),
            options.Moves ?? 0
        );
    }

    public static FilterDescriptor Adaptive { get; } =
        Describe("dac-adaptive", MatchRule.Adaptive, 1.7, FilterSetting.Permutations);

    public static FilterDescriptor Light { get; } =
        Describe("dac-light", MatchRule.Light, 2, FilterSetting.Permutations);

    public static FilterDescriptor Full { get; } = Describe("dac-full", MatchRule.Full, 2.5);

    public static FilterDescriptor Linear { get; } = Describe("dac-linear", MatchRule.Linear, 1.7);

    private protected override void Observe(ReadOnlySpan<double> observation) => targets.Observe(observation);

    private protected override double Advance(RandomSource random)
    {
        (double logNormaliser, Workers<NodeWorker> workers) = targets.Begin(Steps);
        int threads = workers.ThreadsFor((long)States.Count * States.Length * States.Length / 32);
        for (int depth = tree.Depths.Length - 1; depth >= 0; depth--)
        {
            ReceiveChildren(depth);

            // Near the root there are fewer nodes than threads, and the rest work inside the nodes.
            int nodes = shares.Mine[depth].Length;
            int inside = Math.Max(1, threads / Math.Max(1, nodes));
            workers.For(nodes, threads, (self: this, depth, inside, random), static (s, k, worker) =>
                s.self.Visit(s.self.shares.Mine[s.depth][k], s.inside, worker, s.random)
            );
        }

        for (int i = 0; Ranks.Size > 1 && i < States.Count; i++)
            Ranks.Broadcast(States[i]);
        Summarise();
        return evidence[0] + logNormaliser;
    }

    private static FilterDescriptor Describe(
        string name,
        Func<FilterOptions, MatchRule> rule,
        double costExponent,
        params FilterSetting[] own
    ) =>
        new()
        {
            Name = name,
            Needs = [Needs.TransitionDensity],
            SmoothsByWeights = true,
            Settings =
            [
                FilterSetting.Moves,
                FilterSetting.Temper,
                FilterSetting.EssTarget,
                FilterSetting.Proposal,
                FilterSetting.Resampler,
                .. own,
            ],
            WithDefaults = (_, options) => options with { Moves = options.Moves ?? 0 },
            Bytes = size => Bytes(size, rule(size.Options)),
            MostParticles = MatchRule.MostParticles,
            CostExponent = (_, _) => costExponent,
            SpreadsOverRanks = true,
            CollapseRemedy = _ => "use --filter dac-local, or try --proposal adapted, --temper or more --particles",
            Build = (model, options) => new PaperFilter(model, options, rule(options), model.BuildTree(1)),
        };

    private static double Bytes(Footprint size, MatchRule rule)
    {
        FilterOptions options = size.Options;
        double bands = 3.0 * options.Threads * (rule.Held(options.Particles) + 96) * size.Row;
        double levels = Math.Log2(size.Model.Dimension) + 1;
        double plans =
            (size.Model.Dimension * levels * (options.Moves > 0 ? 3000 : 1200))
            + (180 * size.NoiseEntries)
            + (180 * size.ReadingEntries);
        return ((options.Temper ? 7.5 : 6.5) * size.Cloud) + (2 * rule.Bytes(size)) + bands + plans;
    }

    private void ReceiveChildren(int depth)
    {
        foreach (Node parent in shares.Crossings[depth])
        {
            for (int place = parent.Right.Start; place < parent.End; place++)
                shares.SendUp(parent, States[tree.Order[place]]);
            shares.SendUp(parent, densities[parent.Right.Start]);
            shares.SendUp(parent, evidence.AsSpan(parent.Right.Start, 1));
        }

        Ranks.Wait();
    }

    private void Visit(Node node, int threads, NodeWorker worker, RandomSource random)
    {
        worker.Targets.Threads = threads;
        if (node.IsLeaf)
            DrawLeaf(node, worker, random.Fork(node.Id));
        else
            Merge(node, worker, random.Fork(node.Id));
    }

    private void DrawLeaf(Node leaf, NodeWorker worker, RandomSource random)
    {
        Tile density = densities.All.Skip(leaf.Start);
        (evidence[leaf.Start], double ess) = worker.Targets.DrawLeaf(leaf, worker.Matcher.Resampler, random.Fork(0));
        worker.Targets.LogProposal(leaf, States, density);

        // A leaf's weight normally enters its parent's pairs. The linear merge, and a leaf that is the root, resample
        // by it.
        if (rule.Cap > 1 && leaf != tree.Root)
        {
            if (Options.Proposal == Proposal.Adapted)
                WeightHistory.Record(0, 0, ess);
            if (!Options.Temper)
                WatchLeaf(leaf, worker);
            return;
        }

        Tile spare = worker.Spare.All;
        worker.Targets.LogTarget(leaf, States, spare);
        Simd.AddScaled(spare[0], -1, density[0], spare[1]);
        LogWeights sums = worker.Matcher.Resampler.ResampleLogs(worker.Spare[1], ref random, worker.Picks);
        WeightHistory.Record(0, 0, Math.Min(ess, sums.Ess));
        evidence[leaf.Start] += sums.LogMean;
        Simd.Gather<double>(worker.Spare[0], worker.Picks, densities[leaf.Start]);
        Simd.Reorder(States[tree.Order[leaf.Start]], worker.Picks, worker.Spare[0]);
        if (leaf == tree.Root)
            Move(leaf, worker, random);
    }

    /// <summary>
    /// A merge counts pairs, so one particle with all of a leaf's weight still gives it an ESS of theta.
    /// </summary>
    private void WatchLeaf(Node leaf, NodeWorker worker)
    {
        worker.Targets.LogLeafWeight(leaf, States, worker.Spare.All);
        WeightHistory.Watch(LogWeights.Exponentiate(worker.Spare[0], worker.Spare[0]).Ess);
    }

    private void Merge(Node node, NodeWorker worker, RandomSource random)
    {
        Matcher matcher = worker.Matcher;
        random.FillPermutation(matcher.Order);
        worker.Targets.PreparePairs(node, matcher.Order, densities.All[node.Start], densities.All[node.Right.Start]);
        matcher.Weigh(worker.Targets, FirstBatch(node, worker), ref random);
        WeightHistory.Record(node.Level, matcher.Theta, matcher.Total.Ess, matcher.Missed);
        double power = Options.Temper && matcher.Missed && matcher.HoldsAll ? Tempering.FirstPower(matcher, rule) : 1;
        matcher.Draw(ref random, keepLogs: true);
        evidence[node.Start] += evidence[node.Right.Start] + matcher.Total.LogMean;

        TakeChosenPairs(node, worker);

        Span<double> density = densities[node.Start];

        if (power < 1)
            evidence[node.Start] += tempering.Finish(
                node,
                power,
                childrenAreTargets: rule.Cap == 1,
                density,
                worker,
                random.Fork(0)
            );
        Move(node, worker, random);
    }

    /// <summary>A chosen pair's log target is its log weight plus the log densities of its halves.</summary>
    private void TakeChosenPairs(Node node, NodeWorker worker)
    {
        Matcher matcher = worker.Matcher;
        Span<double> spare = worker.Spare[0];
        for (int place = node.Start; place < node.End; place++)
            Simd.Reorder(States[tree.Order[place]], place < node.Right.Start ? matcher.Left : matcher.Right, spare);

        Span<double> density = densities[node.Start];
        Simd.Reorder(density, matcher.Left, spare);
        Simd.Gather<double>(densities[node.Right.Start], matcher.Right, spare);
        TensorPrimitives.Add(density, spare, density);
        TensorPrimitives.Add(density, matcher.ChosenLogs, density);
    }

    /// <summary>
    /// Unequal weights need more than the fewest shifts that could meet the target, and leaves bring the most unequal.
    /// </summary>
    private int FirstBatch(Node node, NodeWorker worker) =>
        worker.Targets.FavoursBatches
            ? ((int)Math.Min(rule.Cap, Options.EssTarget) + 1) * (node.Right.IsLeaf || node.Left.IsLeaf ? 2 : 1)
            : 0;

    private void Move(Node node, NodeWorker worker, RandomSource random)
    {
        if (Options.Moves == 0)
            return;
        if (!worker.Targets.TryMove(node, Options.Moves!.Value, random.Fork(1)))
            tempering.Walk(node, densities[node.Start], worker, random.Fork(1));
        else if (node != tree.Root)
            worker.Targets.LogTarget(node, States, densities.All.Skip(node.Start));
    }
}
