namespace DacFast.IO.Times;

/// <summary>A time label and its line in the file, or its row where there are no lines.</summary>
internal readonly record struct Stamp(string Label, int Line, bool IsRow = false)
{
    public string Place => $"{(IsRow ? "row" : "line")} {Line}";
}

/// <summary>The regular steps that a column's times lie on. A spacing of 0 says that there are none.</summary>
/// <param name="Gaps">The steps that have no row.</param>
/// <param name="Stray">The first two neighbours that are not a whole number of steps apart, if any are.</param>
internal readonly record struct TimeGrid(double Spacing, long Gaps, (Stamp Before, Stamp After)? Stray = null)
{
    /// <summary>The commonest interval of one step. Unlike their mean, the spacing, no clock change moves it.</summary>
    public double Usual { get; init; }

    /// <summary>True if some intervals are only about a whole number of the usual one.</summary>
    public bool IsRough { get; init; }

    /// <summary>Orders the ways to read a column: the fewer steps that one must make up, the likelier it is.</summary>
    public double Misfit => Spacing == 0 ? double.MaxValue : Gaps + (Stray is null ? 0 : 1e12);
}

/// <summary>Counts the intervals between neighbouring times in bounded memory, and finds their grid.</summary>
internal sealed class Spacings
{
    private const int MostKinds = 4096;

    /// <summary>The share of a step by which a rounded label may be off.</summary>
    private const double Tolerance = 0.1;

    private readonly Dictionary<float, Kind> intervals = [];

    /// <summary>The neighbours that are farthest apart.</summary>
    public (Stamp Before, Stamp After) Widest =>
        intervals.MaxBy(pair => pair.Key).Value is { } widest ? (widest.Before, widest.After) : default;

    /// <summary>The steps that fit into an interval, which is one at least.</summary>
    public static double StepsIn(double interval, double spacing) => Math.Max(1, Math.Round(interval / spacing));

    public static bool IsWhole(double interval, double spacing) =>
        Math.Abs((interval / spacing) - StepsIn(interval, spacing)) < Tolerance;

    public void Add(double interval, Stamp before, Stamp after)
    {
        if (intervals.TryGetValue((float)interval, out Kind? known))
            known.Count++;
        else if (intervals.Count <= MostKinds)
            intervals[(float)interval] = new Kind(interval, before, after);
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
            return GridOf(usual) with { Stray = strays.MinBy(pair => Math.Min(pair.Before.Line, pair.After.Line)) };
        return intervals.Keys.All(interval => IsWhole(interval, least)) ? GridOf(least) : default;
    }

    private TimeGrid GridOf(double spacing)
    {
        double usual = intervals
            .Values.OrderBy(kind => StepsIn(kind.Interval, spacing))
            .ThenByDescending(kind => kind.Count)
            .First()
            .Interval;
        bool IsRough(Kind kind) => Math.Abs((kind.Interval / usual) - StepsIn(kind.Interval, usual)) > 1e-6;
        return new TimeGrid(spacing, Gaps(spacing)) { Usual = usual, IsRough = intervals.Values.Any(IsRough) };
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

    /// <summary>The intervals that agree in single precision, by the first of them.</summary>
    private sealed record Kind(double Interval, Stamp Before, Stamp After)
    {
        public long Count { get; set; } = 1;
    }
}
