using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A Gaussian factor exp(pull h - bend h^2 / 2) for each reading, where h is its predictor less the forecast of that.
/// They are exact for Gaussian readings. For other families expectation propagation fits them: take a factor out of the
/// posterior, put the true density in, and match the mean and variance.
/// </summary>
internal sealed class ReadingFactors
{
    private const double Damping = 0.8;

    private readonly Readings readings;
    private readonly double[] forecasts;
    private readonly double[] forecastVariances;

    public ReadingFactors(Readings readings)
    {
        int p = readings.Seen.Length;
        this.readings = readings;
        forecasts = new double[p];
        forecastVariances = new double[p];
        Bends = new double[p];
        Pulls = new double[p];
    }

    /// <summary>Under correlated noise these are 1, and the readings' coupling takes their place.</summary>
    public double[] Bends { get; }

    public double[] Pulls { get; }

    /// <summary>Each reading's predictor at the forecast's mean.</summary>
    public ReadOnlySpan<double> Forecasts => forecasts;

    /// <summary>Sets each factor from its reading's own forecast.</summary>
    public void Start(SparseForecast forecast)
    {
        Matrix design = readings.Observation.Matrix;
        for (int j = 0; j < forecasts.Length; j++)
            forecasts[j] = design.Dot(j, forecast.Mean) + readings.Bias[j];
        for (int j = 0; j < forecasts.Length; j++)
        {
            if (readings.Family.IsGaussian || !readings.Seen[j])
            {
                Bends[j] = readings.Weight[j];
                Pulls[j] = -(readings.Coupling?.Dot(j, forecasts) ?? (Bends[j] * forecasts[j]));
                continue;
            }

            forecastVariances[j] = Math.Max(forecast.Variance(design, j), 1e-100);
            (double centre, Bends[j]) = readings.Family.Approximate(readings[j], forecasts[j], forecastVariances[j], 1);
            Pulls[j] = Bends[j] * (centre - forecasts[j]);
        }
    }

    /// <summary>
    /// Refits a factor, given the posterior mean and variance of its h. Returns the reading's term of the log evidence,
    /// and how far the posterior was from the matched moments, in its own deviations.
    /// </summary>
    public (double LogEvidence, double Miss) Refit(int j, double mean, double variance, Quadrature quadrature)
    {
        // The other readings can only narrow the forecast, which bounds what rounding may do to the difference.
        double cavityVariance = 1 / Math.Max((1 / variance) - Bends[j], 1 / forecastVariances[j]);
        double offset = cavityVariance * ((Bends[j] * mean) - Pulls[j]);
        double cavityMean = mean + offset;
        (double logMass, double shift, double matched) = quadrature.Tilt(
            readings.Family,
            readings[j],
            forecasts[j] + cavityMean,
            cavityVariance
        );
        double evidence =
            logMass + (0.5 * (Math.Log(1 + (Bends[j] * cavityVariance)) + (offset * offset / cavityVariance)));

        // A reading that may be an outlier can ask for a negative bend, which no sparse factor could take.
        double bend = Math.Max(0, (1 / matched) - (1 / cavityVariance));
        double pull = (bend * (cavityMean + shift)) + (shift / cavityVariance);
        double miss =
            (Math.Abs(offset + shift) / Math.Sqrt(matched))
            + (Math.Abs(bend - Bends[j]) * Math.Min(variance, matched) / 2);
        Bends[j] += Damping * (bend - Bends[j]);
        Pulls[j] += Damping * (pull - Pulls[j]);
        return (evidence, miss);
    }
}
