using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Sampling;
using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>The predictor plus Gaussian noise.</summary>
internal sealed class GaussianFamily : Family
{
    public static FamilyDescriptor Descriptor { get; } =
        new("gaussian", ["covariance", "precision"], keys => (new GaussianFamily(), keys.Noise()));

    public override bool IsAdditive => true;

    public override bool IsElliptical => true;

    public override void AddStatistic(Reading reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic) =>
        Simd.AddProduct(reading.Precision, predictor, predictor, statistic);

    public override double LogConstant(ReadOnlySpan<double> values, int seen) => -0.5 * seen * Gaussians.LogTwoPi;

    public override (double Centre, double Weight) Approximate(
        Reading reading,
        double mean,
        double variance,
        double width
    ) => (0, reading.Precision);

    public override double Distribution(Reading reading, double predictor) =>
        0.5 * SpecialFunctions.Erfc(predictor * Math.Sqrt(reading.Precision / 2));

    public override Func<double, double> Predictive(Reading reading, double mean, double variance) =>
        value => IncompleteIntegrals.Normal((value - mean) / Math.Sqrt(variance + (1 / reading.Precision)));

    public override (double Mean, double Variance) Moments(Reading reading, double mean, double variance) =>
        (mean, variance + (1 / reading.Precision));

    public override void Draw(Span<double> predictors, ReadOnlySpan<double> noise, ref RandomSource random) =>
        TensorPrimitives.Add(predictors, noise, predictors);
}
