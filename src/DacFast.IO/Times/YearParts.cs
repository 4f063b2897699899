using System.Text.RegularExpressions;
using DacFast.IO.Text;

namespace DacFast.IO.Times;

/// <summary>Times written as a year and the number of a month, quarter, week or day within it.</summary>
internal static partial class YearParts
{
    private static readonly Unit Months = Equal("months", 12);
    private static readonly Unit Quarters = Equal("quarters", 4);
    private static readonly Unit Days = new("days of the year", year => new DateOnly(year, 1, 1).DayNumber);

    /// <summary>
    /// An ISO week starts on a Monday and an epidemiological one on a Sunday. Week 1 holds January 4.
    /// </summary>
    private static readonly Unit IsoWeeks = new("ISO weeks", year => new DateOnly(year, 1, 4).DayNumber / 7);
    private static readonly Unit SundayWeeks = new("epidemiological weeks", year =>
        (new DateOnly(year, 1, 4).DayNumber + 1) / 7
    );

    /// <summary>The formats that a label may be in.</summary>
    public static IEnumerable<TimeFormat> Candidates(string label)
    {
        if (QuarterFirst().IsMatch(label))
            return [Format(Quarters, TimeKind.Written, QuarterFirst(), (year, part) => $"Q{part}{label[2..^4]}{year}")];
        if (YearFirst().Match(label) is not { Success: true } match)
            return [];

        string separator = match.Groups["separator"].Value;
        int digits = match.Groups["part"].Length;
        bool isNumber = Cells.IsNumber(label);
        if (isNumber && int.Parse(label[..4], CultureInfo.InvariantCulture) is < 1800 or > 2199)
            return [];
        TimeKind kind =
            !isNumber ? TimeKind.Written
            : separator.Length == 0 && digits > 1 ? TimeKind.Compact
            : TimeKind.Short;
        string Write(int year, int part) => $"{year}{separator}{$"{part}".PadLeft(digits, '0')}";
        IEnumerable<TimeFormat> formats = UnitsOf(separator, digits)
            .Select(unit => Format(unit, kind, YearFirst(), Write));
        return separator == "." ? [.. formats, DecimalMonths()] : formats;
    }

    private static Unit[] UnitsOf(string separator, int digits) =>
        char.ToUpperInvariant(separator.LastOrDefault()) switch
        {
            'Q' => [Quarters],
            'W' => [IsoWeeks, SundayWeeks],
            'M' => [Months],
            _ when digits == 3 => [Days],
            _ when digits == 1 && separator.Length == 0 => [Quarters],
            _ when digits == 1 => [Months, Quarters, IsoWeeks, SundayWeeks],
            _ => [Months, IsoWeeks, SundayWeeks],
        };

    /// <summary>Months such as 2023.01 that were saved as numbers, so that October is 2023.1.</summary>
    private static TimeFormat DecimalMonths()
    {
        TimeFormat padded = Format(Months, TimeKind.Short, YearFirst(), (year, part) => $"{year}.{part:00}");
        return padded with { Name = "decimal months", Parse = label => padded.Parse(label.PadRight(7, '0')) };
    }

    private static Unit Equal(string name, int count) => new(name, year => year * count);

    private static TimeFormat Format(Unit unit, TimeKind kind, Regex pattern, Func<int, int, string> write)
    {
        double? Parse(string label)
        {
            if (pattern.Match(label) is not { Success: true } match)
                return null;
            int year = int.Parse(match.Groups["year"].Value, CultureInfo.InvariantCulture);
            int part = int.Parse(match.Groups["part"].Value, CultureInfo.InvariantCulture);
            bool exists = year is > 0 and < 9999 && part >= 1 && unit.Start(year) + part <= unit.Start(year + 1);
            return exists ? unit.Start(year) + part - 1 : null;
        }

        string Print(double value)
        {
            int count = (int)Math.Round(value);
            int year = Enumerable.Range(1, 9998).First(year => unit.Start(year + 1) > count);
            return write(year, count - unit.Start(year) + 1);
        }

        return new TimeFormat(unit.Name, kind, Parse, Print);
    }

    [GeneratedRegex(@"^(?<year>[0-9]{4})(?<separator>[-./_: ]?[QWM]?)(?<part>[0-9]{1,3})$", RegexOptions.IgnoreCase)]
    private static partial Regex YearFirst();

    [GeneratedRegex(@"^Q(?<part>[1-4])[-/ ]?(?<year>[0-9]{4})$", RegexOptions.IgnoreCase)]
    private static partial Regex QuarterFirst();

    /// <param name="Start">How many of the unit come before a year.</param>
    private sealed record Unit(string Name, Func<int, int> Start);
}
