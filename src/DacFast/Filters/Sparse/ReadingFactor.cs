using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <param name="LogEvidence">The reading's term of the log evidence, taken at the posterior mean.</param>
/// <param name="Miss">How far the posterior was from the matched moments, in its own deviations.</param>
internal readonly record struct FactorMatch(ReadingFactor Factor, double LogEvidence, double Miss)
{
    /// <summary>The law of h without this reading.</summary>
    public (double Mean, double Variance) Cavity { get; init; }

    /// <summary>The law of h with this reading's true density in place of its factor.</summary>
    public TiltedLaw Posterior { get; init; }
}

/// <summary>
/// The factor exp(Shift h - Precision h^2 / 2) that stands in for a reading, where h is its predictor less the forecast
/// of that. These are the natural parameters of a site in expectation propagation (Minka 2001; Seeger 2005).
/// </summary>
internal readonly record struct ReadingFactor(double Precision, double Shift)
{
    /// <summary>
    /// One move of expectation propagation: take the factor out of the posterior, put the true density in, and find the
    /// factor that matches the mean and variance.
    /// </summary>
    /// <param name="forecast">The predictor's law before any of the step's readings.</param>
    /// <param name="posterior">The law of h under all the factors.</param>
    /// <param name="allowsNegative">Whether a factor may widen the law.</param>
    public FactorMatch Match(
        Family family,
        Reading reading,
        (double Mean, double Variance) forecast,
        (double Mean, double Variance) posterior,
        bool allowsNegative,
        Quadrature quadrature
    )
    {
        // The other readings can only narrow the forecast, which bounds what rounding may do to the difference.
        double cavityVariance = 1 / Math.Max((1 / posterior.Variance) - Precision, 1 / forecast.Variance);
        double offset = cavityVariance * ((Precision * posterior.Mean) - Shift);
        double cavityMean = posterior.Mean + offset;
        (double logMass, (double meanChange, double matched, double skew)) = quadrature.Tilt(
            family,
            reading,
            forecast.Mean + cavityMean,
            cavityVariance
        );
        double evidence =
            logMass + (0.5 * (Math.Log(1 + (Precision * cavityVariance)) + (offset * offset / cavityVariance)));

        double wanted = (1 / matched) - (1 / cavityVariance);
        double precision = allowsNegative ? wanted : Math.Max(0, wanted);
        double shift = (precision * (cavityMean + meanChange)) + (meanChange / cavityVariance);
        if (AtKnownPredictor(family, reading, forecast.Mean + cavityMean, cavityVariance) is { } limit)
            (precision, shift) = (limit.Precision, limit.Shift + (limit.Precision * cavityMean));
        double miss =
            (Math.Abs(offset + meanChange) / Math.Sqrt(matched))
            + (Math.Abs(precision - Precision) * Math.Min(posterior.Variance, matched) / 2);
        return new FactorMatch(new ReadingFactor(precision, shift), evidence, miss)
        {
            Cavity = (cavityMean, cavityVariance),
            Posterior = new TiltedLaw(cavityMean + meanChange, matched, skew),
        };
    }

    /// <summary>
    /// The limit of the match as the predictor's variance vanishes, which differences of moments cannot resolve: the
    /// Taylor expansion of the log density about its mean. Null if the predictor is wider.
    /// </summary>
    public static ReadingFactor? AtKnownPredictor(Family family, Reading reading, double mean, double variance)
    {
        const double Narrow = 1e-9;
        if (variance > Narrow || family is not LogConcaveFamily concave)
            return null;
        (double slope, double curvature) = concave.Derivatives(reading, mean);
        return curvature * variance < Narrow ? new ReadingFactor(curvature, slope) : null;
    }

    public ReadingFactor Towards(ReadingFactor other, double share) =>
        new(Precision + (share * (other.Precision - Precision)), Shift + (share * (other.Shift - Shift)));
}
