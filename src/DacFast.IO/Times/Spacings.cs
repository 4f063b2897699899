namespace DacFast.IO.Times;

/// <summary>A time label and its line in the file.</summary>
internal readonly record struct Stamp(string Label, int Line);

/// <summary>The regular steps that a column's times lie on. A spacing of 0 says that there are none.</summary>
/// <param name="Gaps">The steps that have no row.</param>
/// <param name="Stray">The first two neighbours that are not a whole number of steps apart, if any are.</param>
internal readonly record struct TimeGrid(double Spacing, long Gaps, (Stamp Before, Stamp After)? Stray = null)
{
    /// <summary>Orders the ways to read a column: the fewer steps that one must make up, the likelier it is.</summary>
    public double Misfit => Spacing == 0 ? double.MaxValue : Gaps + (Stray is null ? 0 : 1e12);
}

/// <summary>Counts the intervals between neighbouring times in bounded memory, and finds their grid.</summary>
internal sealed class Spacings
{
    private const int MostKinds = 4096;

    /// <summary>The share of a step by which a rounded label may be off.</summary>
    private const double Tolerance = 0.1;

    private readonly Dictionary<float, (long Count, Stamp Before, Stamp After)> intervals = [];

    /// <summary>The neighbours that are farthest apart.</summary>
    public (Stamp Before, Stamp After) Widest =>
        intervals.MaxBy(pair => pair.Key).Value is var (_, before, after) ? (before, after) : default;

    /// <summary>The steps that fit into an interval, which is one at least.</summary>
    public static double StepsIn(double interval, double spacing) => Math.Max(1, Math.Round(interval / spacing));

    public static bool IsWhole(double interval, double spacing) =>
        Math.Abs((interval / spacing) - StepsIn(interval, spacing)) < Tolerance;

    public void Add(double interval, Stamp before, Stamp after)
    {
        if (intervals.TryGetValue((float)interval, out (long Count, Stamp Before, Stamp After) known))
            intervals[(float)interval] = known with { Count = known.Count + 1 };
        else if (intervals.Count <= MostKinds)
            intervals[(float)interval] = (1, before, after);
    }

    /// <param name="closest">Whether to use the closest spacing even where a few stray times alone have it.</param>
    public TimeGrid Grid(bool closest)
    {
        if (intervals.Count is 0 or > MostKinds || !intervals.Keys.All(float.IsNormal))
            return default;
        long total = intervals.Values.Sum(interval => interval.Count);
        (double least, long leastCount) = Around(intervals.Keys.Min(), 0.2);
        (double usual, long usualCount) = Around(intervals.MaxBy(pair => pair.Value.Count).Key, Tolerance);
        var strays = intervals
            .Where(pair => !IsWhole(pair.Key, usual))
            .Select(pair => (pair.Value.Before, pair.Value.After))
            .ToList();

        bool usualPrevails =
            usualCount >= 3 && 2 * usualCount > total && (4 * leastCount < total || least > usual / 1.2);
        if (!closest && usualPrevails && strays.Count > 0)
            return new TimeGrid(usual, Gaps(usual), strays.MinBy(pair => Math.Min(pair.Before.Line, pair.After.Line)));
        return intervals.Keys.All(interval => IsWhole(interval, least)) ? new TimeGrid(least, Gaps(least)) : default;
    }

    /// <summary>The mean and the number of the intervals within a share of a given one.</summary>
    private (double Mean, long Count) Around(double centre, double share)
    {
        var near = intervals.Where(pair => Math.Abs(pair.Key - centre) < share * centre).ToList();
        long count = near.Sum(pair => pair.Value.Count);
        return (near.Sum(pair => (double)pair.Key * pair.Value.Count) / count, count);
    }

    private long Gaps(double spacing) =>
        (long)Math.Min(1e18, intervals.Sum(pair => pair.Value.Count * (StepsIn(pair.Key, spacing) - 1)));
}
