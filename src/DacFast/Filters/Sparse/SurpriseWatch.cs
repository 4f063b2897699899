using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <summary>
/// Watches for readings that their forecasts cannot explain. They put the state in the forecast's far tail, where a
/// Gaussian law says little of the true one.
/// </summary>
internal sealed class SurpriseWatch(Readings readings, SparseLayout layout)
{
    private const double OutlierDeviations = 10;

    /// <summary>A reading is far if its chance is below this even two deviations from its forecast.</summary>
    private const double Far = 0.01;

    /// <summary>A run of far readings is a surprise once the product of their chances is below this.</summary>
    private const double Unlikely = 1e-9;

    /// <summary>For each of this rank's readings, minus the log of that product.</summary>
    private readonly double[] runs = new double[readings.Seen.Length];

    private readonly Alarm alarm = new(readings);

    public Diagnostic? Diagnostic =>
        (alarm.Step, readings.Family.IsGaussian) switch
        {
            (0, _) => null,
            (_, true) => alarm.Describe(
                DiagnosticCode.Outlier,
                $"a reading at step {alarm.Step} in {alarm.Column} lies over {OutlierDeviations} deviations "
                    + "from its forecast, and the estimates chase it; "
                    + "look for an outlier, which the student-t family allows for"
            ),
            _ => alarm.Describe(
                DiagnosticCode.Outlier,
                $"by step {alarm.Step} the readings of {alarm.Column} lie far from their forecasts, "
                    + "so its estimates may lag or overshoot; "
                    + "look for a jump, an outlier among the first readings, or too little transition noise"
            ),
        };

    public void Observe(int step, ReadingFactors factors)
    {
        // One scale for all readings makes a single step's outliers no surprise.
        if (alarm.HasRung || readings.Family.SharesScale)
            return;
        layout.Sweeps.Each(layout.OwnReadings, (self: this, readings, factors), static (s, j) =>
        {
            if (s.readings.Seen[j] && s.self.IsSurprise(j, s.factors.Forecasts[j], s.factors.ForecastVariances[j]))
                s.self.alarm.Raise(j);
        });
        alarm.Close(step, layout.Ranks);
    }

    public void Persist(IArchive archive)
    {
        archive.TransferShared(runs, layout.Ranks, layout.OwnReadings);
        alarm.Persist(archive);
    }

    public void Reset()
    {
        Array.Clear(runs);
        alarm.Reset();
    }

    private bool IsSurprise(int j, double predictor, double variance)
    {
        if (readings.Family.IsGaussian)
            return Math.Abs(predictor) > OutlierDeviations * Math.Sqrt(variance + readings.Observation.Noise.Scales[j]);

        double reach = 2 * Math.Sqrt(Math.Max(0, variance));
        Reading reading = readings[j];
        Reading justBelow = reading with { Value = Math.BitDecrement(reading.Value) };
        Family family = readings.Family;
        double atMost = Math.Max(
            family.Distribution(reading, predictor - reach),
            family.Distribution(reading, predictor + reach)
        );
        double atLeast =
            1
            - Math.Min(
                family.Distribution(justBelow, predictor - reach),
                family.Distribution(justBelow, predictor + reach)
            );
        double chance = Math.Min(atMost, atLeast);
        runs[j] = chance < Far ? runs[j] - Math.Log(Math.Max(chance, 1e-300)) : 0;
        return runs[j] > -Math.Log(Unlikely);
    }
}
