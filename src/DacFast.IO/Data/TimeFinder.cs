using CommunityToolkit.HighPerformance;
using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>Finds a table's times from the names of its columns and from its first rows.</summary>
internal sealed class TimeFinder
{
    private readonly Table table;
    private readonly SplitTime parts;
    private readonly int[] dates;
    private readonly int[] clocks;
    private readonly int[] named;

    /// <param name="candidates">The columns after any index that the user has not named as readings.</param>
    /// <param name="first">The first column after any index.</param>
    public TimeFinder(Table table, int[] candidates, int first, string? dateFormat)
    {
        this.table = table;

        // Most columns of a wide table start with a decimal number, which is no date or clock time.
        int[] unusual = [.. candidates.Where(column => column == 0 || !StartsWithFraction(column))];
        clocks = [.. unusual.Where(column => Holds(column, ClockTimes.IsClock))];
        dates = [.. unusual.Except(clocks).Where(column => HoldsDates(column, dateFormat))];
        named = [.. candidates.Where(column => IsNamedAsTime(column, first))];
        parts = new SplitTime(table, candidates.Except(dates).Where(column => !IsOtherDay(column)));
    }

    /// <summary>A date comes before parts that make a whole time, and those before a name or a clock.</summary>
    public TimeColumns? Find()
    {
        if (dates.Length > 0)
            return FromDate(dates.FirstOrDefault(column => CountDistinct(column) > 1, dates[0]));
        if (parts.IsWhole)
            return FromParts();
        int[] choices = [.. named.Except(clocks), .. clocks];
        return choices.Length == 0 ? null : Alone(choices.MaxBy(CountDistinct));
    }

    private TimeColumns FromParts()
    {
        TakeTimeAsHours();
        if (clocks is [var clock, ..] && !parts.HasHour)
            return Made("time", row => $"{parts.Label(row)} {row[clock]}", [.. parts.LabelColumns, clock]);
        return Made("time", parts.Label, [.. parts.LabelColumns]);
    }

    /// <summary>Dates that repeat are completed by a clock time or an hour, if another column has one.</summary>
    private TimeColumns FromDate(int date)
    {
        bool repeats = CountDistinct(date) < table.SampleOf(date).Count();
        if (!repeats || table.SampleOf(date).Any(cell => cell.Contains(':', StringComparison.Ordinal)))
            return Alone(date);
        if (clocks is [var clock, ..])
            return Made(NameOf(date), row => $"{row[date]} {row[clock]}", [date, clock]);
        TakeTimeAsHours();
        return parts.HasHour
            ? Made(NameOf(date), row => $"{row[date]} {parts.Clock(row)}", [date, .. parts.ClockColumns])
            : Alone(date);
    }

    private TimeColumns Alone(int column) => Made(NameOf(column), row => row[column], [column]);

    private TimeColumns Made(string name, Func<Row, string> label, int[] columns) =>
        new(name, label, columns, [.. dates.Union(clocks).Union(parts.Columns).Union(named).Except(columns).Order()]);

    private void TakeTimeAsHours()
    {
        bool IsHours(int column) =>
            table.Title(column).Equals("time", StringComparison.OrdinalIgnoreCase)
            && Holds(column, cell => Cells.IsWhole(cell) && cell.Length <= 4);

        if (!parts.HasHour && named.Where(IsHours).ToArray() is [var hours, ..])
            parts.UseAsHours(hours);
    }

    private bool StartsWithFraction(int column) =>
        table.Sample.Length > 0
        && table.Sample[0][column] is var cell
        && Decimals.TryParse(cell, out double value)
        && value < 1000
        && cell.Contains('.', StringComparison.Ordinal);

    private string NameOf(int column) => table.Header?[column] is { Length: > 0 } name ? name : "time";

    private int CountDistinct(int column) => table.SampleOf(column).Distinct().Count();

    private bool Holds(int column, Func<string, bool> test) =>
        table.SampleOf(column).Any() && table.SampleOf(column).All(test);

    /// <summary>One written date will do. Runs of digits must all be dates, and unless named so, be several.</summary>
    private bool HoldsDates(int column, string? dateFormat)
    {
        if (table.SampleOf(column).Take(1).Any(TimeFormats.IsDate))
            return true;
        if (
            dateFormat is not null
            && column == 0
            && Holds(column, cell => TimeFormats.Candidates(cell, dateFormat).Any())
        )
            return true;
        return (table.Sample.Length > 2 || ColumnNames.IsTime(table.Title(column)))
            && Holds(column, TimeFormats.IsCompactDate);
    }

    /// <summary>
    /// Beside dates, "day" may be a reading by day. A part of the date is in the date's text, or rises.
    /// </summary>
    private bool IsOtherDay(int column)
    {
        if (dates.Length == 0 || !table.Title(column).Equals("day", StringComparison.OrdinalIgnoreCase))
            return false;
        bool inDate = table.Sample.All(row => row.Cells[dates[0]].Contains(row[column], StringComparison.Ordinal));
        double[] values =
        [
            .. table.SampleOf(column).Select(cell => Cells.TryNumber(cell, out double value) ? value : 0),
        ];
        return !inDate && values.Zip(values.Skip(1)).Any(pair => pair.Second < pair.First && pair.Second > 1);
    }

    private bool IsNamedAsTime(int column, int first)
    {
        if (table.Header?[column] is not { } name || !ColumnNames.IsTime(name))
            return false;
        if (ColumnNames.IsPlainlyTime(name) || (column == first && column + 1 < table.Width))
            return true;

        // A long table has its columns in any order.
        bool mayBeLong = table.Header.Any(ColumnNames.IsSite) && !table.Header.Any(ColumnNames.IsPlainlyTime);
        return mayBeLong && name != "T" && Holds(column, Cells.IsWhole);
    }
}
