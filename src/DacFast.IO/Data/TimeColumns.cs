using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>Where a table keeps its times.</summary>
/// <param name="Columns">The columns that make up the label.</param>
/// <param name="Echoes">Other columns that only say the time again, such as a year beside the date.</param>
internal sealed record TimeColumns(string Name, Func<Row, string> Label, int[] Columns, int[] Echoes)
{
    /// <param name="candidates">The columns that the user has not named as readings.</param>
    /// <param name="first">The first column after any index.</param>
    public static TimeColumns? Find(Table table, int[] candidates, int first)
    {
        var parts = new SplitTime(table, candidates);
        int[] dated = [.. candidates.Where(column => table.SampleOf(column).Take(1).Any(TimeFormats.IsDate))];
        int[] named = [.. candidates.Where(column => IsNamedAsTime(table, column, first))];
        int[] all = [.. dated.Union(parts.Columns).Union(named).Order()];
        TimeColumns Made(string name, Func<Row, string> label, params int[] columns) =>
            new(name, label, columns, [.. all.Except(columns)]);

        bool IsClock(int column) => table.SampleOf(column).Any() && table.SampleOf(column).All(ClockTimes.IsClock);
        int[] dates = [.. dated.Where(column => !IsClock(column))];
        int[] clocks = [.. dated.Where(IsClock)];
        if (dates.Length == 0 && parts.IsWhole)
        {
            return clocks is [var hour, ..] && !parts.HasHour
                ? Made("time", row => $"{parts.Label(row)} {row.Cells[hour]}", [.. parts.Columns, hour])
                : Made("time", parts.Label, [.. parts.Columns]);
        }

        // A date comes before a named column, and that before a clock or a part that repeats.
        int[] choices =
            dates.Length > 0
                ? dates
                : [.. named.Union(clocks).OrderBy(IsClock).ThenByDescending(column => IsDate(table, column))];
        if (choices.Length == 0)
            return null;
        int main =
            IsDate(table, choices[0]) && dates.Length == 0
                ? choices[0]
                : choices.MaxBy(column =>
                    Math.Min(table.SampleOf(column).Distinct().Count(), dates.Length > 0 ? 2 : int.MaxValue)
                );
        string title = table.Header?[main] is { Length: > 0 } given ? given : "time";
        bool repeats = table.SampleOf(main).Distinct().Count() < table.SampleOf(main).Count();
        if (
            !repeats
            || !(dates.Length > 0 || IsDate(table, main))
            || table.SampleOf(main).Any(cell => cell.Contains(':', StringComparison.Ordinal))
        )
            return Made(title, row => row.Cells[main], main);

        if (clocks is [var clock, ..])
            return Made(title, row => $"{row.Cells[main]} {row.Cells[clock]}", main, clock);
        foreach (
            int column in named.Where(column =>
                column != main
                && !parts.HasHour
                && table.Title(column).Equals("time", StringComparison.OrdinalIgnoreCase)
            )
        )
            parts.UseAsHours(column);
        return parts.HasHour
            ? Made(title, row => $"{row.Cells[main]} {parts.Clock(row)}", [main, .. parts.Columns])
            : Made(title, row => row.Cells[main], main);
    }

    /// <summary>True for a column that is named as dates and holds them as numbers, such as 20240131.</summary>
    private static bool IsDate(Table table, int column) =>
        table.Title(column).ToLowerInvariant() is "date" or "yyyymmdd" or "datum"
        && table.SampleOf(column).All(cell => cell.Length == 8);

    private static bool IsNamedAsTime(Table table, int column, int first)
    {
        if (table.Header?[column] is not { } name || !(ColumnNames.IsTime(name) || ColumnNames.IsPlainlyTime(name)))
            return false;
        if (ColumnNames.IsPlainlyTime(name) || (column == first && column + 1 < table.Width))
            return true;

        // A long table has its columns in any order.
        return name != "T"
            && table.Header.Any(ColumnNames.IsSite)
            && !table.Header.Any(ColumnNames.IsPlainlyTime)
            && table.SampleOf(column).All(Cells.IsWhole);
    }
}
