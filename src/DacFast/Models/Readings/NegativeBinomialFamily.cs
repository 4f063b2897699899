using DacFast.Sampling;
using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>
/// Independent counts with mean m = exp(predictor) and variance m + m^2 / size: Poisson counts of a gamma rate.
/// </summary>
internal sealed class NegativeBinomialFamily : LogConcaveFamily
{
    /// <summary>A larger size is Poisson to rounding, and would cost the constant its digits.</summary>
    private const double MostSize = 1e8;

    /// <summary>
    /// Beyond this size the beta function's continued fraction is slow, and the Poisson law is near enough.
    /// </summary>
    private const double LargeSize = 1e6;

    private readonly double[] sizes;

    public NegativeBinomialFamily(double[] sizes)
    {
        if (Array.FindIndex(sizes, size => !(size > 0)) is >= 0 and var bad)
            throw new ArgumentException($"size must be above zero, and is {sizes[bad]} for reading {bad + 1}");
        this.sizes = Array.ConvertAll(sizes, size => Math.Min(size, MostSize));
    }

    public static FamilyDescriptor Descriptor { get; } =
        new("negative-binomial", ["size"], keys =>
            (
                new NegativeBinomialFamily(keys.Numbers("size", "a count of mean m has the variance m + m^2 / size")),
                keys.Noise(optional: true)
            )
        );

    public override string Requirement => "a count, which the negative-binomial family needs";

    public override string ScaleDescription => "as log(count + 1/2)";

    public override bool IsDiscrete => true;

    public override bool Allows(double value) => value >= 0 && double.IsInteger(value);

    public override double Shape(int reading) => sizes[reading];

    public override Family Select(int[] readings) =>
        new NegativeBinomialFamily(Array.ConvertAll(readings, j => sizes[j]));

    public override void AddStatistic(Reading reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        Lane logSize = new(Math.Log(reading.Shape));
        for (int v = 0; v < statistic.Length; v++)
            statistic[v] +=
                2
                * (
                    ((reading.Value + reading.Shape) * SoftPlus(predictor[v] - logSize))
                    - (reading.Value * predictor[v])
                );
    }

    public override double LogConstant(ReadOnlySpan<double> values, int seen)
    {
        double sum = 0;
        for (int j = 0; j < values.Length; j++)
        {
            if (values[j] == 0)
                continue;
            double rising = SpecialFunctions.GammaLn(values[j] + sizes[j]) - SpecialFunctions.GammaLn(sizes[j]);
            sum += rising - (values[j] * Math.Log(sizes[j])) - SpecialFunctions.GammaLn(values[j] + 1);
        }

        return sum;
    }

    public override (double Slope, double Curvature) Derivatives(Reading reading, double predictor)
    {
        double odds = predictor - Math.Log(reading.Shape);
        double expected = (reading.Value + reading.Shape) * Logistic(odds);
        return (reading.Value - expected, expected * Logistic(-odds));
    }

    public override double Distribution(Reading reading, double predictor)
    {
        if (reading.Value < 0)
            return 0;
        double count = Math.Floor(reading.Value) + 1;
        return reading.Shape > LargeSize
            ? SpecialFunctions.GammaUpperRegularized(count, BoundedExp(predictor))
            : SpecialFunctions.BetaRegularized(reading.Shape, count, Logistic(Math.Log(reading.Shape) - predictor));
    }

    public override (double Mean, double Variance) Moments(Reading reading, double mean, double variance)
    {
        double rate = BoundedExp(mean + (variance / 2));
        return (rate, rate + (rate * rate * ((BoundedExp(variance) * (1 + (1 / reading.Shape))) - 1)));
    }

    public override void Draw(Span<double> predictors, ReadOnlySpan<double> noise, ref RandomSource random)
    {
        for (int j = 0; j < predictors.Length; j++)
            predictors[j] = PoissonFamily.DrawCount(
                Math.Exp(predictors[j]) * random.NextGamma(sizes[j]) / sizes[j],
                ref random
            );
    }

    public override double OnPredictorScale(Reading reading) => Math.Log(reading.Value + 0.5);
}
