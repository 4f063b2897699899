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

    private readonly Readings readings;
    private readonly double[] linear;
    private readonly double[] quadratic;
    private readonly double[] cubic;
    private readonly TiltedLaw[] posteriors;

    /// <summary>The share of each predictor's posterior precision that its own reading gives.</summary>
    private readonly double[] shares;

    /// <summary>The step of the first harmful error, from 1, or else 0.</summary>
    private int firstStep;
    private bool hasSeenOne;

    private SkewWatch(Readings readings)
    {
        int p = readings.Seen.Length;
        this.readings = readings;
        linear = new double[p];
        quadratic = new double[p];
        cubic = new double[p];
        posteriors = new TiltedLaw[p];
        shares = new double[p];
    }

    public string? Doubt =>
        firstStep == 0
            ? null
            : $"near step {firstStep} a filtered estimate may be off by over a deviation, and the log-likelihood with "
                + "it, since earlier readings such as a run of zeros left a skewed law that a Gaussian one cannot "
                + "follow; smooth with the dense ep, which goes back to those readings, or narrow a wide [initial]";

    /// <summary>Null where readings leave no steady skew, or where a simulator hides how much is forgotten.</summary>
    public static SkewWatch? For(StateSpaceModel model, Readings readings) =>
        readings.Family.IsLogConcave && !model.Dynamics.IsRandom ? new SkewWatch(readings) : null;

    /// <summary>Notes a reading's latest match. The last of a step counts.</summary>
    public void Record(int j, FactorMatch match)
    {
        posteriors[j] = match.Posterior;
        shares[j] = match.Factor.Bend * match.Posterior.Variance;
    }

    /// <summary>Carries a reading's weights through a step.</summary>
    /// <param name="forecast">The variance of the predictor's forecast.</param>
    /// <param name="noise">The part of that which the step's own noise brings.</param>
    public void Advance(int j, double forecast, double noise)
    {
        // The rest is taken to come from the same predictor a step before, which can only overstate what is kept.
        double kept = Math.Sqrt(Math.Max(0, 1 - (noise / forecast)));
        linear[j] *= kept;
        quadratic[j] *= kept * kept;
        cubic[j] *= kept * kept * kept;
        if (!readings.Seen[j])
            return;

        // The old score is shift + scale times the new one.
        double shift = posteriors[j].Mean / Math.Sqrt(forecast);
        double ratio = Math.Min(1, posteriors[j].Variance / forecast);
        double scale = Math.Sqrt(ratio);
        linear[j] = scale * (linear[j] + (2 * shift * quadratic[j]) + (3 * cubic[j] * ((shift * shift) + ratio - 1)));
        quadratic[j] = ratio * (quadratic[j] + (3 * shift * cubic[j]));
        cubic[j] = (scale * ratio * cubic[j]) + (Multiplicity(j, 1 - ratio) * posteriors[j].Skew / 6);
        if (Math.Abs(linear[j]) > Harmful)
            hasSeenOne = true;
    }

    /// <summary>Ends a zero-based step, once each rank has advanced its own readings.</summary>
    public void Close(int step, Communicator ranks)
    {
        if (firstStep == 0 && ranks.Any(hasSeenOne))
            firstStep = step + 1;
    }

    public void Persist(IArchive archive, Communicator ranks, int[] own)
    {
        archive.TransferShared(linear, ranks, own);
        archive.TransferShared(quadratic, ranks, own);
        archive.TransferShared(cubic, ranks, own);
        firstStep = (int)archive.Transfer(firstStep);
    }

    public void Reset()
    {
        Array.Clear(linear);
        Array.Clear(quadratic);
        Array.Clear(cubic);
        firstStep = 0;
        hasSeenOne = false;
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
