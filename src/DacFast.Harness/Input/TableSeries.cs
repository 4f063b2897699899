namespace DacFast.Harness.Input;

/// <summary>Data in a table: an optional index column, an optional time column, then a column for each reading.</summary>
internal sealed class TableSeries : Series
{
    private readonly Table table;
    private readonly TimeColumn? times;
    private readonly int first;

    public TableSeries(Table table, ReadOptions options)
    {
        this.table = table;
        string[]? header = table.Header;
        bool HoldsDates(int column) => table.Sample.FirstOrDefault(row => row.Cells[column].Length > 0).Cells is { } cells && TimeFormat.IsDate(cells[column]);
        bool IsTime(int column) => column + 1 < table.Width && ((header is not null && TimeColumn.IsTimeName(header[column])) || HoldsDates(column));

        // R and pandas write their row index under an empty name, which pandas reads back as "Unnamed: 0".
        if (table.Width > 1 && header?[0] is "" or "Unnamed: 0" or "index" or "...1" && !HoldsDates(0)) first++;
        if (IsTime(first)) (times, TimeName, first) = (new(table.Name, options), header?[first] is { Length: > 0 } name ? name : "time", first + 1);
        (Columns, Width) = (header?[first..], table.Width - first);
        if (Columns is [var only] && first == 0 && only.Length > 1 && HoldsDates(0)) throw new InputException($"{table.Name} has a time column but no readings");

        long rows = 0;
        DecimalMarks marks = table.NewMarks();
        foreach (Row row in DataRows())
        {
            times?.See(row.Cells[first - 1], row.Line);
            for (int k = first; k < table.Width; k++) table.Number(row, k, marks);
            rows++;
        }

        if (rows == 0) throw new InputException($"{table.Name} has no rows of data");
        marks.Finish();
        times?.Finish();
        StepCount = (int)Math.Min(int.MaxValue, rows + (times?.Gaps ?? 0));
    }

    public override IEnumerable<Step> Steps()
    {
        double[] values = new double[Width];
        (string? before, int count) = (null, 0);
        foreach (Row row in DataRows())
        {
            string label = times is null ? $"{++count}" : row.Cells[first - 1], place = $"{table.Name}, line {row.Line}";
            foreach (string gap in before is null || times is null ? [] : times.Between(before, label))
            {
                Array.Fill(values, double.NaN);
                yield return new(gap, values, place);
            }

            for (int k = 0; k < Width; k++) values[k] = table.Number(row, first + k, null);
            yield return new(before = label, values, place);
        }
    }

    /// <summary>A row of empty cells is a step without data, unless it lacks the label that every other row has.</summary>
    private IEnumerable<Row> DataRows() => table.Rows().Where(row => first == 0 || row.Cells.Any(cell => cell.Length > 0));
}
