using DacFast.Execution;
using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <summary>
/// Estimates the error that comes of keeping a Gaussian law where the readings leave a skewed one, as a run of zero
/// counts does. For each reading's predictor it follows the log of the true density over the Gaussian one, to first
/// order, as a sum of the first three Hermite polynomials in the standard score. The first one's weight is then the
/// error of the mean, in deviations.
/// </summary>
internal sealed class SkewWatch
{
    /// <summary>An error of this many deviations is worth a warning.</summary>
    private const double Harmful = 1;

    /// <summary>
    /// So is this error in one reading's log density. The reading then lies so far out that the first order understates
    /// the error of the mean.
    /// </summary>
    private const double HarmfulEvidence = 4;

    /// <summary>Noise counts as fleeting by the share of it that is gone after this many steps.</summary>
    private const int Horizon = 20;

    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly Alarm alarm;
    private readonly double[] linear;
    private readonly double[] quadratic;
    private readonly double[] cubic;
    private readonly TiltedLaw[] posteriors;

    /// <summary>The share of each predictor's posterior precision that its own reading gives.</summary>
    private readonly double[] shares;

    private SkewWatch(StateSpaceModel model, Readings readings)
    {
        int p = readings.Seen.Length;
        this.model = model;
        this.readings = readings;
        alarm = new Alarm(readings);
        linear = new double[p];
        quadratic = new double[p];
        cubic = new double[p];
        posteriors = new TiltedLaw[p];
        shares = new double[p];
    }

    public Diagnostic? Diagnostic =>
        alarm.HasRung
            ? alarm.Describe(
                DiagnosticCode.SkewedPosterior,
                $"from step {alarm.Step} the filtered estimates for {alarm.Column} may be off by over a deviation, "
                    + "and forecasts and the log-likelihood with them, "
                    + "since a run of readings that only bound the state "
                    + "left a skewed law that a Gaussian one cannot follow; "
                    + "the states that smooth gives with the dense ep are free of this error"
            )
            : null;

    /// <summary>Null where readings leave no steady skew, or where a simulator hides how much is forgotten.</summary>
    public static SkewWatch? For(StateSpaceModel model, Readings readings) =>
        readings.Family.IsLogConcave && !model.Dynamics.IsRandom ? new SkewWatch(model, readings) : null;

    /// <summary>Notes a reading's latest match. The last of a step counts.</summary>
    public void Record(int j, FactorMatch match)
    {
        posteriors[j] = match.Posterior;
        shares[j] = match.Factor.Precision * match.Posterior.Variance;
    }

    /// <summary>Carries a reading's weights through a step.</summary>
    /// <param name="step">From 0.</param>
    /// <param name="forecast">The variance of the predictor's forecast.</param>
    /// <param name="noise">The part of that which the step's own noise brings.</param>
    public void Advance(int j, int step, double forecast, double noise)
    {
        // The weights belong to the predictor less its fleeting noise, which is taken to have been the same thing a
        // step before, less the noise that lasts. That can only overstate what is kept.
        double lasting = Math.Max(1e-12, 1 - (Math.Min(noise, FleetingNoise(j, step)) / forecast));
        double kept = Math.Sqrt(Math.Max(0, 1 - (noise / forecast)) / lasting);
        linear[j] *= kept;
        quadratic[j] *= kept * kept;
        cubic[j] *= kept * kept * kept;
        if (!readings.Seen[j])
            return;

        // The old score is shift + scale times the new one.
        double shift = posteriors[j].Mean * Math.Sqrt(lasting / forecast);
        double gained = Math.Max(0, 1 - (posteriors[j].Variance / forecast));
        double ratio = Math.Max(1e-100, 1 - (lasting * gained));
        double scale = Math.Sqrt(ratio);
        double correlation = Math.Sqrt(lasting * (1 - gained) / ratio);
        double skew = Multiplicity(j, gained) * posteriors[j].Skew * correlation * correlation * correlation;
        double evidence =
            (shift * linear[j])
            + (quadratic[j] * ((shift * shift) + ratio - 1))
            + (cubic[j] * shift * ((shift * shift) + (3 * (ratio - 1))));
        linear[j] = scale * (linear[j] + (2 * shift * quadratic[j]) + (3 * cubic[j] * ((shift * shift) + ratio - 1)));
        quadratic[j] = ratio * (quadratic[j] + (3 * shift * cubic[j]));
        cubic[j] = (scale * ratio * cubic[j]) + (skew / 6);
        if (Math.Abs(linear[j]) > Harmful || Math.Abs(evidence) > HarmfulEvidence)
            alarm.Raise(j);
    }

    /// <summary>Ends a zero-based step, once each rank has advanced its own readings.</summary>
    public void Close(int step, Communicator ranks) => alarm.Close(step, ranks);

    public void Persist(IArchive archive, Communicator ranks, int[] own)
    {
        archive.TransferShared(linear, ranks, own);
        archive.TransferShared(quadratic, ranks, own);
        archive.TransferShared(cubic, ranks, own);
        alarm.Persist(archive);
    }

    public void Reset()
    {
        Array.Clear(linear);
        Array.Clear(quadratic);
        Array.Clear(cubic);
        alarm.Reset();
    }

    /// <summary>
    /// The variance that a step's noise gives a predictor through components which forget sooner than its others, as
    /// overdispersion does beside a level. A component's memory is judged by the size of its row of the dynamics.
    /// </summary>
    private double FleetingNoise(int j, int step)
    {
        ReadOnlySpan<int> components = readings.Observation.Matrix.Columns(j);
        if (components.Length < 2 || model.Dynamics.Matrix is not { } dynamics)
            return 0;
        double Memory(int i) => Math.Min(1, TensorPrimitives.SumOfMagnitudes(dynamics.Values(i)));
        double longest = 1e-100;
        foreach (int i in components)
            longest = Math.Max(longest, Memory(i));

        ReadOnlySpan<double> weights = readings.Observation.Matrix.Values(j);
        double[] variances = model.NoiseAt(step).Scales;
        double sum = 0;
        for (int k = 0; k < components.Length; k++)
        {
            double forgotten = 1 - Math.Pow(Memory(components[k]) / longest, Horizon);
            sum += forgotten * weights[k] * weights[k] * variances[components[k]];
        }

        return sum;
    }

    /// <summary>
    /// How many readings like this one a step is worth. Others of the same components skew the law as it does.
    /// </summary>
    /// <param name="gained">The share of the predictor's posterior precision that all the step's readings give.</param>
    private double Multiplicity(int j, double gained)
    {
        int fewest = readings.Seen.Length;
        foreach (int i in readings.Observation.Matrix.Columns(j))
            fewest = Math.Min(fewest, readings.Observation.Readers.Columns(i).Length);
        return shares[j] > 0 ? Math.Min(fewest, gained / shares[j]) : 1;
    }
}
