using DacFast.IO.Arrays;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>Data that a calling program holds. Its times, if it has any, make steps as a file's do.</summary>
internal sealed class MemorySeries : Series
{
    private readonly NamedArray data;
    private readonly int[] readings;
    private readonly TimeAxis? axis;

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
        if (data.RowLabels is { } times)
            axis = new TimeAxis(
                Title,
                new TimeScan(Title, times.Select((label, row) => new Stamp(label, row + 1)), options),
                holdsYears: true,
                options
            );
        HasTimes = axis is not null;
        Gaps = axis?.Gaps ?? 0;
        StepCount = checked(data.Rows + (int)Gaps);
    }

    /// <summary>The row of each step, or -1 for one that the times skip.</summary>
    public IEnumerable<(int Row, string Label)> Rows()
    {
        for (int row = 0; row < data.Rows; row++)
        {
            string label = data.RowLabels?[row] ?? $"{row + 1}";
            foreach (string gap in row > 0 && axis is not null ? axis.Between(data.RowLabels![row - 1], label) : [])
                yield return (-1, gap);
            yield return (row, label);
        }
    }

    public override Series Reopen(ReadOptions options) => new MemorySeries(data, options);

    public override DateTime? Moment(string label) => axis?.Moment(label);

    public override string After(string label, int steps) =>
        axis is null ? base.After(label, steps) : axis.After(label, steps) ?? $"{label} + {steps}";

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
