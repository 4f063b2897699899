using CommunityToolkit.HighPerformance;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Particle;

/// <summary>
/// A particle filter along the components of one step, with M particles: the inner level of <c>nsmc</c> and
/// <c>stpf</c>. It proposes each component given its own readings, and resamples only when the ESS calls for it. Paths
/// are kept as indices, so the cost is linear in d. One worker owns it.
/// </summary>
internal sealed class InnerFilter
{
    private const int LogWeight = 0;
    private const int Weight = 1;
    private const int Centre = 2;
    private const int Shock = 3;
    private const int Spare = 4;
    private readonly Surrogate surrogate;
    private readonly Rows values;
    private readonly Rows weights;
    private readonly Rows slots;
    private readonly Rows work;
    private readonly int[] parents;
    private readonly int[] origins;
    private readonly int[] spareIndices;
    private readonly bool[] resampled;
    private readonly Resampler resampler;
    private readonly double threshold;
    private readonly int count;

    /// <param name="keepWeights">Whether each site's weights are kept, for backward simulation.</param>
    public InnerFilter(Factorisation factors, Surrogate surrogate, FilterOptions options, bool keepWeights)
    {
        int d = factors.Sites.Length;
        Factors = factors;
        this.surrogate = surrogate;
        count = options.Inner;
        threshold = options.ResampleBelow * options.Inner * (1 + 1e-9);
        values = new Rows(d, count);
        weights = new Rows(keepWeights && factors.IsMarkov ? d : 0, count);
        slots = new Rows(factors.SlotCount, count);
        work = new Rows(5, count);
        parents = new int[Sizes.Product(d, count)];
        origins = new int[count];
        spareIndices = new int[count];
        resampled = new bool[d];
        resampler = new Resampler(options.Resampler, count);
    }

    public Factorisation Factors { get; }

    /// <summary>The memory of every thread's inner filters, and of their factorisations.</summary>
    public static double Bytes(Footprint size) =>
        (size.Options.Threads * 40.0 * size.Model.Dimension * (size.Options.Inner + 24.0))
        + (size.Model.Dimension * 1500.0)
        + (30 * size.NoiseEntries);

    /// <summary>
    /// Runs along all sites, and returns the log of the estimate of the step's predictive density, without the constant
    /// of g.
    /// </summary>
    /// <param name="means">
    /// The transition means: a column for each inner particle or, if <paramref name="column"/> is not negative, that
    /// one for all.
    /// </param>
    public double Run(Rows means, int column, RandomSource random)
    {
        Tile w = work.All;
        w[LogWeight].Clear();
        for (int m = 0; m < count; m++)
            origins[m] = m;
        double evidence = 0;
        for (int k = 0; k < Factors.Sites.Length; k++)
        {
            Site site = Factors.Sites[k];
            if (column < 0)
                Simd.Gather<double>(means[site.Component], origins, work[Spare]);
            else
                w.Values(Spare).Fill(means[site.Component][column]);
            evidence += Extend(site, values.All[k], ref random);
            if (weights.Count > 0)
                w[LogWeight].CopyTo(weights.All[k]);

            LogWeights sums = LogWeights.Exponentiate(work[LogWeight], work[Weight]);
            if (sums.Sum == 0)
                return double.NegativeInfinity;
            resampled[k] = sums.Ess <= threshold || k == Factors.Sites.Length - 1;
            if (!resampled[k])
                continue;
            evidence += sums.LogMean;
            resampler.Resample(work[Weight], sums.Sum, ref random, Parents(k));
            for (int slot = 0; slot < slots.Count; slot++)
                Simd.Reorder(slots[slot], Parents(k), work[Spare]);
            if (column < 0)
                Simd.Reorder<int>(origins, Parents(k), spareIndices);
            w[LogWeight].Clear();
        }

        return evidence;
    }

    /// <summary>Writes the M equally weighted paths of the last run.</summary>
    public void Trace(Rows target)
    {
        for (int m = 0; m < count; m++)
            origins[m] = m;
        for (int k = Factors.Sites.Length - 1; k >= 0; k--)
        {
            if (resampled[k])
                Simd.Gather<int>(Parents(k), origins, origins);
            Simd.Gather<double>(values[k], origins, target[Factors.Sites[k].Component]);
        }
    }

    /// <summary>
    /// Draws one path of the last run, whose means were a column of <paramref name="means"/>. Backward simulation picks
    /// afresh at each site by the density of the site after it. Where sites depend on more than their neighbour, it
    /// follows one ancestry.
    /// </summary>
    public void Draw(Rows means, int column, Span<double> target, ref RandomSource random)
    {
        int m = random.NextIndex(count);
        for (int k = Factors.Sites.Length - 1; k >= 0; k--)
        {
            if (Factors.IsMarkov)
                m = PickBackwards(k, means, column, target, ref random);
            else if (resampled[k])
                m = Parents(k)[m];
            target[Factors.Sites[k].Component] = values[k][m];
        }
    }

    /// <summary>
    /// Picks one of a site's particles by its weight times the density of the value already chosen for the next site.
    /// </summary>
    private int PickBackwards(int k, Rows means, int column, ReadOnlySpan<double> chosen, ref RandomSource random)
    {
        Site[] sites = Factors.Sites;
        Site after = sites[Math.Min(k + 1, sites.Length - 1)];
        double slope = k + 1 < sites.Length && after.Slots.Length > 0 ? after.Coefficients[0] : 0;
        Lane origin = new(means[sites[k].Component][column]);
        Lane reach = new(slope == 0 ? 0 : chosen[after.Component] - means[after.Component][column]);
        Span<Lane> logs = work.All[Weight];
        Span<Lane> x = values.All[k];
        Span<Lane> before = weights.All[k];
        for (int v = 0; v < logs.Length; v++)
        {
            Lane miss = reach - (slope * (x[v] - origin));
            logs[v] = Simd.Fma(miss * (-0.5 / after.Variance), miss, before[v]);
        }

        double sum = LogWeights.Exponentiate(work[Weight], work[Weight]).Sum;
        return Resampler.Find<double>(work[Weight], random.NextUniform() * sum);
    }

    private Span<int> Parents(int site) => new Span2D<int>(parents, resampled.Length, count).GetRowSpan(site);

    /// <summary>
    /// Draws a site, with the transition means in the spare row, and updates the log weights. Returns their common
    /// constant.
    /// </summary>
    private double Extend(Site site, Span<Lane> z, ref RandomSource random)
    {
        double information = 0;
        double shift = 0;
        foreach ((int j, double h) in site.Own)
        {
            information = information + (h * h * surrogate.Weight[j]);
            shift = shift + (h * surrogate.Weight[j] * surrogate.Target(j));
        }
        double variance = 1 / ((1 / site.Variance) + information);

        Tile w = work.All;
        Span<Lane> mean = w[Spare];
        Span<Lane> residual = w[Centre];
        Span<Lane> shock = w[Shock];
        Span<Lane> logWeight = w[LogWeight];
        Products.Row(site.Coefficients, site.Slots, slots.All, 0, add: false, residual);
        random.FillNormal(w.Values(Shock));
        Lane offset = new(variance * shift);
        Lane slope = new(-variance * information);
        Lane spread = new(Math.Sqrt(variance));
        Lane halfCurvature = new(-0.5 / site.Variance);
        for (int v = 0; v < z.Length; v++)
        {
            Lane step = Simd.Fma(spread, shock[v], Simd.Fma(slope, mean[v] + residual[v], offset));
            residual[v] += step;
            z[v] = mean[v] + residual[v];
            logWeight[v] += Simd.Fma(halfCurvature * step, step, 0.5 * shock[v] * shock[v]);
        }

        if (site.ResidualSlot >= 0)
            residual.CopyTo(slots.All[site.ResidualSlot]);
        z.CopyTo(slots.All[site.StateSlot]);
        site.Readings.AddLogDensity(slots.All, w.Skip(Shock), logWeight);
        return 0.5 * Math.Log(variance / site.Variance);
    }
}
