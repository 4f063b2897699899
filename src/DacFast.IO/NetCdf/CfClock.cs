using System.Text.RegularExpressions;

namespace DacFast.IO.NetCdf;

/// <summary>
/// Times as the CF conventions write them: a number of units since a date, in one of several calendars.
/// </summary>
internal sealed partial class CfClock
{
    private const double Day = 86_400;

    /// <summary>The Julian day number of 15 October 1582, when the standard calendar turns Gregorian.</summary>
    private const long Reform = 2_299_161;

    private static readonly int[] MonthStarts = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    private static readonly string[] Calendars =
    [
        "standard",
        "gregorian",
        "proleptic_gregorian",
        "julian",
        "noleap",
        "365_day",
        "all_leap",
        "366_day",
        "360_day",
    ];

    private readonly string calendar;

    /// <summary>The seconds in a unit, or 0 if that is a month.</summary>
    private readonly double unit;
    private readonly double origin;

    public CfClock(string units, string? calendar, string place)
    {
        this.calendar = calendar?.ToLowerInvariant() ?? Calendars[0];
        if (!Calendars.Contains(this.calendar))
            throw InputException.Unknown("calendar", this.calendar, Calendars, place);
        Match parts = Units().Match(units);
        double Part(string group, double fallback = 0) =>
            parts.Groups[group].Success
                ? double.Parse(parts.Groups[group].Value, CultureInfo.InvariantCulture)
                : fallback;
        unit = parts.Groups["unit"].Value.ToLowerInvariant() switch
        {
            "days" or "day" or "d" => Day,
            "hours" or "hour" or "hrs" or "hr" or "h" => 3600,
            "minutes" or "minute" or "mins" or "min" => 60,
            "seconds" or "second" or "secs" or "sec" or "s" => 1,
            "milliseconds" => 1e-3,
            "microseconds" => 1e-6,
            "nanoseconds" => 1e-9,
            "months" or "month" => 0,
            _ => throw new InputException(
                $"{place}: the units {InputException.Quote(units)} are not of the form 'days since 2000-01-01'"
            ),
        };
        if (Part("month", 1) is < 1 or > 12)
            throw new InputException($"{place}: the units {InputException.Quote(units)} name no date");
        double zone = (parts.Groups["sign"].Value == "-" ? -60 : 60) * ((60 * Part("zoneHour")) + Part("zoneMinute"));
        double clock = (3600 * Part("hour")) + (60 * Part("minute")) + Part("second");
        origin = (Day * Days((long)Part("year"), (int)Part("month", 1), (int)Part("day", 1))) + clock - zone;
    }

    /// <summary>The seconds from the calendar's own start to a stored time, to a millisecond.</summary>
    public double Seconds(double stored) =>
        Math.Round(unit == 0 ? AddMonths(origin, (long)Math.Floor(stored)) : origin + (stored * unit), 3);

    public double Stored(double seconds) => unit == 0 ? Month(seconds) - Month(origin) : (seconds - origin) / unit;

    /// <summary>The months from the calendar's own start.</summary>
    public long Month(double seconds)
    {
        long days = (long)Math.Floor(seconds / Day);
        long month = (long)((days - Days(0, 1, 1)) / (calendar == "360_day" ? 30 : 30.4));
        while (MonthStart(month) > days)
            month--;
        while (MonthStart(month + 1) <= days)
            month++;
        return month;
    }

    /// <summary>The same day of a later month, or its last if this is a month's last or that is shorter.</summary>
    public double AddMonths(double seconds, long months)
    {
        long from = Month(seconds);
        double within = seconds - (Day * MonthStart(from));
        double lastDay = Day * (MonthStart(from + months + 1) - MonthStart(from + months) - 1);
        bool isLast = Math.Floor(seconds / Day) == MonthStart(from + 1) - 1;
        return (Day * MonthStart(from + months))
            + (isLast || within >= lastDay + Day ? lastDay + (within % Day) : within);
    }

    /// <summary>The date as ISO 8601 writes it, with the clock time if asked.</summary>
    public string Label(double seconds, bool withClock)
    {
        long month = Month(seconds);
        long year = (long)Math.Floor(month / 12.0);
        long days = (long)Math.Floor(seconds / Day);
        int day = Enumerable
            .Range(1, 31)
            .Last(candidate => Days(year, (int)(month - (12 * year)) + 1, candidate) == days);
        TimeSpan clock = TimeSpan.FromMilliseconds(Math.Round(1000 * (seconds - (Day * days))));
        string time = clock.ToString(
            clock.Milliseconds == 0 ? @"hh\:mm\:ss" : @"hh\:mm\:ss\.fff",
            CultureInfo.InvariantCulture
        );
        return $"{year:D4}-{month - (12 * year) + 1:D2}-{day:D2}{(withClock ? $"T{time}" : "")}";
    }

    [GeneratedRegex(
        """
            ^\s*(?<unit>\w+)\s+since\s+(?<year>-?[0-9]{1,6})(-(?<month>[0-9]{1,2})(-(?<day>[0-9]{1,2}))?)?
            ([T\s]+(?<hour>[0-9]{1,2})(:(?<minute>[0-9]{1,2})(:(?<second>[0-9]{1,2}(\.[0-9]*)?))?)?)?
            \s*(Z|UTC|(?<sign>[-+])(?<zoneHour>[0-9]{1,2})(:?(?<zoneMinute>[0-9]{2}))?)?\s*$
            """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.IgnoreCase
    )]
    private static partial Regex Units();

    private long MonthStart(long month)
    {
        long year = (long)Math.Floor(month / 12.0);
        return Days(year, (int)(month - (12 * year)) + 1, 1);
    }

    /// <summary>A count of days, which is the Julian day number in the calendars that are real.</summary>
    private long Days(long year, int month, int day)
    {
        long shifted = year + 4800 - (month < 3 ? 1 : 0);
        long julian = day + (((153 * ((month + 9) % 12)) + 2) / 5) + (365 * shifted) + (shifted / 4) - 32_083;
        long gregorian = julian - (shifted / 100) + (shifted / 400) + 38;
        return calendar switch
        {
            "360_day" => (360 * year) + (30 * (month - 1)) + day - 1,
            "noleap" or "365_day" => (365 * year) + MonthStarts[month - 1] + day - 1,
            "all_leap" or "366_day" => (366 * year) + MonthStarts[month - 1] + (month > 2 ? 1 : 0) + day - 1,
            "julian" => julian,
            "proleptic_gregorian" => gregorian,
            _ => gregorian >= Reform ? gregorian : julian,
        };
    }
}
