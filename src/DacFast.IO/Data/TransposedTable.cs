using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>A table with a row for each reading and a column for each step.</summary>
internal static class TransposedTable
{
    /// <summary>True where the header ends in a run of times, and no column under it holds any.</summary>
    public static bool Matches(Table table)
    {
        int first = FirstStep(table);
        if (
            table.Header is null
            || table.Width - first < 2
            || Enumerable.Range(0, first).Any(column => table.SampleOf(column).Take(1).Any(TimeFormats.IsDate))
        )
            return false;
        string[] times = [.. table.Header[first..].Select(TimeOf)];
        if (times.All(TimeFormats.IsDate))
            return true;

        // Numbers may also name stations, so they must be evenly spaced, with names to their left.
        bool named = Enumerable
            .Range(0, first)
            .Any(column => table.SampleOf(column).Any() && table.SampleOf(column).All(Cells.IsWord));
        bool years = times.All(time => time is ['1' or '2', _, _, _]);
        return named
            && NumberRuns.IsEven(times)
            && (years || (times.Length > table.Sample.Length && !ColumnNames.IsTime(table.Header[0])));
    }

    /// <summary>The table turned round, held in memory.</summary>
    public static Table Turn(Table table, FillValues fills)
    {
        Row[] rows = [.. table.Rows.Where(row => !row.IsEmpty)];
        int first = FirstStep(table);
        if (rows.Length == 0 || first == table.Width)
            throw new InputException($"{table.Name} has no readings when it is transposed");
        foreach (Row row in rows)
        {
            for (int column = first; column < table.Width; column++)
                fills.Read(table, row, column, null);
        }

        bool IsDistinct(int column) => rows.DistinctBy(row => row.Cells[column]).Count() == rows.Length;
        int label = Enumerable
            .Range(0, first)
            .OrderByDescending(IsDistinct)
            .ThenBy(column => ColumnNames.IsIndex(table.Header?[column] ?? ""))
            .FirstOrDefault(-1);
        string[] names = label < 0 ? Labels.Numbered("y", rows.Length) : [.. rows.Select(row => row.Cells[label])];
        bool timed = table.Header?[first..].All(IsTime) == true;
        Row Step(int column) =>
            new(
                rows[0].Line,
                [
                    timed ? TimeOf(table.Header![column]) : $"{column - first + 1}",
                    .. rows.Select(row => row.Cells[column]),
                ]
            );
        Row[] steps = [.. Enumerable.Range(first, table.Width - first).Select(Step)];
        return new Table(table.Name, ["time", .. names], names.Length + 1, steps, table.NewMarks);
    }

    /// <summary>
    /// The first column of readings: where the header's last run of times starts, or else after the names.
    /// </summary>
    private static int FirstStep(Table table)
    {
        int times = table.Header is null ? 0 : Enumerable.Reverse(table.Header).TakeWhile(IsTime).Count();
        bool HoldsNames(int column) => table.Header?[column] == "" || table.SampleOf(column).Any(Cells.IsWord);
        return times > 1 ? table.Width - times : Enumerable.Range(0, table.Width).TakeWhile(HoldsNames).Count();
    }

    private static bool IsTime(string name) => Cells.IsNumber(TimeOf(name)) || TimeFormats.IsDate(TimeOf(name));

    /// <summary>R puts X before a name that starts with a digit.</summary>
    private static string TimeOf(string name) => name is ['X', >= '0' and <= '9', _, _, _, ..] ? name[1..] : name;
}
