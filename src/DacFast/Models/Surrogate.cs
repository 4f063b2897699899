using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>
/// A Gaussian stand-in for a step's readings, from which proposals are drawn. Its statistic is the sum over readings of
/// Weight (predictor - Centre)^2, or the quadratic form of the coupling. For Gaussian and joint Student t noise it is
/// the true statistic; for the other families it matches them where the prediction and the reading together peak.
/// </summary>
internal sealed class Surrogate
{
    /// <summary>The share of the curvature that a proposal keeps, so that its tails are wider than the target's.</summary>
    public const double Width = 0.75;

    private readonly Readings readings;

    public Surrogate(Readings readings)
    {
        this.readings = readings;
        Centre = new double[readings.Weight.Length];
        Weight = IsExact ? readings.Weight : new double[Centre.Length];
    }

    public bool IsExact => readings.Observation.IsElliptical;

    public Readings Readings => readings;

    public double[] Centre { get; }

    public double[] Weight { get; }

    /// <summary>The value of H x at which a reading's term vanishes.</summary>
    public double Target(int reading) => Centre[reading] - readings.Bias[reading];

    /// <summary>Fits one reading to the transition means of the particles, to which the noise is still to be added.</summary>
    public void Fit(int reading, Rows means, Noise noise, Span<Lane> spare)
    {
        Matrix matrix = readings.Observation.Matrix;
        matrix.ApplyRow(reading, means.All, readings.Bias[reading], spare);
        (double mean, double variance) = Simd.Moments(spare.Values()[..means.Length]);
        for (int k = 0; k < matrix.Columns(reading).Length; k++)
            variance += Math.Pow(matrix.Values(reading)[k], 2) * noise.Scales[matrix.Columns(reading)[k]];

        // The heavier the tails of Student t noise, the wider the proposal that is best. The 6 is fitted, for nu from 2 to 30.
        double nu = readings.Observation.Freedom;
        Fit(reading, mean, variance, readings.Family == Family.IndependentT ? nu / (nu + 6) : Width);
    }

    /// <summary>Fits one reading to a predictor of this mean and variance.</summary>
    public void Fit(int reading, double mean, double variance, double width)
    {
        variance = Math.Max(variance, 1e-100);
        (Centre[reading], Weight[reading]) =
            !readings.Seen[reading] ? (0, 0)
            : readings.Family == Family.IndependentT ? (0, width * ExpectedPrecision(reading, mean, variance))
            : AtMode(reading, mean, variance, width);
    }

    /// <summary>statistic += one reading's term.</summary>
    public void Add(int reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        Lane centre = new(Centre[reading]);
        Lane weight = new(Weight[reading]);
        for (int v = 0; v < statistic.Length; v++)
            statistic[v] = Simd.Fma(weight * (predictor[v] - centre), predictor[v] - centre, statistic[v]);
    }

    /// <summary>The precision of Student t noise given the residual that it leaves, as a fixed point. An outlier gets little.</summary>
    private double ExpectedPrecision(int reading, double mean, double variance)
    {
        double nu = readings.Observation.Freedom;
        double weight = 0;
        for (int round = 0; round < 8; round++)
        {
            double shrink = 1 / (1 + (weight * variance));
            weight =
                (nu + 1) / ((nu / readings.Weight[reading]) + (mean * mean * shrink * shrink) + (variance * shrink));
        }

        return weight;
    }

    private (double Centre, double Weight) AtMode(int reading, double mean, double variance, double width)
    {
        // The log density is concave, and steps of at most one keep Newton's method from overshooting an exponential.
        double mode = Math.Clamp(mean, -40, 40);
        double slope;
        double curvature;
        for (int round = 0; ; round++)
        {
            (_, slope, curvature) = readings.Expand(reading, mode);
            double step = (slope - ((mode - mean) / variance)) / (curvature + (1 / variance));
            if (Math.Abs(step) < 1e-6 || round == 200)
                break;
            mode += Math.Clamp(step, -1, 1);
        }

        double weight = Math.Max(width * curvature, 1e-3 / variance);
        return (mode + (slope / weight), weight);
    }
}
