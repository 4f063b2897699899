namespace DacFast.IO.Times;

/// <summary>The ways to count time in a series of dates, in any calendar and however they are written.</summary>
/// <param name="pattern">The name, kind and moments that all these ways share.</param>
internal sealed class DateCounts(
    DayCalendar calendar,
    TimeFormat pattern,
    Func<string, Instant?> parse,
    Func<Instant, string> write
)
{
    /// <summary>How far from its usual day a monthly date may lie, as when it avoids weekends.</summary>
    private const int NearDays = 3;

    /// <summary>
    /// From the likeliest: month ends, one day of each month, mid-months, seconds, months at about one day, and
    /// seconds of weekdays.
    /// </summary>
    public IEnumerable<TimeFormat> From(Instant first)
    {
        long usualDay = first.Day - calendar.MonthStart(calendar.MonthOf(first.Day));
        Instant OnDay(long month, long day) =>
            new(calendar.MonthStart(month) + Math.Min(day, calendar.DaysIn(month) - 1), first.Second);
        Instant Middle(long month) =>
            new Instant(calendar.MonthStart(month), 0).Plus(calendar.DaysIn(month) * Instant.SecondsInDay / 2);

        yield return Monthly(month => OnDay(month, 30), 0);
        yield return Monthly(month => OnDay(month, usualDay), 0);
        yield return Monthly(Middle, 0);
        yield return Counted(instant => instant.SecondsSince(first), first.Plus);
        yield return Monthly(month => OnDay(month, usualDay), NearDays * Instant.SecondsInDay);
        if (calendar.IsReal)
            yield return Weekdays(first.Day / 7 * 7);
    }

    private TimeFormat Counted(Func<Instant, double?> count, Func<double, Instant> instantOf) =>
        pattern with
        {
            Parse = label => parse(label) is { } instant ? count(instant) : null,
            Print = value => write(instantOf(value)),
        };

    /// <param name="dateIn">A month's own date.</param>
    /// <param name="slack">The seconds by which a date may miss that.</param>
    private TimeFormat Monthly(Func<long, Instant> dateIn, double slack)
    {
        double? Count(Instant instant)
        {
            long month = calendar.MonthOf(instant.Day);
            return Math.Abs(instant.SecondsSince(dateIn(month))) <= slack ? month : null;
        }

        return Counted(Count, months => dateIn((long)Math.Round(months)));
    }

    private TimeFormat Weekdays(long monday)
    {
        const double Week = 5 * Instant.SecondsInDay;
        double? Count(Instant instant)
        {
            double weeks = Math.Floor((instant.Day - monday) / 7.0);
            double within = instant.SecondsSince(new Instant(monday + (7 * (long)weeks), 0));
            return within < Week ? (weeks * Week) + within : null;
        }

        Instant InstantOf(double seconds)
        {
            double weeks = Math.Floor(Math.Round(seconds, 6) / Week);
            return new Instant(monday + (7 * (long)weeks), 0).Plus(seconds - (weeks * Week));
        }

        return Counted(Count, InstantOf) with
        {
            SkipsWeekends = true,
        };
    }
}
