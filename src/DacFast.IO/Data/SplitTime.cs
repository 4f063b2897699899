using DacFast.IO.Tables;
using DacFast.IO.Text;

namespace DacFast.IO.Data;

/// <summary>
/// The columns that each hold one part of a time, such as the year or the hour, and the label that they make.
/// </summary>
internal sealed class SplitTime
{
    private static readonly (Part Part, int Most, string[] Names)[] Known =
    [
        (Part.Year, 9998, ["year", "yr", "yyyy", "yy", "jahr", "isoyear", "epiyear", "mmwryear"]),
        (Part.Quarter, 4, ["quarter", "qtr"]),
        (Part.Month, 12, ["month", "mon", "mo", "mm", "monat"]),
        (Part.Week, 53, ["week", "wk", "isoweek", "epiweek", "mmwrweek", "weekofyear"]),
        (Part.Day, 366, ["day", "dd", "dy", "tag", "dayofmonth"]),
        (Part.DayOfYear, 366, ["doy", "yday", "jday", "julian", "julianday", "dayofyear"]),
        (Part.Weekday, 7, ["weekday", "dow", "wday", "dayofweek"]),
        (Part.Hour, 2400, ["hour", "hr", "hh", "hhmm", "stunde"]),
        (Part.Minute, 59, ["minute", "min", "mn", "mm"]),
        (Part.Second, 60, ["second", "sec", "ss"]),
    ];

    private readonly Table table;
    private readonly Dictionary<Part, int> columns = [];

    public SplitTime(Table table, IEnumerable<int> candidates)
    {
        this.table = table;
        foreach (int column in table.Header is null ? [] : candidates)
        {
            // No part has a digit in its name, and most of a wide table's columns do.
            if (table.Header![column].AsSpan().ContainsAnyInRange('0', '9'))
                continue;
            string name = string.Concat(table.Header[column].Where(char.IsLetterOrDigit)).ToLowerInvariant();
            foreach (
                (Part part, int most, _) in Known.Where(known =>
                    known.Names.Contains(name) && IsPlausible(known.Part, name, column)
                )
            )
            {
                bool fits =
                    table.SampleOf(column).Any()
                    && table.SampleOf(column).All(cell => ValueOf(cell) is { } value && value <= most);
                if (fits && columns.TryAdd(part, column))
                    break;
            }
        }
    }

    private enum Part
    {
        Year,
        Quarter,
        Month,
        Week,
        Day,
        DayOfYear,
        Weekday,
        Hour,
        Minute,
        Second,
    }

    /// <summary>Every column that holds a part.</summary>
    public IEnumerable<int> Columns => columns.Values;

    /// <summary>The columns that <see cref="Clock"/> reads.</summary>
    public IEnumerable<int> ClockColumns => ColumnsOf(Part.Hour, Part.Minute, Part.Second);

    /// <summary>The columns that <see cref="Label"/> reads.</summary>
    public IEnumerable<int> LabelColumns =>
        Has(Part.Month) && Has(Part.Day) ? ColumnsOf(Part.Year, Part.Month, Part.Day).Concat(ClockColumns)
        : HasDay ? ColumnsOf(Part.Year, Has(Part.DayOfYear) ? Part.DayOfYear : Part.Day).Concat(ClockColumns)
        : ColumnsOf(
            Part.Year,
            Has(Part.Week) ? Part.Week
                : Has(Part.Month) ? Part.Month
                : Part.Quarter
        );

    public bool HasHour => Has(Part.Hour);

    /// <summary>True where a year and a finer part make a time with no other column.</summary>
    public bool IsWhole => Has(Part.Year) && (HasDay || Has(Part.Month) || Has(Part.Week) || Has(Part.Quarter));

    private bool HasDay =>
        Has(Part.DayOfYear) || (Has(Part.Day) && !Has(Part.Week)) || (Has(Part.Day) && Has(Part.Month));

    /// <summary>The label of a row's time, where <see cref="IsWhole"/> holds.</summary>
    public string Label(Row row)
    {
        int year = Value(row, Part.Year);
        if (year < 100)
            year += year < 50 ? 2000 : 1900;
        if (HasDay)
            return HasHour
                ? WithClock(Date(row, year), SecondsOfDay(row))
                : Date(row, year).ToString("yyyy-MM-dd", CultureInfo.InvariantCulture);
        if (Has(Part.Week))
            return $"{year:0000}-W{Value(row, Part.Week):00}";
        return Has(Part.Month) ? $"{year:0000}-{Value(row, Part.Month):00}" : $"{year:0000}Q{Value(row, Part.Quarter)}";
    }

    /// <summary>A row's clock time, to follow a date from another column.</summary>
    public string Clock(Row row)
    {
        (int hours, int rest) = Math.DivRem(SecondsOfDay(row), 3600);
        return $"{hours:00}:{rest / 60:00}:{rest % 60:00}";
    }

    /// <summary>Takes a column as the hours, whatever its name.</summary>
    public void UseAsHours(int column) => columns[Part.Hour] = column;

    private static string WithClock(DateTime date, int seconds) =>
        date.AddSeconds(seconds).ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture);

    /// <summary>A whole number of at least zero, or the number of a month's English name.</summary>
    private static int? ValueOf(string cell)
    {
        if (Cells.TryNumber(cell, out double value))
            return double.IsInteger(value) && value is >= 0 and < 9999 ? (int)value : null;
        return DateTime.TryParseExact(
            cell,
            ["MMM", "MMMM"],
            CultureInfo.InvariantCulture,
            DateTimeStyles.None,
            out DateTime date
        )
            ? date.Month
            : null;
    }

    private IEnumerable<int> ColumnsOf(params Part[] parts) => parts.Where(Has).Select(part => columns[part]);

    private bool Has(Part part) => columns.ContainsKey(part);

    /// <summary>
    /// Short names mean other things too, such as millimetres, a minimum or a heart rate, unless a coarser part comes
    /// first.
    /// </summary>
    private bool IsPlausible(Part part, string name, int column) =>
        part switch
        {
            Part.Minute => HasHour,
            Part.Second => Has(Part.Minute),
            Part.Month when name is "mm" or "mo" or "mon" => Has(Part.Year) && !Has(Part.Day),
            Part.Hour when name == "hr" => table.SampleOf(column).All(cell => ValueOf(cell) <= 24),
            Part.Day when name.Length < 3 || name == "tag" => Has(Part.Month),
            _ => true,
        };

    private int Value(Row row, Part part)
    {
        if (!columns.TryGetValue(part, out int column))
            return 0;
        return ValueOf(row[column])
            ?? throw new InputException(
                $"{table.Place(row, column)}: {InputException.Quote(row[column])} cannot be this part of a time"
            );
    }

    private DateTime Date(Row row, int year)
    {
        bool byMonth = Has(Part.Month) && Has(Part.Day);
        int month = byMonth ? Value(row, Part.Month) : 1;
        int day = Value(row, !byMonth && Has(Part.DayOfYear) ? Part.DayOfYear : Part.Day);
        if (
            month is >= 1 and <= 12
            && day >= 1
            && day <= (byMonth ? DateTime.DaysInMonth(year, month) : new DateTime(year, 12, 31).DayOfYear)
        )
            return new DateTime(year, month, 1).AddDays(day - 1);
        throw new InputException(
            $"{table.Name}, line {row.Line}: there is no day {day} in {(byMonth ? $"month {month} of " : "")}{year}"
        );
    }

    /// <summary>Loggers write hours and minutes together, as 930 for half past nine.</summary>
    private int SecondsOfDay(Row row)
    {
        int hours = Value(row, Part.Hour);
        bool withMinutes =
            hours > 24 || table.SampleOf(columns[Part.Hour]).Any(cell => cell.Length > 2 && Cells.IsWhole(cell));
        int minutes = withMinutes ? (60 * (hours / 100)) + (hours % 100) : 60 * hours;
        return (60 * (minutes + Value(row, Part.Minute))) + Value(row, Part.Second);
    }
}
