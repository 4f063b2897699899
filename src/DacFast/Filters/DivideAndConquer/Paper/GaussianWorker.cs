using DacFast.Filters.Sums;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// One worker's way to the <see cref="GaussianTargets"/>: log gamma_u = log g_u - z . P z / 2 + the log sum over the
/// past.
/// </summary>
internal sealed class GaussianWorker : NodeTargets
{
    private readonly GaussianTargets shared;
    private readonly GaussianNode[] nodes;
    private readonly Readings readings;
    private readonly MixtureSums sums;
    private readonly DirectSums direct;
    private readonly BlockWorkspace block;
    private readonly Seam.Workspace seam;
    private readonly Rows spare;
    private readonly double[] uniforms;
    private readonly int particles;
    private (Seam Seam, IMixtureSums? Sums, int[] Order, int Seen) pairs;

    public GaussianWorker(GaussianTargets shared, GaussianNode[] nodes)
    {
        this.shared = shared;
        this.nodes = nodes;
        readings = shared.Surrogate.Readings;
        particles = shared.Options.Particles;
        sums = new MixtureSums(shared.Centres.Length, particles, shared.Tables);
        spare = new Rows(2, particles);
        uniforms = new double[particles];
        direct = new DirectSums(shared.Centres.Length, particles);
        block = new BlockWorkspace(
            nodes.Aggregate(default(BlockNeeds), (most, node) => most.With(node.Needs)),
            particles
        );
        seam = new Seam.Workspace(
            nodes.Max(node => node.Seam?.WorkspaceRows ?? 0),
            particles,
            shared.Tables.MostShifts
        );
    }

    public override bool FavoursBatches => pairs.Sums is TableSums or SeriesSums;

    public override (double LogEvidence, double Ess) DrawLeaf(Node leaf, Resampler resampler, RandomSource random) =>
        nodes[leaf.Id]
            .Leaf!.Draw(guided: shared.Options.Proposal == Proposal.Adapted, resampler, block, block.Picks, random);

    public override void LogProposal(Node leaf, Rows states, Tile target)
    {
        LogMixture(nodes[leaf.Id], states, target);
        nodes[leaf.Id].Leaf!.AddLogGuide(1, states, block, target[0]);
    }

    public override void LogLeafWeight(Node leaf, Rows states, Tile target)
    {
        ReadingSet set = nodes[leaf.Id].Readings;
        set.Evaluate(states, block.Tiles, spare.All[0]);
        target[0].Clear();
        readings.AddLink(1, spare.All[0], readings.CountSeen(set.Members), target[0]);
        nodes[leaf.Id].Leaf!.AddLogGuide(-1, states, block, target[0]);
    }

    public override void LogTarget(Node node, Rows states, Tile target)
    {
        ReadingSet set = nodes[node.Id].Readings;
        LogMixture(nodes[node.Id], states, target);
        set.Evaluate(states, block.Tiles, spare.All[0]);
        readings.AddLink(1, spare.All[0], readings.CountSeen(set.Members), target[0]);
    }

    public override void PreparePairs(
        Node node,
        int[] order,
        ReadOnlySpan<Lane> leftDensity,
        ReadOnlySpan<Lane> rightDensity
    )
    {
        GaussianNode plan = nodes[node.Id];
        Tile states = shared.Cloud.States.All;
        Tile centred = shared.Cloud.Residuals.All;
        IMixtureSums? past = PrepareSums(plan, shared.Cloud.States, node.Left.Size);
        SetChild(node.Left, leftDensity, seam.LeftTerm, seam.LeftStatistic);
        SetChild(node.Right, rightDensity, seam.RightTerm, seam.RightStatistic);
        plan.Seam!.Prepare(centred, states, centred, states, order, seam);
        pairs = (plan.Seam, past, order, readings.CountSeen(plan.Readings.Members));
    }

    public override void Weigh(int first, int count, Tile target)
    {
        pairs.Sums?.Pairs(pairs.Order, first, count, target, Threads);
        for (int k = 0; k < count; k++)
            pairs.Seam.Weigh(first + k, pairs.Seen, seam, target[k], add: pairs.Sums is not null);
    }

    /// <summary>
    /// Draws each particle's ancestor from its conditional law. Given that, a sweep needs no sum over the past.
    /// </summary>
    public override bool TryMove(Node node, int sweeps, RandomSource random)
    {
        GaussianNode plan = nodes[node.Id];
        (Rows states, Rows residuals, Rows means) = shared.Cloud;
        random.FillUniform(uniforms);
        if (PrepareSums(plan, states, node.Size, ancestors: true) is { } past)
            past.Points(spare.All, Threads, uniforms, block.Picks);
        else
            Array.Clear(block.Picks);
        foreach (int i in plan.Mixture.Components)
        {
            Simd.Gather<double>(means[i], block.Picks.AsSpan(0, particles), residuals[i]);
            Simd.AddScaled(states.All[i], -1, residuals.All[i], residuals.All[i]);
        }

        foreach (BlockMove move in plan.Moves)
            move.Refresh(block);
        for (int sweep = 0; sweep < sweeps; sweep++)
        {
            bool joint = readings.Family.SharesScale;
            if (joint)
                DrawScales(plan, ref random);
            for (int t = 0; t < Tile.CountFor(particles); t++)
            {
                foreach (BlockMove move in plan.Moves)
                    move.ApplyGiven(t, block.Picks, joint ? spare.All.Part(t)[0] : [], block, ref random);
            }
        }

        return true;
    }

    private void DrawScales(GaussianNode plan, ref RandomSource random)
    {
        plan.Readings.Evaluate(shared.Cloud.States, block.Tiles, spare.All[0]);
        int seen = readings.CountSeen(plan.Readings.Members);
        foreach (ref double value in spare[0])
            value = ScaleMove.Draw(readings.Family.Freedom, seen, value, ref random);
    }

    /// <summary>
    /// Readies the sum over the past, if there is one, and leaves in the residuals the z of the term -z . P z / 2 that
    /// goes with it. Direct sums hold that term already, so for them z is zero.
    /// </summary>
    private IMixtureSums? PrepareSums(GaussianNode plan, Rows states, int split, bool ancestors = false)
    {
        bool scattered = false;
        foreach (int i in plan.Mixture.Components)
        {
            Simd.Affine(states.All[i], 1, -shared.Centres[i], shared.Cloud.Residuals.All[i]);
            scattered |= shared.IsScattered[i];
        }

        if (!shared.HasPast)
            return null;
        if (!scattered)
            return sums.Prepare(plan.Mixture, split, ancestors);
        foreach (int i in plan.Mixture.Components)
            shared.Cloud.Residuals.All[i].Clear();
        plan.Uncentred.Points = states;
        return direct.Prepare(plan.Uncentred, split);
    }

    private void LogMixture(GaussianNode plan, Rows states, Tile target)
    {
        if (PrepareSums(plan, states, plan.Mixture.Size) is { } past)
            past.Points(target, Threads);
        else
            target[0].Clear();
        for (int t = 0; t < Tile.CountFor(particles); t++)
            plan.Form.Add(
                -0.5,
                shared.Cloud.Residuals.All.Part(t),
                block.Tiles.First(target.Part(t).Width),
                target.Part(t)[0]
            );
    }

    /// <summary>
    /// A child's readings enter its own term, except for joint Student t noise, where the seam links the total.
    /// </summary>
    private void SetChild(Node child, ReadOnlySpan<Lane> density, Span<Lane> term, Span<Lane> statistic)
    {
        Simd.Affine(density, -1, 0, term);
        nodes[child.Id].Readings.Evaluate(shared.Cloud.States, block.Tiles, statistic);
        if (!readings.Family.SharesScale)
            readings.AddLink(1, statistic, 0, term);
    }
}
