using DacFast.Filters;
using DacFast.IO.Arrays;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>Data that a calling program holds. Its times, if it has any, make steps as a file's do.</summary>
internal sealed class MemorySeries : Series
{
    private readonly NamedArray data;
    private readonly int[] readings;
    private readonly RowTimes? times;
    private readonly string[]? later;

    public MemorySeries(NamedArray data, ReadOptions options)
    {
        const string Title = "the data";
        this.data = data;
        Name = Title;
        int[] inputs = Labels.Find(data.ColumnLabels ?? [], options.InputColumns);
        readings = ColumnChoice.Resolve(options.Columns, data.ColumnLabels, data.Columns, Title)
            ?? [.. Enumerable.Range(0, data.Columns).Except(inputs)];
        if (data.Rows == 0 || readings.Length == 0)
            throw new InputException("the data is empty");
        if (Array.FindIndex(data.Values, double.IsInfinity) is >= 0 and var at)
            throw new InputException(
                $"{Title}, row {(at / data.Columns) + 1}, column {(at % data.Columns) + 1}: "
                    + "the value is not finite; a missing value is NaN"
            );
        Columns = data.ColumnLabels is { } names ? Array.ConvertAll(readings, k => names[k]) : null;
        Width = readings.Length;
        if (data.RowLabels is { } labels)
            times = new RowTimes(Title, labels, options);
        else if (options.Calendar is not null)
            throw new InputException("the data has no times, which a calendar needs");

        // The bindings hand back rows in the order that they were given.
        if (times?.IsReversed == true)
            throw new InputException("the data has its newest time first; sort its rows by time");
        if (data.Corner == "T")
            options.Warn(
                DiagnosticCode.LayoutAssumed,
                "the column 'T' is taken as the time; if it is a reading, give it another name or place"
            );
        HasTimes = times is not null;
        Gaps = times?.Axis.Gaps ?? 0;
        StepCount = times?.StepCount ?? data.Rows;
        later = Gaps == 0 && options.Calendar is null ? options.LaterTimes : null;
    }

    /// <summary>The readings that are not missing.</summary>
    public long SeenCount => Steps().Sum(step => (long)step.Values.Count(value => !double.IsNaN(value)));

    /// <summary>The row of each step, or -1 for one that the times skip.</summary>
    public IEnumerable<(int Row, string Label)> Rows() =>
        times?.Steps() ?? Enumerable.Range(0, data.Rows).Select(row => (row, $"{row + 1}"));

    public override Series Reopen(ReadOptions options) => new MemorySeries(data, options);

    public override DateTime? Moment(string label) => times?.Axis.Moment(label);

    public override string After(string label, int steps) =>
        later?.ElementAtOrDefault(steps - 1) ?? times?.After(label, steps) ?? base.After(label, steps);

    public override IEnumerable<Step> Steps()
    {
        double[] values = new double[Width];
        foreach ((int row, string label) in Rows())
        {
            for (int k = 0; k < values.Length; k++)
                values[k] = row < 0 ? double.NaN : data.Values[(row * data.Columns) + readings[k]];
            yield return new Step(label, values, row < 0 ? Name : $"{Name}, row {row + 1}");
        }
    }
}
