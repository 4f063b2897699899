using DacFast.Filters;
using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>Data in a text table, brought to a row for each step with the oldest first.</summary>
internal sealed class TableSeries : Series
{
    /// <summary>A table of up to this many cells is parsed only once.</summary>
    private const int MostKeptCells = 1 << 20;

    /// <summary>What a row's label and place weigh, in cells.</summary>
    private const int RowOverhead = 32;

    private readonly Table table;
    private readonly FillValues fills;
    private readonly int[] readings;
    private readonly Func<Row, string>? label;
    private readonly IEnumerable<Row> rows;
    private readonly TimeAxis? axis;
    private List<Step>? kept;

    private TableSeries(WideTable wide, FillValues fills, ReadOptions options)
    {
        table = wide.Table;
        readings = WithoutInputs(wide, options);
        rows = wide.Rows;
        label = wide.Time?.Label;
        this.fills = fills;
        if (readings.Length == 0)
            throw new InputException($"{table.Name} has {(label is null ? "" : "a time column but ")}no readings");
        Columns = table.Header is null ? null : [.. readings.Select(column => table.Header[column])];
        Width = readings.Length;
        TimeName = wide.Time?.Name ?? TimeName;
        if (TimeName == "T")
            options.Warn(
                DiagnosticCode.LayoutAssumed,
                $"{table.Name}: the column 'T' is taken as the time; if it is a reading, name it in --columns"
            );

        long count = CheckRows(options);
        if (wide.Scan is { } scan)
            axis = new TimeAxis(
                table.Name,
                scan,
                TimeName.StartsWith("year", StringComparison.OrdinalIgnoreCase),
                options
            );
        else if (options.Calendar is not null)
            throw new InputException($"{table.Name} has no time column, which --calendar needs");
        HasTimes = label is not null;
        IsReversed = wide.IsReversed;
        Gaps = axis?.Gaps ?? 0;
        StepCount = (int)Math.Min(int.MaxValue, count + Gaps);
    }

    public static TableSeries Read(TextFile file, ReadOptions options)
    {
        var fills = new FillValues(options.Missing);
        Table table = TableFile.Read(file, options, rows => NumericHeader.Decide(rows, file.Name, options.Warn));
        return new TableSeries(WideTable.From(table, fills, options), fills, options);
    }

    public override DateTime? Moment(string label) => axis?.Moment(label);

    public override string After(string label, int steps) =>
        HasTimes ? axis?.After(label, steps) ?? $"{label} + {steps}" : base.After(label, steps);

    public override IEnumerable<Step> Steps()
    {
        double[] values = new double[Width];
        string? before = null;
        foreach (Step step in kept ?? Parse(null).Select(parsed => parsed.Step))
        {
            foreach (string gap in before is null || axis is null ? [] : axis.Between(before, step.Label))
            {
                Array.Fill(values, double.NaN);
                yield return new Step(gap, values, step.Place);
            }

            step.Values.CopyTo(values, 0);
            yield return step with
            {
                Values = values,
            };
            before = step.Label;
        }
    }

    /// <summary>A column that the model takes as an input is no reading, unless it is named as one.</summary>
    private static int[] WithoutInputs(WideTable wide, ReadOptions options) =>
        options.Columns.Length > 0
            ? wide.Readings
            : [.. wide.Readings.Except(Labels.Find(wide.Table.Header ?? [], options.InputColumns))];

    /// <summary>A step for each row. The array of values is reused.</summary>
    private IEnumerable<(Row Row, Step Step)> Parse(DecimalMarks? marks)
    {
        double[] values = new double[Width];
        foreach ((int index, Row row) in rows.Index())
        {
            for (int k = 0; k < values.Length; k++)
                values[k] = fills.Read(table, row, readings[k], marks);
            yield return (
                row,
                new Step(label?.Invoke(row) ?? $"{index + 1}", values, $"{table.Name}, line {row.Line}")
            );
        }
    }

    /// <summary>Reads every cell once, and returns the number of rows.</summary>
    private long CheckRows(ReadOptions options)
    {
        DecimalMarks marks = table.NewMarks();
        var watch = new FillWatch(Width);
        kept = [];
        long count = 0;
        int firstEmpty = 0;
        foreach ((Row row, Step step) in Parse(marks))
        {
            watch.See(step);
            if (count * (Width + RowOverhead) > MostKeptCells)
                kept = null;
            kept?.Add(step with { Values = [.. step.Values] });
            if (firstEmpty == 0 && row.IsEmpty)
                firstEmpty = row.Line;
            count++;
        }

        if (count == 0)
            throw new InputException($"{table.Name} has no rows of data");
        if (firstEmpty > 0)
            options.Warn(
                DiagnosticCode.EmptyRow,
                $"{table.Name}, line {firstEmpty}: a row of empty cells is taken as a step without data; "
                    + "remove such rows if they only separate or pad the table"
            );
        marks.Finish();
        foreach (string warning in watch.Warnings())
            options.Warn(DiagnosticCode.FillValue, warning);
        return count;
    }
}
