using DacFast.Algebra;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Kalman;

/// <summary>
/// Expectation propagation for independent readings. It refits their factors one at a time, and each refit changes the
/// law by rank one.
/// </summary>
internal sealed class FactorSweeps(StateSpaceModel model, Readings readings, SkewWatch? skews) : DenseUpdate
{
    public const int MostSweeps = 100;

    /// <summary>A factor has settled when its moments miss by this many deviations.</summary>
    public const double Settled = 1e-4;

    /// <summary>Beyond this a miss is worth a warning.</summary>
    public const double Harmful = 0.02;

    private readonly int[] groups = Groups.Labels(model)[model.Dimension..];

    /// <summary>By group, the readings that were seen.</summary>
    private readonly int[] seen = new int[model.Dimension + model.ReadingCount];
    private readonly ReadingFactor[] factors = new ReadingFactor[model.ReadingCount];

    /// <summary>By reading, the log of the constant that gives its factor the reading's own mass.</summary>
    private readonly double[] logScales = new double[model.ReadingCount];
    private readonly double[] shift = new double[model.Dimension];
    private readonly Rows column = new(1, model.Dimension);
    private readonly Quadrature quadrature = new();

    /// <summary>The log of the forecast's integral against the factors, without their constants.</summary>
    private double logMass;

    public override double Run(double[] mean, Rows covariance, ReadingForecasts forecasts)
    {
        Array.Clear(seen);
        for (int j = 0; j < factors.Length; j++)
            seen[groups[j]] += readings.Seen[j] ? 1 : 0;
        Array.Clear(factors);
        Array.Clear(logScales);
        Array.Clear(shift);
        logMass = 0;

        double worst = double.PositiveInfinity;
        for (int sweep = 0; sweep < MostSweeps && worst > Settled; sweep++)
        {
            worst = 0;
            for (int j = 0; j < factors.Length; j++)
            {
                // A reading that is alone in its group is matched exactly at the first try.
                bool isAlone = seen[groups[j]] == 1;
                if (!readings.Seen[j] || (isAlone && sweep > 0))
                    continue;
                double miss = Refit(j, isAlone, 1.0 / (1 + (sweep / 8)), covariance, forecasts);
                worst = Math.Max(worst, isAlone ? 0 : miss);
            }
        }

        HasSettled = worst <= Harmful;
        TensorPrimitives.Add(mean, shift, mean);
        double total = logMass;
        foreach (double logScale in logScales)
            total += logScale;
        return total;
    }

    /// <param name="share">How far the factor moves. Late sweeps are damped, to calm factors that swing.</param>
    private double Refit(int j, bool isAlone, double share, Rows covariance, ReadingForecasts forecasts)
    {
        Matrix design = model.Observation.Matrix;
        design.ApplyRow(j, covariance.All, 0, column.All[0]);
        double mean = design.Dot(j, shift);
        double variance = Math.Max(design.Dot(j, column[0]), 1e-100);
        ReadingFactor old = factors[j];

        // Among several factors a negative precision could leave another's cavity without a variance.
        FactorMatch match = old.Match(
            readings.Family,
            readings[j],
            (forecasts.Means[j], Math.Max(forecasts.Variances[j], 1e-100)),
            (mean, variance),
            allowsNegative: isAlone,
            quadrature
        );
        factors[j] = old.Towards(match.Factor, share);
        skews?.Record(j, match);

        double addedPrecision = factors[j].Precision - old.Precision;
        double addedShift = factors[j].Shift - old.Shift;
        double slope = addedShift - (addedPrecision * mean);
        double shrink = 1 / (1 + (addedPrecision * variance));
        double gained =
            (mean * (addedShift - (0.5 * addedPrecision * mean)))
            + (0.5 * ((slope * slope * variance * shrink) + Math.Log(shrink)));
        logMass += gained;
        logScales[j] = match.LogEvidence - (mean * (old.Shift - (0.5 * old.Precision * mean))) - gained;

        Span<double> along = column[0];
        TensorPrimitives.MultiplyAdd(along, slope * shrink, shift, shift);
        for (int i = 0; i < along.Length; i++)
        {
            if (Math.Abs(along[i]) > 1e-140)
                Simd.AddScaled(
                    covariance.All[i],
                    -addedPrecision * shrink * along[i],
                    column.All[0],
                    covariance.All[i]
                );
        }

        return match.Miss;
    }
}
