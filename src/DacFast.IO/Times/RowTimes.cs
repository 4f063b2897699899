using DacFast.Filters;

namespace DacFast.IO.Times;

/// <summary>
/// The steps of rows whose time labels are all at hand, as those of a NetCDF file or of an array are.
/// </summary>
internal sealed class RowTimes
{
    private readonly string[] labels;

    /// <param name="formats">How the labels count time, if the file says.</param>
    public RowTimes(string name, string[] labels, ReadOptions options, IEnumerable<TimeFormat>? formats = null)
    {
        this.labels = labels;
        TimeScan Scan() =>
            new(name, Rows.Select(row => new Stamp(labels[row], row + 1, IsRow: true)), options, formats);
        TimeScan scan = Scan();
        if (scan.IsNewestFirst)
        {
            options.Warn(
                DiagnosticCode.TimeReversed,
                $"{name} has its newest time first, and is filtered from the oldest"
            );
            IsReversed = true;
            scan = Scan();
        }

        Axis = new TimeAxis(name, scan, holdsYears: true, options);
    }

    public TimeAxis Axis { get; }

    public bool IsReversed { get; }

    public int StepCount => checked(labels.Length + (int)Axis.Gaps);

    private IEnumerable<int> Rows =>
        IsReversed ? Enumerable.Range(0, labels.Length).Reverse() : Enumerable.Range(0, labels.Length);

    /// <summary>The row of each step, or -1 for one that the times skip, with its label.</summary>
    public IEnumerable<(int Row, string Label)> Steps()
    {
        string? before = null;
        foreach (int row in Rows)
        {
            foreach (string gap in before is null ? [] : Axis.Between(before, labels[row]))
                yield return (-1, gap);
            yield return (row, before = labels[row]);
        }
    }

    public string After(string label, int steps) => Axis.After(label, steps) ?? $"{label} + {steps}";
}
