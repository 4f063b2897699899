using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using MathNet.Numerics.Distributions;

namespace DacFast.Inference;

/// <summary>The laws of the readings of a step that a filter has taken without any.</summary>
internal sealed class ReadingLaws
{
    private readonly Filter filter;
    private readonly double[] probabilities;
    private double[] noise = [];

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

    private Family Family => Observation.Family;

    /// <summary>Under several ranks all must call this together, and only rank 0 gets the values.</summary>
    public void Take()
    {
        noise = Observation.Noise.Variances();
        for (int j = 0; j < Means.Length; j++)
        {
            Predictor predictor = PredictorOf(j);
            (Means[j], Variances[j]) = Moments(j, predictor);
            foreach ((int k, double quantile) in QuantilesOf(j, predictor, probabilities, Fineness.Table).Index())
                Quantiles[k][j] = quantile;
        }
    }

    /// <summary>
    /// Other quantiles of one reading, after <see cref="Take"/>, as exact as a chart needs them. Under several ranks
    /// all must call this together.
    /// </summary>
    public double[] ChartQuantiles(int j, double[] wanted) => QuantilesOf(j, PredictorOf(j), wanted, Fineness.Chart);

    private Reading ReadingOf(int j) => new(0, 1 / noise[j], Family.Shape(j));

    private Predictor PredictorOf(int j)
    {
        if (filter.ParticleCount == 0)
        {
            ReadingForecasts forecasts = filter.Readings.Forecasts!;
            return new Predictor([forecasts.Means[j]], [1], forecasts.Variances[j]);
        }

        double[] sample = [.. Enumerable.Repeat(filter.Readings.Bias[j], filter.ParticleCount)];
        double[] values = new double[sample.Length];
        foreach ((_, int i, double weight) in Observation.Matrix.Entries([j]))
        {
            filter.CopyParticles(i, values);
            TensorPrimitives.MultiplyAdd(values, weight, sample, sample);
        }

        double[] weights = filter.Weights.IsEmpty ? [.. sample.Select(_ => 1.0 / sample.Length)] : [.. filter.Weights];
        Array.Sort(sample, weights);
        return new Predictor(sample, weights, 0);
    }

    private (double Mean, double Variance) Moments(int j, Predictor predictor)
    {
        if (Observation.IsCertain(j))
            return (Observation.CertainValue(j), 0);
        (double Mean, double Variance)[] given = Array.ConvertAll(predictor.Centres, centre =>
            Family.Moments(ReadingOf(j), centre, predictor.Variance)
        );
        (double mean, double between) = Simd.Moments(Array.ConvertAll(given, own => own.Mean), predictor.Weights);
        double within = given.Zip(predictor.Weights, (own, weight) => weight > 0 ? weight * own.Variance : 0).Sum();
        return (mean, between + within);
    }

    private double[] QuantilesOf(int j, Predictor predictor, double[] wanted, Fineness fineness)
    {
        if (wanted.Length == 0 || Observation.IsCertain(j))
            return Array.ConvertAll(wanted, _ => Means[j]);
        if (Family.IsGaussian && filter.ParticleCount == 0)
            return Array.ConvertAll(wanted, chance =>
                Means[j] + (Normal.InvCDF(0, 1, chance) * Math.Sqrt(Variances[j]))
            );
        if (noise[j] == 0)
            return Array.ConvertAll(wanted, predictor.Quantile);

        // The search starts from the law of the reading at the predictor's median, widened by the predictor's spread.
        Reading reading = ReadingOf(j);
        (double centre, double variance) = Family.Moments(reading, predictor.Quantile(0.5), 0);
        double spread = predictor.Variance + Simd.Moments(predictor.Centres, predictor.Weights).Variance;
        double scale =
            Family.IsAdditive ? Math.Sqrt(noise[j] + spread)
            : Family.IsDiscrete ? Math.Sqrt(1 + variance)
            : Math.Sqrt(variance);
        Func<double, double> distribution = Distribution(reading, predictor, fineness.Stratum);
        var search = new QuantileSearch(distribution, centre, scale, Family.IsDiscrete, fineness.Tolerance);
        return Array.ConvertAll(wanted, search.Of);
    }

    private Func<double, double> Distribution(Reading reading, Predictor predictor, double stratum)
    {
        if (filter.ParticleCount == 0)
            return Family.Predictive(reading, predictor.Centres[0], predictor.Variance);
        (double Centre, double Weight)[] strata = [.. predictor.Strata(stratum)];
        return value =>
            strata.Sum(own =>
                own.Weight
                * Family.Distribution(reading with { Value = value }, own.Centre - (Family.IsAdditive ? value : 0))
            );
    }

    /// <param name="Stratum">The width in normal scores within which particles are taken as one.</param>
    /// <param name="Tolerance">The miss in a quantile's normal score that is allowed.</param>
    private sealed record Fineness(double Stratum, double Tolerance)
    {
        public static Fineness Table { get; } = new(0.01, 1e-8);

        public static Fineness Chart { get; } = new(0.15, 5e-3);
    }

    /// <summary>A predictor's law: one Gaussian, or rising points without variance.</summary>
    private sealed record Predictor(double[] Centres, double[] Weights, double Variance)
    {
        public double Quantile(double probability) => Centres[Resampler.Find<double>(Weights, probability)];

        /// <summary>
        /// The points, merged within equal stretches of normal scores, so that the tails keep theirs.
        /// </summary>
        public IEnumerable<(double Centre, double Weight)> Strata(double width)
        {
            double passed = 0;
            double weight = 0;
            double sum = 0;
            double end = 0;
            for (int n = 0; n < Centres.Length; n++)
            {
                passed += Weights[n];
                weight += Weights[n];
                sum += Weights[n] * Centres[n];
                if (weight == 0 || (passed < end && n < Centres.Length - 1))
                    continue;
                yield return (sum / weight, weight);
                end = IncompleteIntegrals.Normal(Normal.InvCDF(0, 1, Math.Min(passed, 1)) + width);
                weight = 0;
                sum = 0;
            }
        }
    }
}
