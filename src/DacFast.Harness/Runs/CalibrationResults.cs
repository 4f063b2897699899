using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.Inference;
using DacFast.IO;

namespace DacFast.Harness.Runs;

/// <summary>Puts a run's calibration into the user's own names of columns and times.</summary>
internal sealed class CalibrationResults
{
    private const int MostColumns = 10;

    private readonly FilterJob job;
    private readonly Calibration calibration;
    private readonly Dictionary<int, string> times;

    public CalibrationResults(FilterJob job, Calibration calibration)
    {
        HashSet<int> named = [calibration.LostFrom, .. calibration.Worst.Select(reading => reading.Step)];
        this.job = job;
        this.calibration = calibration;
        times = job
            .Data.Steps()
            .Take(named.Max())
            .Select((step, t) => (Step: t + 1, step.Label))
            .Where(step => named.Contains(step.Step))
            .ToDictionary();
    }

    /// <summary>Null if no reading was seen.</summary>
    public CalibrationSummary? Summary() =>
        calibration.Outside.Count == 0
            ? null
            : new()
            {
                Coverage = 1 - calibration.Outside.Mean,
                HalfCoverage = calibration.Central.Mean,
                Persistence = calibration.Persistence.Count == 0 ? null : calibration.Persistence.Mean,
                Checked = (long)calibration.Outside.Count,
                Histogram =
                [
                    .. calibration.Histogram.Select(count => Math.Round(count / calibration.Outside.Count, 4)),
                ],
                CoverageInTime =
                [
                    .. calibration.OutsideByPeriod.Zip(calibration.CheckedByPeriod, (outside, all) =>
                        all == 0 ? null : (double?)Math.Round(1 - (outside / all), 4)
                    ),
                ],
                WorstReadings =
                [
                    .. calibration.Worst.Select(far => new WorstReading(
                        times[far.Step],
                        Column(far.Reading),
                        far.Value,
                        Math.Round(Math.Clamp(far.Deviations, -1e15, 1e15), 2)
                    )),
                ],
                WorstColumns =
                [
                    .. CalibrationVerdict
                        .WorstColumns(calibration)
                        .Take(MostColumns)
                        .Select(j => new WorstColumn(
                            Column(j),
                            1 - (calibration.OutsideByReading[j] / calibration.CheckedByReading[j])
                        )),
                ],
            };

    public Diagnostic? Warning() =>
        CalibrationVerdict.Of(
            calibration,
            j => InputException.Quote(Column(j)),
            step => $"time {times[step]}",
            Catalogue.Find(job.Filter).Samples(job.Problem.Model)
                ? "; to rule out the filter, use more --particles"
                    + (job.FilterReason is null ? " or --filter auto" : "")
                : ""
        );

    public string Column(int reading) => job.Data.Columns?[reading] ?? $"{reading + 1}";
}
