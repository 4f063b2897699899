using DacFast.Execution;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// Watches for readings that draw the state beyond the reach of the particles. Each may be so weak that no weight
/// collapses, while together they favour a past that no particle had. For each predictor it adds up how far readings
/// move the mean of its past, in deviations, and lets the sum fade as that past is forgotten.
/// </summary>
internal sealed class LagWatch
{
    /// <summary>Sound runs come this far by chance, so even a few particles give no warning below it.</summary>
    private const double LeastReach = 3.5;

    private readonly Surrogate surrogate;
    private readonly Communicator ranks;
    private readonly Alarm alarm;
    private readonly double[] drifts;

    /// <summary>The readings that this rank follows, in rising order.</summary>
    private readonly int[] own;

    /// <summary>About the largest standard score among the particles.</summary>
    private readonly double reach;

    private LagWatch(Surrogate surrogate, FilterOptions options, int[] owners)
    {
        Observation observation = surrogate.Readings.Observation;
        this.surrogate = surrogate;
        ranks = options.Ranks;
        alarm = new Alarm(surrogate.Readings);
        drifts = new double[surrogate.Centre.Length];
        own = [.. Enumerable.Range(0, drifts.Length).Where(j => owners[observation.Anchor(j)] == ranks.Rank)];
        reach = Math.Max(LeastReach, Math.Sqrt(2 * Math.Log(options.Particles)));
    }

    public Diagnostic? Diagnostic =>
        alarm.HasRung
            ? alarm.Describe(
                DiagnosticCode.ParticlesLag,
                $"by step {alarm.Step} the readings of {alarm.Column} draw the state beyond the reach of the "
                    + "particles, "
                    + "so its estimates lag; look for a jump or too little transition noise, or use more --particles"
            )
            : null;

    /// <summary>
    /// Null under correlated reading noise or a shared scale, where a reading has no gain of its own. Also null under
    /// Gaussian readings of a state that forgets, which cannot lag for long and would pay for the forecasts.
    /// </summary>
    /// <param name="owners">The rank that has each component.</param>
    public static LagWatch? For(StateSpaceModel model, Surrogate surrogate, FilterOptions options, int[] owners)
    {
        bool watches = !surrogate.IsExact || (model.Observation.IsPlainGaussian && model.Remembers);
        return watches ? new LagWatch(surrogate, options, owners) : null;
    }

    /// <summary>Takes a reading once the surrogate is fitted to this forecast of its predictor.</summary>
    public void Advance(int j, PredictorForecast forecast)
    {
        if (ranks.Size > 1 && Array.BinarySearch(own, j) < 0)
            return;
        double variance = Math.Max(forecast.Carried + forecast.Noise, 1e-100);
        double kept = Math.Sqrt(forecast.Carried / variance);
        double gain = 1 - (1 / (1 + (surrogate.Weight[j] * variance)));
        double shift = gain * (surrogate.Centre[j] - forecast.Mean) / Math.Sqrt(variance);
        drifts[j] = kept * (drifts[j] + shift);
        if (Math.Abs(drifts[j]) > reach)
            alarm.Raise(j);
        drifts[j] *= Math.Sqrt(1 - gain);
    }

    public void Close(int step) => alarm.Close(step, ranks);

    public void Persist(IArchive archive)
    {
        if (archive.Version <= 2)
            return;
        archive.TransferShared(drifts, ranks, own);
        alarm.Persist(archive);
    }

    public void Reset()
    {
        Array.Clear(drifts);
        alarm.Reset();
    }
}
