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
