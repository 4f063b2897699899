using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Sampling;
using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>Independent Gaussian noise times exp(predictor / 2).</summary>
internal sealed class VolatilityFamily : LogConcaveFamily
{
    private const double MeanLogChiSquare = -1.2704;

    public static FamilyDescriptor Descriptor { get; } =
        new("volatility", ["covariance", "precision"], keys => (new VolatilityFamily(), keys.Noise(optional: true)));

    public override string ScaleDescription => "as the log of their square, less its mean bias";

    public override void AddStatistic(Reading reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        double square = reading.Precision * reading.Value * reading.Value;
        for (int v = 0; v < statistic.Length; v++)
            statistic[v] += predictor[v] + (square * Simd.Exp(-predictor[v]));
    }

    public override double LogConstant(ReadOnlySpan<double> values, int seen) => -0.5 * seen * Gaussians.LogTwoPi;

    public override (double Slope, double Curvature) Derivatives(Reading reading, double predictor)
    {
        double curvature = 0.5 * reading.Precision * reading.Value * reading.Value * BoundedExp(-predictor);
        return (curvature - 0.5, curvature);
    }

    public override double Distribution(Reading reading, double predictor) =>
        0.5 * SpecialFunctions.Erfc(-reading.Value * Math.Sqrt(reading.Precision * BoundedExp(-predictor) / 2));

    public override (double Mean, double Variance) Moments(Reading reading, double mean, double variance) =>
        (0, BoundedExp(mean + (variance / 2)) / reading.Precision);

    public override void Draw(Span<double> predictors, ReadOnlySpan<double> noise, ref RandomSource random)
    {
        for (int j = 0; j < predictors.Length; j++)
            predictors[j] = Math.Exp(predictors[j] / 2) * noise[j];
    }

    public override bool OnlyBounds(Reading reading) => reading.Value == 0;

    public override double OnPredictorScale(Reading reading) =>
        Math.Log(reading.Value * reading.Value * reading.Precision) - MeanLogChiSquare;
}
