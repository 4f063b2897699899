using System.Text.RegularExpressions;
using DacFast.IO.Times;

namespace DacFast.IO.NetCdf;

/// <summary>Times as the CF conventions write them (section 4.4): a number of units since a date.</summary>
internal sealed partial class CfClock
{
    /// <summary>The months, as 100 year + month, that began after a leap second.</summary>
    private static readonly int[] AfterLeapSeconds =
    [
        197207,
        197301,
        197401,
        197501,
        197601,
        197701,
        197801,
        197901,
        198001,
        198107,
        198207,
        198307,
        198507,
        198801,
        199001,
        199101,
        199207,
        199307,
        199407,
        199601,
        199707,
        199901,
        200601,
        200901,
        201207,
        201507,
        201701,
    ];

    /// <summary>The marks of a clock, in seconds, to which rounded times are put back.</summary>
    private static readonly double[] Marks = [Instant.SecondsInDay, 3600, 1800, 900, 300, 60, 10, 1, 0.1, 1e-2, 1e-3];

    /// <summary>A unit is this many seconds, or else this many of the calendar's months.</summary>
    private readonly double seconds;
    private readonly int months;

    private readonly Instant origin;

    /// <summary>The days that began after a leap second, in the one calendar that counts them.</summary>
    private readonly long[] leaps = [];

    public CfClock(string units, string? calendar, string place)
    {
        Calendar = DayCalendar.Named(calendar is null or "" ? "standard" : calendar, place);
        Match parts = Units().Match(units);
        double Part(string group, double fallback = 0) =>
            parts.Groups[group].Success
                ? double.Parse(parts.Groups[group].Value, CultureInfo.InvariantCulture)
                : fallback;
        (seconds, months) = Unit(parts.Groups["unit"].Value.ToLowerInvariant())
            ?? throw new InputException(
                $"{place}: the units {InputException.Quote(units)} are not of the form 'days since 2000-01-01'"
            );
        if (Part("month", 1) is < 1 or > 12 || Part("day", 1) is < 1 or > 31)
            throw new InputException($"{place}: the units {InputException.Quote(units)} name no date");

        double zone = (parts.Groups["sign"].Value == "-" ? -60 : 60) * ((60 * Part("zoneHour")) + Part("zoneMinute"));
        double clock = (3600 * Part("hour")) + (60 * Part("minute")) + Part("second");
        // The Julian years go from -1 to 1, and the calendar counts a year 0 as astronomers do.
        long year = (long)Part("year");
        long day = Calendar.Day(
            year < 0 && Calendar.StartsJulian ? year + 1 : year,
            (int)Part("month", 1),
            (int)Part("day", 1)
        );
        origin = new Instant(day, 0).Plus(clock - zone);
        if (string.Equals(calendar, "utc", StringComparison.OrdinalIgnoreCase))
            leaps = Array.ConvertAll(AfterLeapSeconds, month => Calendar.Day(month / 100, month % 100, 1));
    }

    public DayCalendar Calendar { get; }

    public static bool Describes(string? units) => units is not null && Since().IsMatch(units);

    /// <summary>
    /// The instants of stored times. Times that single precision or a few decimals have rounded are put back on the
    /// coarsest marks of the clock that they all lie within rounding of.
    /// </summary>
    public Instant[] Instants(double[] stored, bool isSingle, string place)
    {
        if (stored.Any(time => Math.Abs(time) * (seconds + (months * 3e6)) > 1e14))
            throw new InputException($"{place} holds a time beyond any calendar");
        Instant[] instants = Array.ConvertAll(stored, At);
        double error = (seconds * Resolution(stored, isSingle) / 2) + 1e-6;
        double Miss(Instant instant, double mark) => (mark * Math.Round(instant.Second / mark)) - instant.Second;
        double found = Array.Find(Marks, mark =>
            mark > 4 * error && instants.All(instant => Math.Abs(Miss(instant, mark)) <= error)
        );
        return found == 0 ? instants : Array.ConvertAll(instants, instant => instant.Plus(Miss(instant, found)));
    }

    /// <summary>The number that stands for an instant.</summary>
    /// <param name="like">A stored time, whose place within its month carries over.</param>
    public double Stored(Instant instant, double like) =>
        months > 0
            ? like + ((Calendar.MonthOf(instant.Day) - Calendar.MonthOf(At(like).Day)) / (double)months)
            : (instant.SecondsSince(origin) + LeapsBefore(instant) - LeapsBefore(origin)) / seconds;

    private static (double Seconds, int Months)? Unit(string name) =>
        (name.Length > 2 && name.EndsWith('s') ? name[..^1] : name) switch
        {
            "year" or "yr" or "a" or "common_year" or "calendar_year" => (0, 12),
            "month" or "mon" or "calendar_month" => (0, 1),
            "week" => (7 * Instant.SecondsInDay, 0),
            "day" or "d" => (Instant.SecondsInDay, 0),
            "hour" or "hr" or "h" => (3600, 0),
            "minute" or "min" => (60, 0),
            "second" or "sec" or "s" => (1, 0),
            "millisecond" or "millisec" or "msec" or "ms" => (1e-3, 0),
            "microsecond" or "microsec" or "usec" or "us" or "\u00b5s" => (1e-6, 0),
            "nanosecond" or "nanosec" or "nsec" or "ns" => (1e-9, 0),
            _ => null,
        };

    /// <summary>
    /// The gap between neighbouring numbers that could have been stored: by their type, and by their decimals.
    /// </summary>
    private static double Resolution(double[] stored, bool isSingle)
    {
        double largest = stored.Max(Math.Abs);
        double binary = isSingle
            ? MathF.BitIncrement((float)largest) - (float)largest
            : 4 * (Math.BitIncrement(largest) - largest);
        int decimals = Enumerable
            .Range(0, 10)
            .FirstOrDefault(count => stored.All(time => Math.Abs(time - Math.Round(time, count)) <= binary), 16);
        return decimals == 0 || Math.Pow(10, -decimals) < 4 * binary ? binary : binary + Math.Pow(10, -decimals);
    }

    [GeneratedRegex(@"^\s*\w+\s+(since|after|from|ref)\s+-?[0-9]", RegexOptions.IgnoreCase)]
    private static partial Regex Since();

    [GeneratedRegex(
        """
            ^\s*(?<unit>\w+)\s+(since|after|from|ref)\s+
            ((?<year>[0-9]{4})(?<month>[0-9]{2})(?<day>[0-9]{2})
              |(?<year>-?[0-9]{1,6})([-/](?<month>[0-9]{1,2})([-/](?<day>[0-9]{1,2}))?)?)
            ([T_\s]+(?<hour>[0-9]{1,2})(:?(?<minute>[0-9]{1,2})(:?(?<second>[0-9]{1,2}(\.[0-9]*)?))?)?)?
            \s*(Z|UTC|GMT|UT)?\s*(((?<sign>[-+])|(?<=\s))(?<zoneHour>[0-9]{1,2})(:?(?<zoneMinute>[0-9]{2}))?)?\s*$
            """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.IgnoreCase
    )]
    private static partial Regex Units();

    private int LeapsBefore(Instant instant) => leaps.Count(day => day <= instant.Day);

    /// <summary>A month that is not whole stands for the month that it lies in.</summary>
    private Instant At(double stored)
    {
        if (months == 0)
        {
            Instant plain = origin.Plus(stored * seconds);
            Instant nearly = plain.Plus(LeapsBefore(origin) - LeapsBefore(plain));
            return plain.Plus(LeapsBefore(origin) - LeapsBefore(nearly));
        }

        long first = Calendar.MonthOf(origin.Day);
        long month = first + (long)Math.Floor((stored * months) + 0.01);
        long day = origin.Day - Calendar.MonthStart(first);
        long last = Calendar.DaysIn(month) - 1;
        bool endsMonth = day == Calendar.DaysIn(first) - 1;
        return origin with { Day = Calendar.MonthStart(month) + (endsMonth ? last : Math.Min(day, last)) };
    }
}
