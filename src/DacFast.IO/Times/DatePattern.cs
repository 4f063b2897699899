namespace DacFast.IO.Times;

/// <summary>
/// Dates written in one way, each with or without a clock time. It remembers how the clock was written.
/// </summary>
internal sealed class DatePattern(string day, string[] clocks)
{
    private const double SecondsInDay = 86_400;

    private string clock = clocks[0];
    private string longestClock = clocks[0];
    private (string? Label, DateTime? Date) last;

    public DateTime? Parse(string label)
    {
        // Each of this pattern's calendars asks for the same label in turn.
        if (!ReferenceEquals(label, last.Label))
            last = (label, ParseWithAnyClock(label));
        return last.Date;
    }

    /// <summary>
    /// The ways to count time from a first date: in months, by month ends, in seconds, and in seconds of weekdays.
    /// </summary>
    public IEnumerable<TimeFormat> Calendars(DateTime first, TimeKind kind)
    {
        string Write(DateTime date) =>
            DateTime.SpecifyKind(date, first.Kind).ToString(day + longestClock, CultureInfo.InvariantCulture);
        TimeFormat Calendar(Func<DateTime, double?> count, Func<double, DateTime> date) =>
            new(day, kind, label => Parse(label) is { } parsed ? count(parsed) : null, value => Write(date(value)))
            {
                Moment = Parse,
            };
        double? Months(DateTime date, int dayOfMonth) =>
            date.Day == dayOfMonth && date.TimeOfDay == first.TimeOfDay ? (12 * date.Year) + date.Month - 1 : null;

        yield return Calendar(date => Months(date, first.Day), months => InMonth(months, first.Day) + first.TimeOfDay);
        yield return Calendar(
            date => Months(date, DateTime.DaysInMonth(date.Year, date.Month)),
            months => InMonth(months, 31) + first.TimeOfDay
        );
        yield return Calendar(
            date => (date - first).TotalSeconds,
            seconds => first.AddMilliseconds(Math.Round(1000 * seconds))
        );
        yield return Calendar(WeekdaySeconds, FromWeekdaySeconds) with
        {
            SkipsWeekends = true,
        };
    }

    private static DateTime InMonth(double months, int dayOfMonth)
    {
        (int year, int month) = Math.DivRem((int)Math.Round(months), 12);
        return new DateTime(year, month + 1, Math.Min(dayOfMonth, DateTime.DaysInMonth(year, month + 1)));
    }

    /// <summary>The calendar's first day is a Monday.</summary>
    private static double? WeekdaySeconds(DateTime date)
    {
        (int weeks, int weekday) = Math.DivRem(DateOnly.FromDateTime(date).DayNumber, 7);
        return weekday < 5 ? (((5.0 * weeks) + weekday) * SecondsInDay) + date.TimeOfDay.TotalSeconds : null;
    }

    private static DateTime FromWeekdaySeconds(double seconds)
    {
        seconds = Math.Round(seconds, 3);
        return DateTime.MinValue.AddSeconds(seconds + (2 * SecondsInDay * Math.Floor(seconds / (5 * SecondsInDay))));
    }

    private DateTime? ParseWithAnyClock(string label)
    {
        // Loggers write the midnight that ends a day as 24:00.
        int midnight = label.IndexOf("24:00", StringComparison.Ordinal);
        if (midnight > 0 && label[midnight - 1] is ' ' or 'T')
        {
            DateTime? start = ParseWithAnyClock(label.Remove(midnight, 2).Insert(midnight, "00"));
            return start?.Date < DateTime.MaxValue.Date ? start.Value.AddDays(1) : null;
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

    private static DateTime? ParseExactly(string label, string pattern)
    {
        const DateTimeStyles Styles = DateTimeStyles.AdjustToUniversal | DateTimeStyles.NoCurrentDateDefault;
        try
        {
            return DateTime.TryParseExact(label, pattern, CultureInfo.InvariantCulture, Styles, out DateTime date)
                ? date
                : null;
        }
        catch (FormatException)
        {
            throw new InputException($"{InputException.Quote(pattern)} is not a date pattern such as d/M/yyyy");
        }
    }
}
