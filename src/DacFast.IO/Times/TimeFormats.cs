using System.Text.RegularExpressions;
using DacFast.IO.Text;

namespace DacFast.IO.Times;

/// <summary>Every format that a time label may be in.</summary>
internal static partial class TimeFormats
{
    private static readonly string[] Days =
    [
        "yyyy-MM-dd",
        "yyyy/M/d",
        "yyyy-M-d",
        "yyyy.M.d",
        "yyyy_MM_dd",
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
    ];

    private static readonly string[] Months =
    [
        "yyyy-MM",
        "yyyy/MM",
        "yyyyMM",
        "M/yyyy",
        "M-yyyy",
        "MMM yyyy",
        "MMM-yy",
        "MMM-yyyy",
        "MMMM yyyy",
        "yyyy MMM",
        "yyyy-MMM",
    ];

    private static readonly string[] DigitRuns = ["yyyyMMddHH", "yyyyMMddHHmm", "yyyyMMddHHmmss"];

    private static readonly string[] Clocks =
    [
        "",
        " HH:mm:ssK",
        "'T'HH:mm:ssK",
        " HH:mmK",
        " H:mmK",
        " H:mm:ssK",
        "'T'HH:mmK",
        " H:mm:ss.FFFFFFFK",
        "'T'HH:mm:ss.FFFFFFFK",
        " h:mm:ss tt",
        " h:mm tt",
        " HH:mm:ss 'UTC'",
        " HH",
        "'T'HHK",
        " HHmm",
        "'T'HHmmK",
        "'T'HHmmssK",
        "_HH",
        "_HHmm",
        "_HHmmss",
        "_HH:mm:ss",
    ];

    private static readonly TimeFormat Numbers = new(
        "numbers",
        TimeKind.Number,
        label => Cells.TryNumber(label, out double value) ? value : null,
        value => value.ToString("G14", CultureInfo.InvariantCulture)
    );

    /// <summary>True for a date or a clock time that is not also a number.</summary>
    public static bool IsDate(string label) =>
        MayBeDate().IsMatch(label) && !Cells.IsValue(label) && Candidates(label, null).Any();

    /// <summary>True for a run of digits that is a day or a time of day in a likely year, such as 2024013106.</summary>
    public static bool IsCompactDate(string label) =>
        label.Length is 8 or 10 or 12 or 14
        && StartsWithYear(label)
        && label.All(char.IsAsciiDigit)
        && DateTime.TryParseExact(
            label,
            "yyyyMMddHHmmss"[..label.Length],
            CultureInfo.InvariantCulture,
            DateTimeStyles.None,
            out _
        );

    /// <summary>
    /// The formats that read a label, from the likeliest. A given .NET pattern is the only one tried.
    /// </summary>
    public static IEnumerable<TimeFormat> Candidates(string label, string? pattern)
    {
        if (pattern is not null)
            return Dates(pattern, [""], label, TimeKind.Written).Where(format => format.Parse(label) is not null);
        if (label.Length > 64 || !label.Any(char.IsAsciiDigit))
            return [];

        bool isNumber = Cells.IsNumber(label);
        TimeKind kind = isNumber ? TimeKind.Compact : TimeKind.Written;

        IEnumerable<TimeFormat>[] groups =
        [
            Days.SelectMany(day => Dates(day, Clocks, label, kind)),
            Months.SelectMany(month => Dates(month, [""], label, kind)),
            DigitRuns.Where(_ => StartsWithYear(label)).SelectMany(run => Dates(run, [""], label, kind)),
            YearParts.Candidates(label),
            Dates("yyMMdd", [""], label, TimeKind.Short),
            ClockTimes.Candidates(label),
            [Numbers],
        ];
        return groups.SelectMany(group => group).Where(format => format.Parse(label) is not null);
    }

    private static bool StartsWithYear(string label) => label is ['1', '8' or '9', ..] or ['2', '0' or '1', ..];

    private static IEnumerable<TimeFormat> Dates(string day, string[] clocks, string label, TimeKind kind) =>
        new DatePattern(day, clocks).Formats(label, kind);

    /// <summary>A quick test that spares the names of a wide table hundreds of trials each.</summary>
    [GeneratedRegex(
        @"^([0-9]+[^0-9].*[0-9]|[0-9]{4}.\p{L}{3}$|Q[1-4].?[0-9]{4}$|\p{L}{3,9}[ -][0-9]{1,4}(,|$))",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex MayBeDate();
}
