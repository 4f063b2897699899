using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>Data in a table: a column for each reading, and perhaps an index column and a time column.</summary>
internal sealed class TableSeries : Series
{
    private readonly Table table;
    private readonly TimeColumn? times;
    private readonly int[] readings;
    private readonly int time;

    public TableSeries(Table table, ReadOptions options)
    {
        this.table = table;
        string[]? header = table.Header;
        bool HoldsDates(int column) =>
            table.Sample.FirstOrDefault(row => row.Cells[column].Length > 0).Cells is { } cells
            && TimeFormat.IsDate(cells[column]);

        // R and pandas write their row index under an empty name, which pandas reads back as "Unnamed: 0".
        int first = table.Width > 1 && header?[0] is "" or "Unnamed: 0" or "index" or "...1" && !HoldsDates(0) ? 1 : 0;

        // Anywhere but before other columns, only a plain name marks the time: T may be a temperature.
        bool IsTime(int column) =>
            HoldsDates(column)
            || (
                header?[column] is { } name
                && (
                    column == first && column + 1 < table.Width
                        ? TimeColumn.IsTimeName(name)
                        : name.ToLowerInvariant() is "time" or "date" or "year"
                )
            );
        time = Enumerable.Range(first, table.Width - first).FirstOrDefault(IsTime, -1);
        readings = [.. Enumerable.Range(first, table.Width - first).Where(column => column != time)];
        if (readings.Length == 0)
            throw new InputException($"{table.Name} has a time column but no readings");
        if (time >= 0)
        {
            times = new TimeColumn(table.Name, options);
            TimeName = header?[time] is { Length: > 0 } given ? given : "time";
        }
        Columns = header is null ? null : [.. readings.Select(column => header[column])];
        Width = readings.Length;

        if (TimeName == "T")
            options.Warn($"{table.Name}: the column 'T' is taken as the time; rename it if it is a reading");

        long rows = 0;
        int firstEmpty = 0;
        double index = double.NaN;
        bool skips = false;
        DecimalMarks marks = table.NewMarks();
        foreach (Row row in DataRows())
        {
            times?.See(row.Cells[time], row.Line);
            foreach (int column in readings)
                table.Number(row, column, marks);
            if (first > 0 && time < 0 && Cells.TryNumber(row.Cells[0], out double next))
                (index, skips) = (next, skips || next - index > 1);
            rows = rows + 1;
            firstEmpty = firstEmpty == 0 && IsEmpty(row) ? row.Line : firstEmpty;
        }

        if (rows == 0)
            throw new InputException($"{table.Name} has no rows of data");
        if (firstEmpty > 0)
            options.Warn(
                $"{table.Name}, line {firstEmpty}: a row of empty cells is taken as a step without data; remove such rows if they only separate or pad the table"
            );
        if (skips)
            options.Warn(
                $"{table.Name}: the index column skips numbers, but each row is taken as the next step; name that column time if its gaps are steps without data"
            );
        marks.Finish();
        times?.Finish();
        StepCount = (int)Math.Min(int.MaxValue, rows + (times?.Gaps ?? 0));
    }

    public override IEnumerable<Step> Steps()
    {
        double[] values = new double[Width];
        string? before = null;
        int count = 0;
        foreach (Row row in DataRows())
        {
            string label = times is null ? $"{++count}" : row.Cells[time];
            string place = $"{table.Name}, line {row.Line}";
            foreach (string gap in before is null || times is null ? [] : times.Between(before, label))
            {
                Array.Fill(values, double.NaN);
                yield return new Step(gap, values, place);
            }

            for (int k = 0; k < Width; k++)
                values[k] = table.Number(row, readings[k], null);
            yield return new Step(before = label, values, place);
        }
    }

    private static bool IsEmpty(Row row) => Array.TrueForAll(row.Cells, cell => cell.Length == 0);

    /// <summary>A row of empty cells is a step without data, unless it lacks the label that every other row has.</summary>
    private IEnumerable<Row> DataRows() => table.Rows().Where(row => readings.Length == table.Width || !IsEmpty(row));
}
