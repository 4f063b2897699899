using System.Diagnostics;
using System.Runtime.CompilerServices;
using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>The log weights of a merge's pairs.</summary>
internal interface IPairWeights
{
    /// <summary>
    /// Row k of the target gets, for each n, the log weight of left particle n with the right particle at place n +
    /// first + k.
    /// </summary>
    void Weigh(int first, int count, Tile target);
}

/// <summary>
/// Mixture resampling. One random order of the right particles and its cyclic shifts stand for theta permutations, so
/// no pair is ever stored and none repeats. One worker owns a matcher.
/// </summary>
internal sealed class Matcher
{
    private readonly int particles;
    private readonly MatchRule rule;
    private readonly Rows logs;
    private readonly Rows weights;
    private readonly LogWeights[] sums;
    private readonly double[] depths;
    private readonly double[] chosenLogs;
    private readonly double[] earlierLogs;
    private readonly int[] earlierLeft;
    private readonly int[] earlierPlace;
    private LogWeights earlier;
    private int firstHeld;

    public Matcher(int particles, MatchRule rule, ResamplingScheme scheme)
    {
        int held = rule.Held(particles);
        int spilled = held < rule.Cap ? particles : 0;
        this.particles = particles;
        this.rule = rule;
        Resampler = new Resampler(scheme, particles);
        logs = new Rows(held, particles);
        weights = new Rows(held + 1, particles);
        sums = new LogWeights[held];
        depths = new double[particles];
        chosenLogs = new double[particles];
        earlierLogs = new double[spilled];
        earlierLeft = new int[spilled];
        earlierPlace = new int[spilled];
        Order = new int[particles];
        Left = new int[particles];
        RightPlace = new int[particles];
        Right = new int[particles];
    }

    public Resampler Resampler { get; }

    /// <summary>The right particle at each place.</summary>
    public int[] Order { get; }

    /// <summary>The left particle of each chosen pair.</summary>
    public int[] Left { get; }

    public int[] RightPlace { get; }

    /// <summary>The right particle of each chosen pair.</summary>
    public int[] Right { get; }

    /// <summary>The log weight of each chosen pair, if the draw kept them.</summary>
    public ReadOnlySpan<double> ChosenLogs => chosenLogs;

    public int Theta { get; private set; }

    /// <summary>The sums of the weights of all theta N pairs.</summary>
    public LogWeights Total { get; private set; }

    public bool Missed => !rule.IsMet(Total.Ess);

    /// <summary>True while every pair's weight is still at hand.</summary>
    public bool HoldsAll => firstHeld == 0;

    /// <summary>Adds permutations until the rule is met.</summary>
    /// <param name="batch">
    /// How many to compute at first, where a batch costs less than its shifts apart; 0 takes them one by one.
    /// The rule is applied after each shift either way.
    /// </param>
    public void Weigh<TPairs>(TPairs pairs, int batch, ref RandomSource random)
        where TPairs : IPairWeights
    {
        Theta = 0;
        firstHeld = 0;
        Total = LogWeights.None;
        earlier = LogWeights.None;
        for (int computed = 0; Theta < rule.Cap && (Theta < rule.Least || Missed); Theta++)
        {
            if (Theta - firstHeld == logs.Count)
                Spill(ref random);
            if (Theta == computed)
            {
                double wanted =
                    batch == 0 ? 1
                    : Theta < rule.Least ? Math.Max(batch, rule.Least - Theta)
                    : (1.2 * Theta * rule.EssTarget / Total.Ess) - Theta + 1;
                int count = (int)Math.Clamp(wanted, 1, Math.Min(rule.Cap, firstHeld + logs.Count) - Theta);
                pairs.Weigh(Theta, count, logs.All.Skip(Theta - firstHeld));
                computed += count;
            }

            Total = Total.Union(
                sums[Theta - firstHeld] = LogWeights.Exponentiate(logs[Theta - firstHeld], weights[Theta - firstHeld])
            );
        }

        Total = Total.Surviving();
    }

    /// <summary>Raises every weight to a power, and returns the new sums. It needs <see cref="HoldsAll"/>.</summary>
    public LogWeights Raise(double power)
    {
        Total = LogWeights.None;
        for (int k = 0; k < Theta; k++)
        {
            Simd.Affine(logs.All[k], power, 0, weights.All[k]);
            Total = Total.Union(sums[k] = LogWeights.Exponentiate(weights[k], weights[k]));
        }

        return Total;
    }

    /// <summary>
    /// Chooses N pairs by their weights, with each left particle's pairs side by side. That is one resampling of the
    /// left particles by their total weights, and a search among a chosen one's pairs. It uses the weights up.
    /// </summary>
    public unsafe void Draw(ref RandomSource random, bool keepLogs)
    {
        // Each row becomes the running total over shifts. Survivors of earlier shifts, if any, form one more row.
        int held = Theta - firstHeld;
        int parts = HoldsAll ? held : held + 1;
        Tile totals = weights.All;
        Simd.Affine(totals[0], sums[0].ScaleTo(Total.Shift), 0, totals[0]);
        for (int k = 1; k < held; k++)
            Simd.AddScaled(totals[k - 1], sums[k].ScaleTo(Total.Shift), totals[k], totals[k]);
        if (!HoldsAll)
            Simd.Affine(totals[held - 1], 1, earlier.Sum * earlier.ScaleTo(Total.Shift) / particles, totals[held]);
        Resampler.Resample(weights[parts - 1], Total.Sum, ref random, Left, depths);
        fixed (
            int* left = Left,
                shift = RightPlace
        )
        fixed (double* depth = depths)
        {
            Search(totals, parts, left, depth, shift, particles);
        }

        Span<int> lefts = Left;
        Span<int> places = RightPlace;
        Tile kept = logs.All;
        for (int n = 0; n < lefts.Length && (keepLogs || !HoldsAll); n++)
        {
            int left = lefts[n];
            int k = places[n];
            if (k < held)
                chosenLogs[n] = kept.Pointer(k)[left];
            else
            {
                lefts[n] = earlierLeft[left];
                places[n] = earlierPlace[left] - earlierLeft[left] - firstHeld;
                chosenLogs[n] = earlierLogs[left];
            }
        }

        ToPlaces(lefts, places);
        Simd.Gather<int>(Order, places, Right);
    }

    /// <summary>
    /// For each draw, the first row whose running total exceeds its depth, by bisection without branches.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static unsafe void Search(Tile totals, int parts, int* lefts, double* depths, int* shifts, nint count)
    {
        Debug.Assert(
            !new Span<int>(lefts, (int)count).ContainsAnyExceptInRange(0, totals.Width - 1),
            "A draw is no particle."
        );

        // Rounding must not carry a draw past its last pair of any weight.
        double* whole = totals.Pointer(parts - 1);
        double* first = totals.Pointer(0);
        for (nint n = 0; n < count; n++)
        {
            double depth = depths[n] = double.MinNative(depths[n], whole[lefts[n]] * (1 - 1e-12));
            shifts[n] = first[lefts[n]] <= depth ? 1 : 0;
        }

        for (int span = parts - 1, half; span > 1; span -= half)
        {
            half = span / 2;
            for (nint n = 0; n < count; n++)
                shifts[n] += half & -(totals.Pointer(shifts[n] + half - 1)[lefts[n]] <= depths[n] ? 1 : 0);
        }
    }

    /// <summary>Turns each held shift into a place in the order: left + first held + shift, modulo N.</summary>
    private void ToPlaces(ReadOnlySpan<int> lefts, Span<int> shifts)
    {
        Vector<int> count = new(particles);
        Vector<int> offset = new(firstHeld - particles);
        int n = 0;
        for (; n + Vector<int>.Count <= lefts.Length; n += Vector<int>.Count)
        {
            Vector<int> place = new Vector<int>(lefts[n..]) + new Vector<int>(shifts[n..]) + offset;
            (place + (count & (place >> 31))).CopyTo(shifts[n..]);
        }

        for (; n < lefts.Length; n++)
            shifts[n] = (lefts[n] + firstHeld + shifts[n]) % particles;
    }

    /// <summary>
    /// Makes room for more permutations: N survivors, which share the weight so far, stand for all earlier pairs.
    /// </summary>
    private void Spill(ref RandomSource random)
    {
        if (Total.Sum > 0)
            Draw(ref random, keepLogs: true);
        Left.CopyTo(earlierLeft, 0);
        RightPlace.CopyTo(earlierPlace, 0);
        chosenLogs.CopyTo(earlierLogs, 0);
        earlier = Total;
        firstHeld = Theta;
    }
}
