using System.Text.RegularExpressions;
using DacFast.IO.Text;

namespace DacFast.IO.Times;

/// <summary>One way to read time labels as numbers, and to write the label of a step that has no row.</summary>
internal sealed partial record TimeFormat(string Name, Func<string, double?> Parse, Func<double, string> Print)
{
    private static readonly string[] Days =
    [
        "yyyy-MM-dd",
        "yyyy/M/d",
        "yyyy-M-d",
        "yyyy.M.d",
        "yyyyMMdd",
        "d.M.yyyy",
        "d/M/yyyy",
        "M/d/yyyy",
        "d-M-yyyy",
        "M-d-yyyy",
        "d/M/yy",
        "M/d/yy",
        "d.M.yy",
        "d-MMM-yyyy",
        "d-MMM-yy",
        "d MMM yyyy",
        "d MMMM yyyy",
        "MMM d, yyyy",
        "MMMM d, yyyy",
        "ddMMMyyyy",
        "yyyy-MM",
        "yyyy/MM",
        "yyyyMM",
        "MMM yyyy",
        "MMM-yy",
        "MMMM yyyy",
    ];

    private static readonly string[] Clocks =
    [
        "",
        " HH:mm:ssK",
        "'T'HH:mm:ssK",
        " H:mmK",
        "'T'HH:mmK",
        " H:mm:ss.FFFFFFFK",
        "'T'HH:mm:ss.FFFFFFFK",
        " h:mm:ss tt",
        " h:mm tt",
        " HH:mm:ss 'UTC'",
    ];

    public static bool IsDate(string label) => !Cells.IsValue(label) && Candidates(label, null).Any();

    /// <summary>The formats that read this label, calendar months before seconds before plain numbers.</summary>
    public static IEnumerable<TimeFormat> Candidates(string label, string? pattern)
    {
        if (!label.AsSpan().ContainsAnyInRange('0', '9'))
            return [];
        IEnumerable<string> patterns = pattern is null
            ? Days.SelectMany(day => Clocks.Select(clock => day + clock)).Append("H:mm:ss").Append("H:mm")
            : [pattern];
        return patterns
            .Where(p => Date(label, p) is not null)
            .DistinctBy(p => p.Split(' ', '\'')[0].Replace("MM-dd", "M-d", StringComparison.Ordinal))
            .SelectMany(p => Dates(p, Date(label, p)!.Value))
            .Concat(pattern is null ? [Quarters, Numbers] : [])
            .Where(format => format.Parse(label) is not null);
    }

    private static TimeFormat Numbers =>
        new(
            "numbers",
            label => Cells.TryNumber(label, out double value) ? value : null,
            value => value.ToString("G14", CultureInfo.InvariantCulture)
        );

    private static TimeFormat Quarters =>
        new(
            "quarters",
            label =>
                Quarter().Match(label) is { Success: true } match
                    ? (4 * int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture))
                        + match.Groups[2].Value[0]
                        - '1'
                    : null,
            value => $"{(int)value / 4}Q{((int)value % 4) + 1}"
        );

    private static DateTime? Date(string label, string pattern)
    {
        try
        {
            return DateTime.TryParseExact(
                label,
                pattern,
                CultureInfo.InvariantCulture,
                DateTimeStyles.AdjustToUniversal | DateTimeStyles.NoCurrentDateDefault,
                out DateTime date
            )
                ? date
                : null;
        }
        catch (FormatException)
        {
            throw new InputException($"{InputException.Quote(pattern)} is not a date pattern such as d/M/yyyy");
        }
    }

    private static IEnumerable<TimeFormat> Dates(string pattern, DateTime first)
    {
        static bool EndsMonth(DateTime date) => date.Day == DateTime.DaysInMonth(date.Year, date.Month);
        static double Months(DateTime date) => (12 * date.Year) + date.Month - 1;
        DateTime InMonth(double months, int day) =>
            new DateTime((int)months / 12, ((int)months % 12) + 1, 1) is var start
                ? start.AddDays(Math.Min(day, DateTime.DaysInMonth(start.Year, start.Month)) - 1) + first.TimeOfDay
                : default;
        string Write(DateTime date) =>
            DateTime.SpecifyKind(date, first.Kind).ToString(pattern, CultureInfo.InvariantCulture);

        yield return new TimeFormat(
            pattern,
            label =>
                Date(label, pattern) is { } date && date.Day == first.Day && date.TimeOfDay == first.TimeOfDay
                    ? Months(date)
                    : null,
            value => Write(InMonth(value, first.Day))
        );
        yield return new TimeFormat(
            pattern,
            label =>
                Date(label, pattern) is { } date && EndsMonth(date) && date.TimeOfDay == first.TimeOfDay
                    ? Months(date)
                    : null,
            value => Write(InMonth(value, 31))
        );
        yield return new TimeFormat(
            pattern,
            label => (Date(label, pattern) - first)?.TotalSeconds,
            value => Write(first.AddMilliseconds(Math.Round(1000 * value)))
        );
    }

    [GeneratedRegex(@"^(\d{4})[- ]?Q([1-4])$", RegexOptions.IgnoreCase)]
    private static partial Regex Quarter();
}
