using CommunityToolkit.HighPerformance;
using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Filters;

/// <summary>
/// Counts by level. They are whole numbers, so their totals do not depend on the order of threads or ranks.
/// </summary>
internal sealed class WeightHistory
{
    // The columns of a level's row. One for each theta follows.
    private const int EssSum = 0;
    private const int MissedCount = 1;
    private const int CollapsedCount = 2;
    private const int FirstTheta = 3;

    /// <summary>An ESS is counted in these parts of one.</summary>
    private const int EssUnit = 64;
    private const double DegenerateEss = 2.5;

    private readonly int levels;
    private readonly int width;
    private readonly int particles;

    /// <summary>This rank's row for each level, and then its count of degenerate weightings.</summary>
    /// <remarks>Each core has its own copy, since cores that add to one cache line wait for each other.</remarks>
    private readonly long[][] counts;

    /// <summary>The same over all ranks, as of the last step.</summary>
    private readonly double[] totals;

    public WeightHistory(int topLevel, int maxTheta, int particles, int threads = 1)
    {
        this.particles = particles;
        levels = topLevel + 1;
        width = FirstTheta + maxTheta + 1;
        totals = new double[Sizes.Product(levels, width) + 1];
        counts =
        [
            .. Enumerable.Range(0, threads == 1 ? 1 : Environment.ProcessorCount).Select(_ => new long[totals.Length]),
        ];
    }

    /// <summary>How many weightings left nearly all the weight on one or two particles.</summary>
    public long Degenerate => (long)totals[^1];

    /// <summary>The step of the first of them, from 1.</summary>
    public int FirstDegenerateStep { get; private set; }

    private long[] Own => counts.Length == 1 ? counts[0] : counts[(uint)Thread.GetCurrentProcessorId() % counts.Length];

    public void Record(int level, int theta, double ess, bool missed = false)
    {
        Span<long> row = new Span2D<long>(Own, levels, width).GetRowSpan(level);
        Interlocked.Add(ref row[EssSum], (long)Math.Round(ess * EssUnit));
        Interlocked.Increment(ref row[FirstTheta + theta]);
        if (missed)
            Interlocked.Increment(ref row[MissedCount]);
        if (ess < Math.Max(0.05 * particles, Math.Min(1.5, 0.5 * particles)))
            Interlocked.Increment(ref row[CollapsedCount]);
        Watch(ess);
    }

    /// <summary>Notes a weighting if it is degenerate. Among very few particles that is no news.</summary>
    public void Watch(double ess)
    {
        if (ess < Math.Min(DegenerateEss, 0.02 * particles))
            Interlocked.Increment(ref Own[^1]);
    }

    /// <summary>Totals the counts over ranks at the end of a step.</summary>
    public void Gather(Communicator ranks, int step)
    {
        Array.Clear(totals);
        foreach (long[] own in counts)
        {
            for (int k = 0; k < own.Length; k++)
                totals[k] += own[k];
        }
        ranks.Sum(totals);
        if (Degenerate > 0 && FirstDegenerateStep == 0)
            FirstDegenerateStep = step;
    }

    public void Reset()
    {
        foreach (long[] level in counts)
            Array.Clear(level);
        Array.Clear(totals);
        FirstDegenerateStep = 0;
    }

    public void Persist(IArchive archive, Communicator ranks)
    {
        archive.Transfer(totals.AsSpan(..^1));
        if (archive.Version > 1)
        {
            archive.Transfer(totals.AsSpan(^1..));
            FirstDegenerateStep = (int)archive.Transfer(FirstDegenerateStep);
        }

        if (!archive.IsRestoring)
            return;
        Array.ForEach(counts, Array.Clear);
        for (int k = 0; ranks.Rank == 0 && k < totals.Length; k++)
            counts[0][k] = (long)totals[k];
    }

    public LevelDiagnostics[] Summarise() =>
        [.. Enumerable.Range(0, levels).Select(Summarise).Where(level => level.Merges > 0)];

    private LevelDiagnostics Summarise(int level)
    {
        double[] row = new Span2D<double>(totals, levels, width).GetRow(level).ToArray();
        Dictionary<int, long> thetas = row[FirstTheta..]
            .Index()
            .Where(pair => pair.Item > 0)
            .ToDictionary(pair => pair.Index, pair => (long)pair.Item);
        long merges = thetas.Values.Sum();
        return new LevelDiagnostics
        {
            Level = level,
            Merges = merges,
            MeanTheta = thetas.Sum(pair => (double)pair.Key * pair.Value) / merges,
            MeanEss = row[EssSum] / EssUnit / merges,
            Missed = (long)row[MissedCount],
            Collapsed = (long)row[CollapsedCount],
            ThetaCounts = thetas,
        };
    }
}
