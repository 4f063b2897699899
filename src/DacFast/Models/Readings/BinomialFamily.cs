using DacFast.Algebra;
using DacFast.Sampling;
using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>Independent counts of successes in known numbers of trials, whose log-odds are the predictors.</summary>
internal sealed class BinomialFamily : LogConcaveFamily
{
    private readonly double[] trials;

    public BinomialFamily(double[] trials)
    {
        if (Array.FindIndex(trials, count => !Allows(count)) is >= 0 and var bad)
            throw new ArgumentException($"trials must be a count, and is {trials[bad]} for reading {bad + 1}");
        this.trials = trials;
    }

    public static FamilyDescriptor Descriptor { get; } =
        new("binomial", ["trials"], keys =>
            (new BinomialFamily(keys.Numbers("trials", "give 1 for readings of 0 or 1")), keys.Noise(optional: true))
        );

    public override string Requirement => "a count, which the binomial family needs";

    public override string ScaleDescription => "as log-odds, with half a success and half a failure added";

    public override bool IsDiscrete => true;

    public override bool IsBounded => true;

    public override bool Allows(double value) => value >= 0 && double.IsInteger(value);

    public override double Shape(int reading) => trials[reading];

    public override Family Select(int[] readings) => new BinomialFamily(Array.ConvertAll(readings, j => trials[j]));

    public override void AddStatistic(Reading reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        for (int v = 0; v < statistic.Length; v++)
            statistic[v] += 2 * ((reading.Shape * SoftPlus(predictor[v])) - (reading.Value * predictor[v]));
    }

    public override double LogConstant(ReadOnlySpan<double> values, int seen)
    {
        double sum = 0;
        for (int j = 0; j < values.Length; j++)
        {
            if (values[j] > 0)
                sum +=
                    SpecialFunctions.GammaLn(trials[j] + 1)
                    - SpecialFunctions.GammaLn(values[j] + 1)
                    - SpecialFunctions.GammaLn(trials[j] - values[j] + 1);
        }

        return sum;
    }

    public override (double Slope, double Curvature) Derivatives(Reading reading, double predictor)
    {
        double success = Logistic(predictor);
        double failure = Logistic(-predictor);
        return (
            (reading.Value * failure) - ((reading.Shape - reading.Value) * success),
            reading.Shape * success * failure
        );
    }

    public override double Distribution(Reading reading, double predictor)
    {
        double count = Math.Floor(reading.Value);
        if (count < 0 || count >= reading.Shape)
            return count < 0 ? 0 : 1;
        return IncompleteIntegrals.Beta(reading.Shape - count, count + 1, -predictor);
    }

    /// <summary>
    /// The chance of the rarer outcome is averaged by the trapezoid rule, which converges fast once its points are
    /// closer than the logistic function is wide.
    /// </summary>
    public override (double Mean, double Variance) Moments(Reading reading, double mean, double variance)
    {
        const int MostPoints = 4000;
        double deviation = Math.Sqrt(variance);

        // The square of a small chance gets its mean from far out, where the chance is no longer small.
        double reach = 8 + (deviation > 0 ? Math.Min(Math.Min(2 * deviation, Math.Abs(mean) / deviation), 30) : 0);
        double spacing = Math.Max(Math.Min(0.75, 0.9 / deviation), reach / MostPoints);
        double chance = 0;
        double square = 0;
        for (int k = -(int)(reach / spacing); k * spacing <= reach; k++)
        {
            double weight = spacing * Math.Exp(-0.5 * ((k * spacing * k * spacing) + Gaussians.LogTwoPi));
            double rarer = Logistic((k * spacing * deviation) - Math.Abs(mean));
            chance += weight * rarer;
            square += weight * rarer * rarer;
        }

        double n = reading.Shape;
        double between = deviation > 0 ? Math.Max(0, square - (chance * chance)) : 0;
        return (n * (mean < 0 ? chance : 1 - chance), (n * (chance - square)) + (n * n * between));
    }

    public override void Draw(Span<double> predictors, ReadOnlySpan<double> noise, ref RandomSource random)
    {
        for (int j = 0; j < predictors.Length; j++)
            predictors[j] = DrawCount(trials[j], Logistic(predictors[j]), ref random);
    }

    public override double OnPredictorScale(Reading reading) =>
        Math.Log((reading.Value + 0.5) / (reading.Shape - reading.Value + 0.5));

    /// <summary>
    /// Counts the uniform numbers below a chance. Their median has a beta law, and settles half of them at once.
    /// </summary>
    private static double DrawCount(double count, double chance, ref RandomSource random)
    {
        double successes = 0;
        while (count > 16)
        {
            double middle = Math.Floor((count + 1) / 2);
            double below = random.NextGamma(middle);
            double median = below / (below + random.NextGamma(count + 1 - middle));
            bool isSuccess = median < chance;
            successes += isSuccess ? middle : 0;
            count = isSuccess ? count - middle : middle - 1;
            chance = isSuccess ? (chance - median) / (1 - median) : chance / median;
        }

        for (int k = 0; k < count; k++)
            successes += random.NextUniform() < chance ? 1 : 0;
        return successes;
    }
}
