using DacFast.Execution;

namespace DacFast.Filters;

/// <summary>The merges at one level of the tree, over all steps so far.</summary>
public sealed class LevelDiagnostics
{
    internal LevelDiagnostics() { }

    /// <summary>1 just above the leaves. Level 0 is a weighting that pairs nothing.</summary>
    public int Level { get; internal init; }

    /// <summary>How many merges there were.</summary>
    public long Merges { get; internal init; }

    /// <summary>The mean number of permutations.</summary>
    public double MeanTheta { get; internal init; }

    /// <summary>The mean effective sample size.</summary>
    public double MeanEss { get; internal init; }

    /// <summary>How many merges ended below the ESS target.</summary>
    public long Missed { get; internal init; }

    /// <summary>How many merges ended with an ESS below a twentieth of the particles.</summary>
    public long Collapsed { get; internal init; }

    /// <summary>For each number of permutations that occurred, how many merges used it.</summary>
    public IReadOnlyDictionary<int, long> ThetaCounts { get; internal init; } = new Dictionary<int, long>();
}

/// <summary>Counts by level. They are whole numbers, so their totals do not depend on the order of threads or ranks.</summary>
internal sealed class Diagnostics(int topLevel, int maxTheta, int particles)
{
    private const int EssSum = 0;
    private const int MissedCount = 1;
    private const int CollapsedCount = 2;
    private const int FirstTheta = 3;
    private const int EssUnit = 64;
    private const double DegenerateEss = 2.5;
    private readonly int width = FirstTheta + maxTheta + 1;

    /// <summary>A row for each level, and then the count of degenerate weightings.</summary>
    private readonly long[] counts = new long[((topLevel + 1) * (FirstTheta + maxTheta + 1)) + 1];
    private readonly double[] totals = new double[((topLevel + 1) * (FirstTheta + maxTheta + 1)) + 1];
    private readonly double[] firstDegenerateStep = [0];

    /// <summary>How many weightings left nearly all the weight on one particle.</summary>
    public long Degenerate => (long)totals[^1];

    /// <summary>The step of the first of them, from 1.</summary>
    public int FirstDegenerateStep => (int)firstDegenerateStep[0];

    /// <summary>Notes a weighting if it is degenerate. Among very few particles that is no news.</summary>
    public void Watch(double ess)
    {
        if (ess < Math.Min(DegenerateEss, 0.02 * particles))
            Interlocked.Increment(ref counts[^1]);
    }

    public void Record(int level, int theta, double ess, bool missed = false)
    {
        Span<long> row = counts.AsSpan(level * width, width);
        Interlocked.Add(ref row[EssSum], (long)Math.Round(ess * EssUnit));
        Interlocked.Increment(ref row[FirstTheta + theta]);
        Watch(ess);
        if (missed)
            Interlocked.Increment(ref row[MissedCount]);
        if (ess < Math.Max(0.05 * particles, Math.Min(1.5, 0.5 * particles)))
            Interlocked.Increment(ref row[CollapsedCount]);
    }

    /// <summary>Totals the counts over ranks at the end of a step.</summary>
    public void Gather(Communicator ranks, int step)
    {
        for (int k = 0; k < counts.Length; k++)
            totals[k] = counts[k];
        ranks.Sum(totals);
        if (Degenerate > 0 && FirstDegenerateStep == 0)
            firstDegenerateStep[0] = step;
    }

    public void Persist(IArchive archive, Communicator ranks)
    {
        archive.Transfer(totals.AsSpan(..^1));
        if (archive.Version > 1)
        {
            archive.Transfer(totals.AsSpan(^1..));
            archive.Transfer(firstDegenerateStep);
        }
        for (int k = 0; archive.IsRestoring && k < counts.Length; k++)
            counts[k] = ranks.Rank == 0 ? (long)totals[k] : 0;
    }

    public LevelDiagnostics[] Summarise() =>
        [
            .. from level in Enumerable.Range(0, topLevel + 1)
            let row = totals[(level * width)..((level + 1) * width)]
            let thetas = Enumerable
                .Range(0, maxTheta + 1)
                .Where(theta => row[FirstTheta + theta] > 0)
                .ToDictionary(theta => theta, theta => (long)row[FirstTheta + theta])
            let merges = thetas.Values.Sum()
            where merges > 0
            select new LevelDiagnostics
            {
                Level = level,
                Merges = merges,
                MeanTheta = thetas.Sum(pair => (double)pair.Key * pair.Value) / merges,
                MeanEss = row[EssSum] / EssUnit / merges,
                Missed = (long)row[MissedCount],
                Collapsed = (long)row[CollapsedCount],
                ThetaCounts = thetas,
            },
        ];
}
