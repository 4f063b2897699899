using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>A predictor's forecast, with its variance in two parts: from the past, and from the step's noise.</summary>
internal readonly record struct PredictorForecast(double Mean, double Carried, double Noise);

/// <summary>
/// A Gaussian stand-in for a step's readings, from which proposals are drawn. Its statistic is the sum over readings of
/// Weight (predictor - Centre)^2, or the quadratic form of the coupling. For Gaussian and joint Student t noise it is
/// the true statistic; for the other families it matches them where the prediction and the reading together peak.
/// </summary>
internal sealed class Surrogate
{
    private readonly Readings readings;

    public Surrogate(Readings readings)
    {
        this.readings = readings;
        Centre = new double[readings.Weight.Length];
        Weight = IsExact ? readings.Weight : new double[Centre.Length];
    }

    public bool IsExact => readings.Family.IsElliptical;

    public Readings Readings => readings;

    public double[] Centre { get; }

    public double[] Weight { get; }

    /// <summary>The value of H x at which a reading's term vanishes.</summary>
    public double Target(int reading) => Centre[reading] - readings.Bias[reading];

    /// <summary>
    /// Forecasts one reading from the transition means of the particles, to which the noise is still to be added, and
    /// fits it unless it is exact.
    /// </summary>
    public PredictorForecast Fit(int reading, Rows means, Noise noise, Span<Lane> spare)
    {
        Matrix matrix = readings.Observation.Matrix;
        matrix.ApplyRow(reading, means.All, readings.Bias[reading], spare);
        (double mean, double carried) = Simd.Moments(spare.Values()[..means.Length]);
        double fresh = 0;
        for (int k = 0; k < matrix.Columns(reading).Length; k++)
            fresh += Math.Pow(matrix.Values(reading)[k], 2) * noise.Scales[matrix.Columns(reading)[k]];

        if (!IsExact)
            Fit(reading, mean, carried + fresh, readings.Family.ProposalWidth);
        return new PredictorForecast(mean, carried, fresh);
    }

    /// <summary>Fits one reading to a predictor of this mean and variance.</summary>
    public void Fit(int reading, double mean, double variance, double width)
    {
        (Centre[reading], Weight[reading]) = readings.Seen[reading]
            ? readings.Family.Approximate(readings[reading], mean, Math.Max(variance, 1e-100), width)
            : (0, 0);
    }

    /// <summary>statistic += one reading's term.</summary>
    public void Add(int reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        Lane centre = new(Centre[reading]);
        Lane weight = new(Weight[reading]);
        for (int v = 0; v < statistic.Length; v++)
            statistic[v] = Simd.Fma(weight * (predictor[v] - centre), predictor[v] - centre, statistic[v]);
    }
}
