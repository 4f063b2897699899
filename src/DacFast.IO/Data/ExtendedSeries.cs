namespace DacFast.IO.Data;

/// <summary>Data followed by steps without readings, whose times continue its calendar.</summary>
internal sealed class ExtendedSeries : Series
{
    private readonly Series data;

    public ExtendedSeries(Series data, int ahead)
    {
        this.data = data;
        Columns = data.Columns;
        TimeName = data.TimeName;
        HasTimes = data.HasTimes;
        IsReversed = data.IsReversed;
        Gaps = data.Gaps;
        Width = data.Width;
        StepCount =
            (long)data.StepCount + ahead <= int.MaxValue
                ? data.StepCount + ahead
                : throw new InputException("--ahead is too large");
    }

    public override NetCdfSeries? Gridded => data.Gridded;

    public override DateTime? Moment(string label) => data.Moment(label);

    public override IEnumerable<Step> Steps()
    {
        string last = "";
        foreach (Step step in data.Steps())
        {
            last = step.Label;
            yield return step;
        }

        double[] missing = [.. Enumerable.Repeat(double.NaN, Width)];
        for (int k = 1; k <= StepCount - data.StepCount; k++)
            yield return new Step(data.After(last, k), missing, $"step {k} after the data") { IsAhead = true };
    }
}
