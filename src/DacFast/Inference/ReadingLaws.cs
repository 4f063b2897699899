using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using MathNet.Numerics.Distributions;

namespace DacFast.Inference;

/// <summary>The laws of the readings of a step that a filter has taken without any.</summary>
internal sealed class ReadingLaws
{
    /// <summary>A predictor's law is stood in for by this many of its quantiles.</summary>
    private const int Points = 400;

    private static readonly double[] Scores =
    [
        .. Enumerable.Range(0, Points).Select(k => Normal.InvCDF(0, 1, (k + 0.5) / Points)),
    ];

    private readonly Filter filter;
    private readonly double[] probabilities;

    /// <param name="filter">One that has particles, or else keeps its forecasts.</param>
    public ReadingLaws(Filter filter, double[] probabilities)
    {
        int p = filter.Model.ReadingCount;
        this.filter = filter;
        this.probabilities = probabilities;
        Means = new double[p];
        Variances = new double[p];
        Quantiles = [.. probabilities.Select(_ => new double[p])];
    }

    public double[] Means { get; }

    /// <summary>Infinite under Student t noise with at most 2 degrees of freedom.</summary>
    public double[] Variances { get; }

    /// <summary>By probability, and then by reading.</summary>
    public double[][] Quantiles { get; }

    private Observation Observation => filter.Readings.Observation;

    /// <summary>Under several ranks all must call this together, and only rank 0 gets the values.</summary>
    public void Take()
    {
        double[] noise = Observation.Noise.Variances();
        for (int j = 0; j < Means.Length; j++)
        {
            var reading = new Reading(0, 1 / noise[j], Observation.Family.Shape(j));
            (Means[j], Variances[j]) = Moments(j, reading, out double[] predictors);
            for (int k = 0; k < probabilities.Length; k++)
                Quantiles[k][j] = Quantile(j, reading, predictors, probabilities[k]);
        }
    }

    /// <summary>Other quantiles of one reading. Under several ranks all must call this together.</summary>
    public double[] QuantilesOf(int j, double[] wanted)
    {
        var reading = new Reading(0, 1 / Observation.Noise.Variances()[j], Observation.Family.Shape(j));
        Moments(j, reading, out double[] predictors);
        return Array.ConvertAll(wanted, probability => Quantile(j, reading, predictors, probability));
    }

    private (double Mean, double Variance) Moments(int j, Reading reading, out double[] predictors)
    {
        Family family = Observation.Family;
        if (filter.ParticleCount == 0)
        {
            double mean = filter.Readings.Forecasts!.Means[j];
            double variance = filter.Readings.Forecasts.Variances[j];
            predictors = Array.ConvertAll(Scores, score => mean + (score * Math.Sqrt(variance)));
            return family.Moments(reading, mean, variance);
        }

        double[] sample = [.. Enumerable.Repeat(Observation.Offset[j], filter.ParticleCount)];
        double[] values = new double[sample.Length];
        foreach ((_, int i, double weight) in Observation.Matrix.Entries([j]))
        {
            filter.CopyParticles(i, values);
            TensorPrimitives.MultiplyAdd(values, weight, sample, sample);
        }

        double[] weights = filter.Weights.IsEmpty ? [.. sample.Select(_ => 1.0 / sample.Length)] : [.. filter.Weights];
        Array.Sort(sample, weights);
        predictors =
        [
            .. Enumerable.Range(0, Points).Select(k => sample[Resampler.Find<double>(weights, (k + 0.5) / Points)]),
        ];
        (double Mean, double Variance)[] given = Array.ConvertAll(sample, predictor =>
            family.Moments(reading, predictor, 0)
        );
        (double average, double spread) = Simd.Moments(Array.ConvertAll(given, moments => moments.Mean), weights);
        return (
            average,
            spread + given.Zip(weights, (moments, weight) => weight > 0 ? weight * moments.Variance : 0).Sum()
        );
    }

    /// <summary>The least reading at which the distribution function reaches a probability, by bisection.</summary>
    private double Quantile(int j, Reading reading, double[] predictors, double probability)
    {
        Family family = Observation.Family;
        if (family.IsGaussian && filter.ParticleCount == 0)
            return Means[j] + (Normal.InvCDF(0, 1, probability) * Math.Sqrt(Variances[j]));
        if (double.IsInfinity(reading.Precision))
            return predictors[(int)(probability * Points)];
        bool Reaches(double value) =>
            predictors.Average(h =>
                family.Distribution(reading with { Value = value }, family.IsAdditive ? h - value : h)
            ) >= probability;

        (double middle, double spread) = family.Moments(reading, predictors[Points / 2], 0);
        middle = family.IsDiscrete ? Math.Floor(middle) : middle;
        double reach =
            family.IsDiscrete ? 1
            : double.IsFinite(spread) ? Math.Sqrt(spread)
            : 1 / Math.Sqrt(reading.Precision);
        while (reach < 1e150 && (Reaches(middle - reach) || !Reaches(middle + reach)))
            reach *= 2;
        double low = middle - reach;
        double high = middle + reach;
        for (int round = 0; round < (family.IsDiscrete ? 60 : 30) && !(family.IsDiscrete && high - low <= 1); round++)
        {
            double between = family.IsDiscrete ? Math.Floor((low + high) / 2) : (low + high) / 2;
            if (Reaches(between))
                high = between;
            else
                low = between;
        }

        return high;
    }
}
