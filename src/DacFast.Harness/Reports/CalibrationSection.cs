using DacFast.Harness.Results;

namespace DacFast.Harness.Reports;

/// <summary>The part of a report that shows how well the forecasts fitted the readings.</summary>
internal static class CalibrationSection
{
    public static void Add(Page page, CalibrationSummary calibration, int steps)
    {
        page.Section(
            "Calibration",
            $"Of {calibration.Checked} readings checked, {100 * calibration.Coverage:F1}% lie inside their "
                + "95% one-step forecast interval. If the model and the filter are right, the first plot is flat. "
                + "A U means that the forecasts are too narrow, a hump that they are too wide, "
                + "and a slope that they are biased.",
            [PitHistogram(calibration.Histogram), InTime(calibration.CoverageInTime, steps)]
        );

        page.Paragraph(
            "The readings furthest from their forecasts. Among a thousand, chance alone gives about 3.3 deviations."
        );
        IEnumerable<string[]> readings = calibration.WorstReadings.Select(far =>
            new[] { far.Time, far.Column, $"{far.Value:G6}", $"{far.Deviations:F1}" }
        );
        page.Table(new TextTable(["time", "column", "reading", "deviations"], [.. readings], 2));
        IEnumerable<string[]> columns = calibration.WorstColumns.Select(column =>
            new[] { column.Column, $"{100 * column.Coverage:F0}%" }
        );
        page.Table(new TextTable(["column that fits badly", "inside the 95% interval"], [.. columns], 1));
    }

    private static Chart PitHistogram(double[] shares)
    {
        double bins = shares.Length;
        (double, double, double)[] bars =
        [
            .. shares.SelectMany(
                (share, k) => new[] { (k / bins, 0.0, share * bins), ((k + 1) / bins, 0.0, share * bins) }
            ),
        ];
        return new Chart("Readings in their forecasts", new Scale("chance of a smaller reading"), new Scale("density"))
            .Band("readings", 0, bars)
            .Line("expected", -1, [(0, 1), (1, 1)]);
    }

    private static Chart InTime(double?[] coverages, int steps) =>
        new Chart("Coverage over the run", new Scale("step", Whole: true), new Scale("share inside the 95% interval"))
            .Line(
                "coverage",
                0,
                coverages.Select(
                    (coverage, k) => (((k + 0.5) * steps / coverages.Length) + 0.5, coverage ?? double.NaN)
                )
            )
            .Line("expected", -1, [(1, 0.95), (steps, 0.95)]);
}
