using System.Text.RegularExpressions;

namespace DacFast.IO.Times;

/// <summary>
/// Dates written in one way, each with or without a clock time. It remembers how the clock was written.
/// </summary>
internal sealed partial class DatePattern(string day, string[] clocks)
{
    private static readonly long FirstDay = DayCalendar.Gregorian.Day(1, 1, 1);

    private string clock = clocks[0];
    private string longestClock = clocks[0];
    private (string? Label, DateTimeOffset? Date) last;

    /// <summary>
    /// The ways to count time from a first label. Where that has an offset from UTC, they are followed by those of the
    /// local clock, on which a day is a day when the offset changes.
    /// </summary>
    public IEnumerable<TimeFormat> Formats(string label, TimeKind kind)
    {
        if (Parse(label) is not { } first)
            return [];
        bool isZoned = Zoned().IsMatch(label);
        var pattern = new TimeFormat(day, kind, _ => null, _ => "") { Moment = text => Parse(text)?.UtcDateTime };
        IEnumerable<TimeFormat> Counts(Func<DateTimeOffset, DateTime> shown, Func<DateTime, string> write) =>
            new DateCounts(
                DayCalendar.Gregorian,
                pattern,
                text => Parse(text) is { } date ? InstantOf(shown(date)) : null,
                instant => write(DateOf(instant))
            ).From(InstantOf(shown(first)));

        IEnumerable<TimeFormat> universal = Counts(
            date => date.UtcDateTime,
            date => Write(DateTime.SpecifyKind(date, isZoned ? DateTimeKind.Utc : DateTimeKind.Unspecified))
        );
        IEnumerable<TimeFormat> local = Counts(
            date => date.DateTime,
            date => Write(new DateTimeOffset(date, last.Date?.Offset ?? first.Offset))
        );
        return isZoned && !label.EndsWith('Z') ? universal.Concat(local) : universal;
    }

    private static Instant InstantOf(DateTime date) =>
        new(FirstDay + (date.Ticks / TimeSpan.TicksPerDay), date.TimeOfDay.TotalSeconds);

    private static DateTime DateOf(Instant instant) =>
        instant.Day - FirstDay <= DateOnly.MaxValue.DayNumber
            ? new DateTime(((instant.Day - FirstDay) * TimeSpan.TicksPerDay) + (long)Math.Round(1e7 * instant.Second))
            : throw new InputException("the steps go on past the year 9999");

    private static DateTimeOffset? ParseExactly(string label, string pattern)
    {
        try
        {
            return DateTimeOffset.TryParseExact(
                label,
                pattern,
                CultureInfo.InvariantCulture,
                DateTimeStyles.AssumeUniversal,
                out DateTimeOffset date
            )
                ? date
                : null;
        }
        catch (FormatException)
        {
            throw new InputException($"{InputException.Quote(pattern)} is not a date pattern such as d/M/yyyy");
        }
    }

    [GeneratedRegex(@"[ T_][0-9][0-9:.]* ?(Z|[-+][0-9]{1,2}(:?[0-9]{2})?)$")]
    private static partial Regex Zoned();

    /// <summary>The digits of a second that NumPy writes beyond those that .NET reads.</summary>
    [GeneratedRegex(@"(?<=:[0-9]{2}\.[0-9]{7})[0-9]+")]
    private static partial Regex SurplusDigits();

    private string Write(IFormattable date) => date.ToString(day + longestClock, CultureInfo.InvariantCulture);

    private DateTimeOffset? Parse(string label)
    {
        // Each of this pattern's formats asks for the same label in turn.
        if (!ReferenceEquals(label, last.Label))
            last = (label, ParseWithAnyClock(label.Length > 27 ? SurplusDigits().Replace(label, "") : label));
        return last.Date;
    }

    private DateTimeOffset? ParseWithAnyClock(string label)
    {
        // Loggers write the midnight that ends a day as 24:00.
        int midnight = label.IndexOf("24:00", StringComparison.Ordinal);
        if (midnight > 0 && label[midnight - 1] is ' ' or 'T')
        {
            DateTimeOffset? start = ParseWithAnyClock(label.Remove(midnight, 2).Insert(midnight, "00"));
            return start?.Date < DateTime.MaxValue.Date.AddDays(-1) ? start.Value.AddDays(1) : null;
        }

        foreach (string candidate in clocks.Prepend(clock))
        {
            if (ParseExactly(label, day + candidate) is not { } date)
                continue;
            clock = candidate;
            longestClock =
                candidate.Count(char.IsLetter) > longestClock.Count(char.IsLetter) ? candidate : longestClock;
            return date;
        }

        return null;
    }
}
