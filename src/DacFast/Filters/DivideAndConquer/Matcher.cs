namespace DacFast.Filters.DivideAndConquer;

/// <summary>The log weights of a merge's pairs.</summary>
internal interface IPairWeights
{
    /// <summary>Row k of the target gets, for each n, the log weight of left particle n with the right particle at place n + first + k.</summary>
    void Weigh(int first, int count, Tile target);
}

/// <summary>
/// Mixture resampling. One random order of the right particles and its cyclic shifts stand for theta permutations, so no
/// pair is ever stored and none repeats. One worker owns a matcher.
/// </summary>
internal sealed class Matcher
{
    private readonly int particles;
    private readonly MatchRule rule;
    private readonly Rows logs, weights;
    private readonly LogWeights[] sums;
    private readonly double[] flat, chosenLogs, earlierLogs;
    private readonly int[] drawn, earlierLeft, earlierPlace;
    private LogWeights earlier;
    private int firstHeld;

    public Matcher(int particles, MatchRule rule, ResamplingScheme scheme)
    {
        int held = rule.Held(particles), spilled = held < rule.Cap ? particles : 0;
        (this.particles, this.rule, Resampler) = (particles, rule, new(scheme, particles));
        (logs, weights, sums) = (new(held, particles), new(held, particles), new LogWeights[held]);
        (flat, chosenLogs, drawn) = (new double[((long)held * particles) + spilled], new double[particles], new int[particles]);
        (earlierLogs, earlierLeft, earlierPlace) = (new double[spilled], new int[spilled], new int[spilled]);
        (Order, Left, RightPlace, Right) = (new int[particles], new int[particles], new int[particles], new int[particles]);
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
        (Theta, firstHeld, Total, earlier) = (0, 0, LogWeights.None, LogWeights.None);
        for (int computed = 0; Theta < rule.Cap && (Theta < rule.Least || Missed); Theta++)
        {
            if (Theta - firstHeld == logs.Count) Spill(ref random);
            if (Theta == computed)
            {
                double wanted = batch == 0 ? 1 : Theta < rule.Least ? Math.Max(batch, rule.Least - Theta) : (1.2 * Theta * rule.EssTarget / Total.Ess) - Theta + 1;
                int count = (int)Math.Clamp(wanted, 1, Math.Min(rule.Cap, firstHeld + logs.Count) - Theta);
                pairs.Weigh(Theta, count, logs.All.Skip(Theta - firstHeld));
                computed += count;
            }

            Total = Total.Union(sums[Theta - firstHeld] = LogWeights.Exponentiate(logs[Theta - firstHeld], weights[Theta - firstHeld]));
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

    /// <summary>Chooses N pairs by their weights. A left particle's pairs lie side by side, so strata keep the left ones diverse.</summary>
    public unsafe void Draw(ref RandomSource random, bool keepLogs)
    {
        int held = Theta - firstHeld, fresh = held * particles;
        fixed (double* all = flat)
        {
            for (int k = 0; k < held; k++)
            {
                double scale = sums[k].ScaleTo(Total.Shift);
                double* to = all + k;
                for (double* from = weights.All.Pointer(k), end = from + particles; from < end; from++, to += held) *to = scale * *from;
            }
        }

        flat.AsSpan(fresh, HoldsAll ? 0 : particles).Fill(earlier.Sum * earlier.ScaleTo(Total.Shift) / particles);
        Resampler.Resample(flat.AsSpan(0, HoldsAll ? fresh : fresh + particles), Total.Sum, ref random, drawn);

        // Multiplying by the reciprocal divides exactly, since an index is far below 2^52.
        double reciprocal = 1.0 / held;
        int[] indices = drawn, lefts = Left, places = RightPlace;
        int n = 0;
        for (int count = particles, offset = firstHeld; n < indices.Length && indices[n] < fresh; n++)
        {
            int left = lefts[n] = double.ConvertToIntegerNative<int>((indices[n] + 0.5) * reciprocal), k = indices[n] - (left * held), place = left + offset + k - count;
            places[n] = place + (count & (place >> 31));
            if (keepLogs) chosenLogs[n] = logs.All.Pointer(k)[left];
        }

        for (; n < indices.Length; n++) (lefts[n], places[n], chosenLogs[n]) = (earlierLeft[indices[n] - fresh], earlierPlace[indices[n] - fresh], earlierLogs[indices[n] - fresh]);
        Simd.Gather<int>(Order, places, Right);
    }

    /// <summary>Makes room for more permutations: N survivors, which share the weight so far, stand for all earlier pairs.</summary>
    private void Spill(ref RandomSource random)
    {
        if (Total.Sum > 0) Draw(ref random, keepLogs: true);
        Left.CopyTo(earlierLeft, 0);
        RightPlace.CopyTo(earlierPlace, 0);
        chosenLogs.CopyTo(earlierLogs, 0);
        (earlier, firstHeld) = (Total, Theta);
    }
}
