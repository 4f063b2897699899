using OxyPlot.Axes;

namespace DacFast.Harness.Reports;

/// <summary>Labels 1, 2 and 5 in each decade of a short axis, where the powers of ten alone would be too few.</summary>
internal sealed class RoundLogAxis : LogarithmicAxis
{
    public override void GetTickValues(
        out IList<double> majorLabelValues,
        out IList<double> majorTickValues,
        out IList<double> minorTickValues
    )
    {
        double decades = Math.Log10(ActualMaximum / ActualMinimum);
        double[] steps = decades < 2.2 ? [1, 2, 5] : [1];
        majorLabelValues = majorTickValues = [
            .. from power in Enumerable.Range((int)Math.Floor(Math.Log10(ActualMinimum)), (int)decades + 2)
            where power % (1 + (int)(decades / 7)) == 0
            from step in steps
            let value = step * Math.Pow(10, power)
            where value >= ActualMinimum && value <= ActualMaximum
            select value,
        ];
        minorTickValues = [];
    }
}
