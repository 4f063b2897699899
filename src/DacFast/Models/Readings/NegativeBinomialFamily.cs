using DacFast.Sampling;
using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>
/// Independent counts with mean m = exp(predictor) and variance m + m^2 / size: Poisson counts of a gamma rate.
/// </summary>
internal sealed class NegativeBinomialFamily : LogConcaveFamily
{
    /// <summary>A larger size is Poisson to rounding, for any count that a double holds.</summary>
    private const double MostSize = 1e32;

    /// <summary>
    /// Beyond this size a difference of log gamma functions loses more digits than Stirling's series.
    /// </summary>
    private const double LargeSize = 1e5;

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
            sum += LogRising(sizes[j], values[j]) - SpecialFunctions.GammaLn(values[j] + 1);
        }

        return sum;
    }

    public override (double Slope, double Curvature) Derivatives(Reading reading, double predictor)
    {
        double odds = predictor - Math.Log(reading.Shape);
        double expected = (reading.Value + reading.Shape) * Logistic(odds);
        return (reading.Value - expected, expected * Logistic(-odds));
    }

    public override double Distribution(Reading reading, double predictor) =>
        reading.Value < 0
            ? 0
            : IncompleteIntegrals.Beta(
                reading.Shape,
                Math.Floor(reading.Value) + 1,
                Math.Log(reading.Shape) - predictor
            );

    public override (double Mean, double Variance) Moments(Reading reading, double mean, double variance)
    {
        double rate = BoundedExp(mean + (variance / 2));
        double excess = RelativeVariance(variance);
        return (rate, rate + (rate * rate * (excess + ((1 + excess) / reading.Shape))));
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

    /// <summary>The log of size (size + 1) ... (size + count - 1) over size^count.</summary>
    private static double LogRising(double size, double count) =>
        size <= LargeSize
            ? SpecialFunctions.GammaLn(count + size) - SpecialFunctions.GammaLn(size) - (count * Math.Log(size))
            : ((count + size - 0.5) * SpecialFunctions.Log1p(count / size))
                - count
                + (((1 / (count + size)) - (1 / size)) / 12);
}
