using System.Text.RegularExpressions;

namespace DacFast.IO.Times;

/// <summary>A day of a <see cref="DayCalendar"/>, and the seconds since its midnight.</summary>
internal readonly record struct Instant(long Day, double Second)
{
    public const double SecondsInDay = 86_400;

    public double SecondsSince(Instant earlier) => ((Day - earlier.Day) * SecondsInDay) + (Second - earlier.Second);

    /// <summary>A later instant, to a microsecond.</summary>
    public Instant Plus(double seconds)
    {
        double whole = Math.Floor(seconds / SecondsInDay);
        double second = Math.Round(Second + (seconds - (whole * SecondsInDay)), 6);
        double carried = Math.Floor(second / SecondsInDay);
        return new Instant(Day + (long)(whole + carried), second - (carried * SecondsInDay));
    }
}

/// <summary>
/// A calendar of the CF conventions (section 4.4). In those that are real a day's number is its Julian day number.
/// Months are counted from January of the year 0.
/// </summary>
internal sealed partial class DayCalendar
{
    /// <summary>15 October 1582, when the standard calendar turns Gregorian.</summary>
    private const long Reform = 2_299_161;

    private static readonly int[] MonthStarts = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

    private static readonly Dictionary<string, Rule> Rules = new(StringComparer.OrdinalIgnoreCase)
    {
        ["standard"] = Rule.Standard,
        ["gregorian"] = Rule.Standard,
        ["proleptic_gregorian"] = Rule.Gregorian,
        ["iso8601"] = Rule.Gregorian,
        ["utc"] = Rule.Gregorian,
        ["tai"] = Rule.Gregorian,
        ["julian"] = Rule.Julian,
        ["noleap"] = Rule.NoLeap,
        ["no_leap"] = Rule.NoLeap,
        ["365_day"] = Rule.NoLeap,
        ["all_leap"] = Rule.AllLeap,
        ["366_day"] = Rule.AllLeap,
        ["360_day"] = Rule.ThirtyDayMonths,
        ["360"] = Rule.ThirtyDayMonths,
    };

    private readonly Rule rule;

    private DayCalendar(Rule rule) => this.rule = rule;

    private enum Rule
    {
        Standard,
        Gregorian,
        Julian,
        NoLeap,
        AllLeap,
        ThirtyDayMonths,
    }

    /// <summary>The calendar of tables and of .NET.</summary>
    public static DayCalendar Gregorian { get; } = new(Rule.Gregorian);

    /// <summary>True where days have weekdays. Day 0 is then a Monday.</summary>
    public bool IsReal => rule is Rule.Standard or Rule.Gregorian or Rule.Julian;

    public bool StartsJulian => rule is Rule.Standard or Rule.Julian;

    public static DayCalendar Named(string name, string place) =>
        Rules.TryGetValue(name, out Rule rule)
            ? new DayCalendar(rule)
            : throw InputException.Unknown("calendar", name, Rules.Keys, place);

    public long Day(long year, int month, int day)
    {
        // A whole number of 400-year cycles is added, so that the divisions round down in early years too.
        const long Cycles = 100_000;
        long shifted = year + 4800 - (month < 3 ? 1 : 0) + (400 * Cycles);
        long start = day + (((153 * ((month + 9) % 12)) + 2) / 5) + (365 * shifted) + (shifted / 4) - 32_083;
        long julian = start - (146_100 * Cycles);
        long gregorian = start - (shifted / 100) + (shifted / 400) + 38 - (146_097 * Cycles);
        return rule switch
        {
            Rule.ThirtyDayMonths => (360 * year) + (30 * (month - 1)) + day - 1,
            Rule.NoLeap => (365 * year) + MonthStarts[month - 1] + day - 1,
            Rule.AllLeap => (366 * year) + MonthStarts[month - 1] + (month > 2 ? 1 : 0) + day - 1,
            Rule.Julian => julian,
            Rule.Gregorian => gregorian,
            _ => gregorian >= Reform ? gregorian : julian,
        };
    }

    public long MonthStart(long month) => Day(YearOf(month), (int)(month - (12 * YearOf(month))) + 1, 1);

    public long DaysIn(long month) => MonthStart(month + 1) - MonthStart(month);

    public long MonthOf(long day)
    {
        long month = (long)((day - Day(0, 1, 1)) * 4800.0 / (Day(400, 1, 1) - Day(0, 1, 1)));
        while (MonthStart(month) > day)
            month--;
        while (MonthStart(month + 1) <= day)
            month++;
        return month;
    }

    /// <summary>The date as ISO 8601 writes it, with the clock time if asked.</summary>
    public string Label(Instant instant, bool withClock)
    {
        long months = MonthOf(instant.Day);
        long year = YearOf(months);
        int month = (int)(months - (12 * year)) + 1;
        int day = Enumerable.Range(1, 31).Last(candidate => Day(year, month, candidate) == instant.Day);
        string date = $"{year:D4}-{month:D2}-{day:D2}";
        TimeSpan clock = TimeSpan.FromMicroseconds((long)Math.Round(1e6 * instant.Second));
        string fraction =
            clock.Microseconds != 0 ? @"\.ffffff"
            : clock.Milliseconds != 0 ? @"\.fff"
            : "";
        return withClock ? $"{date}T{clock.ToString($@"hh\:mm\:ss{fraction}", CultureInfo.InvariantCulture)}" : date;
    }

    /// <summary>Reads what <see cref="Label"/> writes.</summary>
    public Instant? Parse(string label)
    {
        if (Written().Match(label) is not { Success: true } match)
            return null;
        int Part(int group) => int.Parse(match.Groups[group].ValueSpan, CultureInfo.InvariantCulture);
        return new Instant(Day(Part(1), Part(2), Part(3)), ClockTimes.Seconds(match.Groups[4].Value) ?? 0);
    }

    private static long YearOf(long month) => (long)Math.Floor(month / 12.0);

    [GeneratedRegex("^(-?[0-9]{4,9})-([0-9]{2})-([0-9]{2})(?:T([0-9:.]+))?$")]
    private static partial Regex Written();
}
