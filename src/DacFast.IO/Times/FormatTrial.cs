namespace DacFast.IO.Times;

/// <summary>A time column as one format reads it, learnt a label at a time.</summary>
internal sealed class FormatTrial(TimeFormat format, ReadOptions options)
{
    private readonly Spacings spacings = new();
    private (Stamp Stamp, double Time)? last;

    public TimeFormat Format => format;

    /// <summary>The first label that the format does not read.</summary>
    public Stamp? Unread { get; private set; }

    public long UnreadCount { get; private set; }

    /// <summary>Where and how the times first fail to rise.</summary>
    public string? Disorder { get; private set; }

    /// <summary>How many more times fall than rise.</summary>
    public long NetFalls { get; private set; }

    public TimeGrid Grid => spacings.Grid(closest: options.Calendar == StepCalendar.Regular);

    public (Stamp Before, Stamp After) WidestGap => spacings.Widest;

    public void Take(Stamp stamp)
    {
        // Only a compact date's misses are worth counting: they tell a mistyped date from a plain number.
        if (Unread is not null && (format.Kind != TimeKind.Compact || UnreadCount > 1000))
        {
            UnreadCount++;
            return;
        }

        if (format.Parse(stamp.Label) is not { } time)
        {
            Unread ??= stamp;
            UnreadCount++;
            return;
        }

        if (last is var (before, earlier))
            Compare(before, stamp, format.Interval(earlier, time));
        last = (stamp, time);
    }

    private void Compare(Stamp before, Stamp stamp, double interval)
    {
        NetFalls -= Math.Sign(interval);
        if (interval > 0)
        {
            spacings.Add(interval, before, stamp);
            return;
        }

        string problem =
            interval == 0
                ? $"is repeated from {before.Place}; a row must be one time step, unless a column names its site"
                : $"is out of order: it comes before {InputException.Quote(before.Label)} on {before.Place}; "
                    + "sort the rows by time";
        Disorder ??= $"{stamp.Place}: the time {InputException.Quote(stamp.Label)} {problem}";
    }
}
