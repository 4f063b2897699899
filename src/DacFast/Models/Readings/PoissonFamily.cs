using DacFast.Kernels;
using DacFast.Sampling;
using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>Independent counts whose means are the exponentials of the predictors.</summary>
internal sealed class PoissonFamily : LogConcaveFamily
{
    public static FamilyDescriptor Descriptor { get; } =
        new("poisson", [], keys => (new PoissonFamily(), keys.Noise(optional: true)));

    public override string Requirement => "a count, which the poisson family needs";

    public override string ScaleDescription => "as log(count + 1/2)";

    public override bool IsDiscrete => true;

    public override bool Allows(double value) => value >= 0 && double.IsInteger(value);

    public override void AddStatistic(Reading reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        double count = reading.Value;
        for (int v = 0; v < statistic.Length; v++)
            statistic[v] += 2 * (Simd.Exp(predictor[v]) - (count * predictor[v]));
    }

    public override double LogConstant(ReadOnlySpan<double> values, int seen)
    {
        double factorials = 0;
        foreach (double count in values)
            factorials += SpecialFunctions.GammaLn(count + 1);
        return -factorials;
    }

    public override (double Slope, double Curvature) Derivatives(Reading reading, double predictor)
    {
        double mean = BoundedExp(predictor);
        return (reading.Value - mean, mean);
    }

    public override double Distribution(Reading reading, double predictor) =>
        reading.Value < 0 ? 0 : IncompleteIntegrals.UpperGamma(Math.Floor(reading.Value) + 1, BoundedExp(predictor));

    public override (double Mean, double Variance) Moments(Reading reading, double mean, double variance)
    {
        double rate = BoundedExp(mean + (variance / 2));
        return (rate, rate + (rate * rate * RelativeVariance(variance)));
    }

    public override void Draw(Span<double> predictors, ReadOnlySpan<double> noise, ref RandomSource random)
    {
        foreach (ref double value in predictors)
            value = DrawCount(Math.Exp(value), ref random);
    }

    public override double OnPredictorScale(Reading reading) => Math.Log(reading.Value + 0.5);

    /// <summary>
    /// Counts the arrivals of a unit-rate process up to the mean, leaping over most of them with gamma draws.
    /// </summary>
    public static double DrawCount(double mean, ref RandomSource random)
    {
        if (!double.IsFinite(mean))
            return mean;
        double count = 0;
        while (mean > 400)
        {
            // Ten standard deviations short of the end: the chance of leaping past it is far below rounding.
            double leap = Math.Floor(mean - (10 * Math.Sqrt(mean)));
            count += leap;
            mean -= random.NextGamma(leap);
        }

        while ((mean += Math.Log(1 - random.NextUniform())) > 0)
            count++;
        return count;
    }
}
