using DacFast.Filters;

namespace DacFast.Inference;

/// <summary>
/// Says what is wrong with a run's forecasts, if they are off by more than chance and by enough to matter.
/// </summary>
internal static class CalibrationVerdict
{
    /// <summary>With fewer steps, a wide initial law alone would make the forecasts look too wide.</summary>
    private const int FewestStepsForWidth = 20;

    /// <param name="column">Names a reading.</param>
    /// <param name="time">Names a step, counted from 1.</param>
    /// <param name="remedy">How to rule out the filter itself as the cause, if it can be.</param>
    public static Diagnostic? Of(
        Calibration calibration,
        Func<int, string> column,
        Func<int, string> time,
        string remedy
    )
    {
        StepAverage outside = calibration.Outside;
        string widen = $"raise the transition or reading noise, and check the dynamics and the family{remedy}";
        if (outside.IsAbove(0.05, 0.05, 0.05 * 0.95))
        {
            string since = calibration.LostFrom > 1 ? $", and few from {time(calibration.LostFrom)} on" : "";
            return new Diagnostic(
                DiagnosticCode.IntervalsTooNarrow,
                $"only {Percent(1 - outside.Mean)} of the readings lie inside their 95% forecast intervals{since}, "
                    + $"so the model is wrong or the filter has lost the state; {widen}"
            )
            {
                Step = calibration.LostFrom > 0 ? calibration.LostFrom : null,
            };
        }

        if (calibration.LostFrom > 0)
            return new Diagnostic(
                DiagnosticCode.StateLost,
                $"for a stretch from {time(calibration.LostFrom)} most readings lie outside their 95% forecast "
                    + "intervals, so the estimates there are not to be trusted; "
                    + $"look for a change in the data, or {widen}"
            )
            {
                Step = calibration.LostFrom,
            };

        if (calibration.Persistence.IsAbove(0, 0.25, 1))
            return new Diagnostic(
                DiagnosticCode.ErrorsPersist,
                "forecast errors persist from step to step "
                    + $"(their mean product is {calibration.Persistence.Mean:F2}, where 0 is right), "
                    + "so the estimates lag; "
                    + $"look for a trend, season or offset that the model lacks, or raise the transition noise{remedy}"
            );
        if (calibration.Central.Steps >= FewestStepsForWidth && calibration.Central.IsAbove(0.5, 0.2, 0.25))
            return new Diagnostic(
                DiagnosticCode.IntervalsTooWide,
                $"{Percent(calibration.Central.Mean)} of the readings lie inside their 50% forecast intervals, "
                    + "so the variances are too large; lower the transition or reading noise"
            );
        if (calibration.Persistence.IsFar(0, 0.25, 1))
            return new Diagnostic(
                DiagnosticCode.ErrorsAlternate,
                $"forecast errors alternate in sign (their mean product is {calibration.Persistence.Mean:F2}, "
                    + "where 0 is right), so the estimates chase noise; raise the reading noise, "
                    + "or lower the transition's"
            );
        if (WorstColumns(calibration) is not [var worst, .. var others])
            return null;
        string more = others.Length > 0 ? $" and {others.Length} more" : "";
        return new Diagnostic(
            DiagnosticCode.ColumnMisfit,
            $"the readings of {column(worst)}{more} do not fit their forecasts; "
                + "check their units, offset and noise, and whether they are stuck"
        )
        {
            Reading = worst,
        };
    }

    /// <summary>
    /// The readings that are outside their intervals, in the middle of them or on one side, far more often than chance
    /// allows among so many. The worst is first.
    /// </summary>
    public static int[] WorstColumns(Calibration calibration)
    {
        double[] counts = calibration.CheckedByReading;
        static double Term(double share, double expected) => share == 0 ? 0 : share * Math.Log(share / expected);

        // Chernoff's bound on the binomial tail, for a share that is large enough to matter.
        double Excess(int j, double hits, double expected, double least) =>
            hits > least * counts[j]
                ? counts[j] * (Term(hits / counts[j], expected) + Term(1 - (hits / counts[j]), 1 - expected))
                : 0;
        double Surprise(int j) =>
            Math.Max(
                Math.Max(
                    Excess(j, calibration.OutsideByReading[j], 0.05, 0.25),
                    Excess(j, calibration.CentralByReading[j], 0.5, 0.9)
                ),
                Excess(j, Math.Max(calibration.AboveByReading[j], counts[j] - calibration.AboveByReading[j]), 0.5, 0.8)
            );
        return
        [
            .. Enumerable
                .Range(0, counts.Length)
                .Where(j => Surprise(j) > Math.Log(1e4 * counts.Length))
                .OrderByDescending(Surprise),
        ];
    }

    private static string Percent(double share) => $"{100 * share:F0}%";
}
