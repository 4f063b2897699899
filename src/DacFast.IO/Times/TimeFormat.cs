namespace DacFast.IO.Times;

/// <summary>How much it says for a format that it reads a column's labels.</summary>
internal enum TimeKind
{
    /// <summary>Dates and clock times with words or separators, which are nothing else.</summary>
    Written,

    /// <summary>Dates as runs of digits, such as 2024012015, which few other numbers resemble.</summary>
    Compact,

    /// <summary>Short forms such as 0930 or 2023.01, which many plain numbers resemble.</summary>
    Short,

    /// <summary>Plain numbers.</summary>
    Number,
}

/// <summary>One way to read time labels as numbers, and to write the label of a step that has no row.</summary>
internal sealed record TimeFormat(string Name, TimeKind Kind, Func<string, double?> Parse, Func<double, string> Print)
{
    /// <summary>For clock times, the length of the day after which they start again.</summary>
    public double Period { get; init; } = double.PositiveInfinity;

    /// <summary>For dates, the moment that a label stands for.</summary>
    public Func<string, DateTime?>? Moment { get; init; }

    /// <summary>True where time stands still over weekends.</summary>
    public bool SkipsWeekends { get; init; }

    /// <summary>True for the dates in which day and month could be either way round.</summary>
    public bool StartsWithDayOrMonth => Name is ['d' or 'M', '/' or '-' or '.', ..];

    /// <summary>
    /// The time from one label's value to the next one's. A clock that goes back by over half a day has passed
    /// midnight.
    /// </summary>
    public double Interval(double from, double to) => to - from < -Period / 2 ? to - from + Period : to - from;
}
