using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The paper's Algorithm 4: from the product of the children's densities to the node's target, through that product
/// times powers of the mixture weight. The kernel is Metropolis on the exact tempered target. It steps along the
/// difference of two particles, which follows strongly coupled components without any tuning.
/// </summary>
internal sealed class Tempering(Tree tree, Rows states, bool needed, int moves)
{
    public const int SpareRows = 8;

    private const int Target = 0;
    private const int Ratio = 1;
    private const int NewTarget = 2;
    private const int NewRatio = 3;
    private const int Omega = 4;
    private const int Weights = 5;
    private const int Other = 6;
    private const int Work = 7;
    private const int MostStages = 64;
    private const int Bisections = 16;

    /// <summary>The conditional ESS that each stage keeps, as a share of N.</summary>
    private const double Decay = 0.7;

    private readonly Rows candidates = new(needed ? states.Count : 0, states.Length);

    /// <summary>
    /// The largest power of the pairs' weights whose ESS meets the target. It leaves the matcher at that power.
    /// </summary>
    public static double FirstPower(Matcher matcher, MatchRule rule)
    {
        (double low, _) = Bisection.Narrow(0, 1, Bisections, (matcher, rule), static (s, power) =>
            s.rule.IsMet(s.matcher.Raise(power).Ess)
        );

        // A power above zero keeps pairs of zero weight out.
        low = Math.Max(low, 1e-9);
        matcher.Raise(low);
        return low;
    }

    /// <summary>
    /// Carries the chosen pairs on from a power to 1. It updates their log target, and returns the log evidence gained.
    /// </summary>
    /// <param name="childrenAreTargets">
    /// Whether leaves were resampled, so that they follow their targets and not their proposals.
    /// </param>
    public double Finish(
        Node node,
        double power,
        bool childrenAreTargets,
        Span<double> logTarget,
        NodeWorker worker,
        RandomSource random
    )
    {
        Rows rows = worker.Spare;
        Tile r = rows.All;
        logTarget.CopyTo(rows[Target]);
        worker.Matcher.ChosenLogs.CopyTo(rows[Ratio]);
        r[Omega].Clear();
        double gained = 0;
        for (int stage = 1; power < 1; stage++)
        {
            double next = stage == MostStages ? 1 : NextPower(rows, power);
            Simd.AddScaled(r[Omega], next - power, r[Ratio], r[Omega]);
            LogWeights sums = LogWeights.Exponentiate(rows[Omega], rows[Weights]).Surviving();
            power = next;

            // The parent takes equally weighted particles, so the last stage always resamples.
            if (power == 1 || sums.Ess < states.Length / 2.0)
            {
                gained += sums.LogMean;
                worker.Matcher.Resampler.Resample(rows[Weights], sums.Sum, ref random, worker.Picks);
                for (int place = node.Start; place < node.End; place++)
                    Simd.Reorder(states[tree.Order[place]], worker.Picks, rows[Work]);
                Simd.Reorder(rows[Target], worker.Picks, rows[Work]);
                Simd.Reorder(rows[Ratio], worker.Picks, rows[Work]);
                r[Omega].Clear();
            }

            for (int move = 0; move < Math.Max(3, moves); move++)
                Metropolis(node, power, childrenAreTargets, worker, ref random);
        }

        rows[Target].CopyTo(logTarget);
        return gained;
    }

    /// <summary>Moves that leave the node's own target invariant.</summary>
    public void Walk(Node node, Span<double> logTarget, NodeWorker worker, RandomSource random)
    {
        logTarget.CopyTo(worker.Spare[Target]);
        for (int move = 0; move < moves; move++)
            Metropolis(node, 1, false, worker, ref random);
        worker.Spare[Target].CopyTo(logTarget);
    }

    private static double NextPower(Rows rows, double power)
    {
        (Rows, double) weights = (rows, LogMean(rows, 0));
        if (KeepsEss(weights, 1 - power))
            return 1;
        return Math.Min(1, power + Bisection.Narrow(0, 1 - power, Bisections, weights, KeepsEss).High);
    }

    /// <summary>The conditional ESS, (E w)^2 / E w^2 for the added weight w (Zhou, Johansen and Aston 2016).</summary>
    private static bool KeepsEss((Rows Rows, double LogMean) weights, double step) =>
        (2 * LogMean(weights.Rows, step)) - LogMean(weights.Rows, 2 * step) - weights.LogMean >= Math.Log(Decay);

    private static double LogMean(Rows rows, double step)
    {
        Simd.AddScaled(rows.All[Omega], step, rows.All[Ratio], rows.All[Work]);
        return LogWeights.Exponentiate(rows[Work], rows[Work]).LogMean;
    }

    private void Metropolis(
        Node node,
        double power,
        bool childrenAreTargets,
        NodeWorker worker,
        ref RandomSource random
    )
    {
        Rows rows = worker.Spare;
        Tile r = rows.All;
        Propose(node, worker, ref random);
        worker.Targets.LogTarget(node, candidates, r.Skip(NewTarget));
        random.FillLogUniform(r.Values(Weights));
        Simd.AddScaled(r[Weights], 1, r[Target], r[Weights]);
        Simd.AddScaled(r[Weights], -1, r[NewTarget], r[Weights]);
        if (power < 1)
        {
            r[NewTarget].CopyTo(r[NewRatio]);
            foreach (Node child in (ReadOnlySpan<Node>)[node.Left, node.Right])
            {
                if (child.IsLeaf && !childrenAreTargets)
                    worker.Targets.LogProposal(child, candidates, r.Skip(Other));
                else
                    worker.Targets.LogTarget(child, candidates, r.Skip(Other));
                Simd.AddScaled(r[NewRatio], -1, r[Other], r[NewRatio]);
            }

            Simd.AddScaled(r[Weights], 1 - power, r[NewRatio], r[Weights]);
            Simd.AddScaled(r[Weights], power - 1, r[Ratio], r[Weights]);
            Simd.TakeWhereNegative(r[Weights], r[NewRatio], r[Ratio]);
        }

        Simd.TakeWhereNegative(r[Weights], r[NewTarget], r[Target]);
        for (int place = node.Start; place < node.End; place++)
            Simd.TakeWhereNegative(r[Weights], candidates.All[tree.Order[place]], states.All[tree.Order[place]]);
    }

    /// <summary>
    /// A symmetric step: a multiple of the difference of two particles, and a little noise for when they coincide.
    /// </summary>
    private void Propose(Node node, NodeWorker worker, ref RandomSource random)
    {
        Tile r = worker.Spare.All;
        random.FillPermutation(worker.Picks);
        random.FillPermutation(worker.Partners);
        double length = 1.4 / Math.Sqrt(node.Size);
        for (int place = node.Start; place < node.End; place++)
        {
            int i = tree.Order[place];
            Span<Lane> candidate = candidates.All[i];
            Simd.Gather<double>(states[i], worker.Picks, r.Values(Other));
            Simd.Gather<double>(states[i], worker.Partners, r.Values(Work));
            Simd.AddScaled(r[Other], -1, r[Work], r[Other]);
            Simd.AddScaled(states.All[i], length, r[Other], candidate);
            random.FillNormal(r.Values(Work));
            Simd.AddScaled(candidate, 0.05 * length * Math.Sqrt(Simd.Moments(states[i]).Variance), r[Work], candidate);
        }
    }
}
