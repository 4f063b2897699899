using DacFast.Algebra;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Kalman;

/// <summary>
/// Expectation propagation for independent readings, on a law in factored form. That form cannot give a factor back,
/// so each sweep refits them all and then conditions the forecast on them anew.
/// </summary>
internal sealed class FactoredSweeps(StateSpaceModel model, Readings readings, SkewWatch? skews)
{
    /// <summary>A factor keeps at least this share of the precision of its cavity, so that it is a reading.</summary>
    private const double LeastPrecision = 1e-8;

    private readonly FactoredCovariance forecast = new(model.Dimension);
    private readonly ReadingFactor[] factors = new ReadingFactor[model.ReadingCount];
    private readonly double[] shift = new double[model.Dimension];
    private readonly double[] gain = new double[model.Dimension];
    private readonly double[] row = new double[model.Dimension];
    private readonly Quadrature quadrature = new();

    /// <inheritdoc cref="DenseUpdate.HasSettled"/>
    public bool HasSettled { get; private set; } = true;

    /// <inheritdoc cref="DenseUpdate.Run"/>
    public double Run(double[] mean, FactoredCovariance covariance, ReadingForecasts forecasts)
    {
        covariance.CopyTo(forecast);
        Array.Clear(factors);
        double evidence = 0;
        double worst = double.PositiveInfinity;
        for (int sweep = 0; sweep < FactorSweeps.MostSweeps && worst > FactorSweeps.Settled; sweep++)
        {
            evidence = Condition(covariance, forecasts);
            worst = 0;
            for (int j = 0; j < factors.Length; j++)
            {
                if (!readings.Seen[j])
                    continue;
                (FactorMatch match, double predictor) = Match(j, covariance, forecasts);
                (double precision, double shift) = factors[j];

                // The factor was counted as a Gaussian reading, whose density is taken out again.
                double gap = predictor - (shift / precision);
                evidence += match.LogEvidence + (0.5 * ((precision * gap * gap) - Math.Log(Math.Abs(precision))));
                worst = Math.Max(worst, match.Miss);
                skews?.Record(j, match);
                factors[j] = AsReading(factors[j].Towards(match.Factor, 0.7 / (1 + (sweep / 16))), match);
            }
        }

        HasSettled = worst <= FactorSweeps.Harmful;
        TensorPrimitives.Add(mean, shift, mean);
        return evidence;
    }

    private static ReadingFactor AsReading(ReadingFactor factor, FactorMatch match)
    {
        double least = LeastPrecision / match.Cavity.Variance;
        return Math.Abs(factor.Precision) >= least
            ? factor
            : new(least, factor.Shift + ((least - factor.Precision) * match.Posterior.Mean));
    }

    /// <summary>
    /// Conditions the forecast on the factors, and fits any that is missing as it comes to it. Returns their log
    /// density as Gaussian readings, without its 2 pi.
    /// </summary>
    private double Condition(FactoredCovariance covariance, ReadingForecasts forecasts)
    {
        forecast.CopyTo(covariance);
        Array.Clear(shift);
        double deviance = 0;
        for (int j = 0; j < factors.Length; j++)
        {
            if (!readings.Seen[j])
                continue;
            if (factors[j].Precision == 0 && Match(j, covariance, forecasts).Match is var first)
                factors[j] = AsReading(first.Factor, first);
            double miss = (factors[j].Shift / factors[j].Precision) - TurnTo(j, covariance).Mean;
            double variance = covariance.Observe(1 / factors[j].Precision, gain);
            TensorPrimitives.MultiplyAdd(gain, miss, shift, shift);
            deviance += Math.Log(Math.Abs(variance)) + (miss * miss / variance);
        }

        return -0.5 * deviance;
    }

    private (FactorMatch Match, double Predictor) Match(
        int j,
        FactoredCovariance covariance,
        ReadingForecasts forecasts
    )
    {
        (double Mean, double Variance) posterior = TurnTo(j, covariance);
        (double, double) before = (forecasts.Means[j], Math.Max(forecasts.Variances[j], 1e-100));
        FactorMatch match = factors[j]
            .Match(readings.Family, readings[j], before, posterior, readings.SeenCount == 1, quadrature);
        return (match, posterior.Mean);
    }

    /// <summary>Returns the law of a reading's predictor less its forecast.</summary>
    private (double Mean, double Variance) TurnTo(int j, FactoredCovariance covariance)
    {
        Array.Clear(row);
        model.Observation.Matrix.AddRowTo(j, row);
        return (Simd.Dot(row, shift), Math.Max(covariance.TurnTo(row), 1e-100));
    }
}
