using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Kalman;

/// <summary>
/// Conditions a factored Gaussian law on a step's readings, one at a time. A reading without noise whose forecast has
/// no variance either is known in advance. It tells nothing, and adds nothing to the log-likelihood.
/// </summary>
/// <param name="design">Room, p x d.</param>
/// <param name="mixing">Room, p x p.</param>
internal sealed class SerialUpdate(StateSpaceModel model, Readings readings, Rows design, Rows mixing)
{
    /// <summary>A deviation below this share of the numbers that it was worked out from is rounding.</summary>
    private const double Rounding = 1e-13;

    /// <summary>A reading that is known in advance may miss by this share of those numbers.</summary>
    private const double Slack = 1e-9;

    /// <summary>A forecast that misses by this many deviations had none but what rounding left it.</summary>
    private const double Absurd = 1e8;

    private readonly IndependentReadings independent = new(readings, design, mixing);
    private readonly double[] shift = new double[design.Length];
    private readonly double[] gain = new double[design.Length];

    // By reading, the size of the terms that its innovation is made of, and of those that its deviation is.
    private readonly double[] sizes = new double[design.Count];
    private readonly double[] spreads = new double[design.Count];

    /// <summary>Which readings of the last run were known in advance.</summary>
    public bool[] IsKnown { get; } = new bool[design.Count];

    /// <summary>Changes the law in place, uses up the innovations, and returns their log density.</summary>
    /// <param name="variances">The components' variances before the update.</param>
    /// <exception cref="ArithmeticException">A reading differs from the only value that it can have.</exception>
    public double Run(FactoredCovariance covariance, double[] mean, double[] variances, double[] innovations)
    {
        independent.Take(innovations);
        if (readings.Observation.Noise.IsSingular)
            TakeSizes(mean, variances);
        Array.Clear(shift);
        Array.Clear(IsKnown);
        double deviance = 0;
        for (int j = 0; j < innovations.Length; j++)
        {
            if (!readings.Seen[j])
                continue;
            double miss = innovations[j] - Simd.Dot(independent.Row(j), shift);
            double deviation = Math.Sqrt(covariance.TurnTo(independent.Row(j)));
            IsKnown[j] = independent.NoiseVariance(j) == 0 && HasOneValue(j, deviation, miss);
            if (IsKnown[j])
                continue;
            double variance = covariance.Observe(independent.NoiseVariance(j), gain);
            TensorPrimitives.MultiplyAdd(gain, miss, shift, shift);
            deviance += Gaussians.LogTwoPi + Math.Log(variance) + (miss * miss / variance);
        }

        TensorPrimitives.Add(mean, shift, mean);
        return -0.5 * deviance;
    }

    private bool HasOneValue(int j, double deviation, double miss)
    {
        double negligible = Rounding * (sizes[j] + spreads[j]);
        bool hasOneValue = deviation <= negligible;
        if (Math.Abs(miss) > (Slack * sizes[j]) + (hasOneValue ? 100 * negligible : Absurd * deviation))
            throw readings.Impossible(j, miss);
        return hasOneValue;
    }

    private void TakeSizes(double[] mean, double[] variances)
    {
        Observation observation = readings.Observation;
        for (int j = 0; j < sizes.Length; j++)
        {
            sizes[j] = Math.Abs(readings[j].Value) + Math.Abs(observation.Offset[j]);
            spreads[j] = Math.Sqrt(observation.Noise.Scales[j]);
            for (int at = 0; at < observation.Matrix.Columns(j).Length; at++)
            {
                // Rounding from when the state was at its widest stays in it.
                int i = observation.Matrix.Columns(j)[at];
                double weight = Math.Abs(observation.Matrix.Values(j)[at]);
                sizes[j] += weight * Math.Abs(mean[i]);
                spreads[j] += weight * Math.Sqrt(variances[i] + model.InitialNoise.Scales[i] + model.Noise.Scales[i]);
            }
        }

        independent.Bound(sizes);
        independent.Bound(spreads);
    }
}
