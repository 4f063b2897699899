using DacFast.Filters;
using DacFast.Filters.Kalman;

namespace DacFast.Metrics;

/// <summary>
/// One component of a filter's law at a time, as a sorted sample, and the scores that need more than its moments.
/// </summary>
internal sealed class Marginals(Filter filter)
{
    /// <summary>An exact law is stood in for by this many evenly spaced quantiles.</summary>
    private const int ExactPoints = 2000;

    private readonly double[] values = new double[filter.ParticleCount > 0 ? filter.ParticleCount : ExactPoints];
    private readonly double[] weights = new double[filter.ParticleCount > 0 ? filter.ParticleCount : ExactPoints];
    private Distribution? exact;

    /// <summary>The law that an <c>exact</c> filter gives a component.</summary>
    public static Distribution Exact(Filter filter, int component)
    {
        if (filter is not ScaleMixtureFilter mixture)
            return Distribution.Normal(filter.Mean[component], filter.Variance[component]);
        (double[] means, double[] variances) = mixture.MomentsOf(component);
        return Distribution.Mixture(mixture.MixtureWeights.ToArray(), means, variances);
    }

    /// <summary>Turns to a component, as the filter has it now.</summary>
    public Marginals Of(int component)
    {
        Array.Fill(weights, 1.0 / weights.Length);
        if (filter.ParticleCount == 0)
        {
            exact = Exact(filter, component);
            for (int n = 0; n < values.Length; n++)
                values[n] = exact.Quantile((n + 0.5) / values.Length);
            return this;
        }

        filter.CopyParticles(component, values);
        filter.Weights.CopyTo(weights);
        if (filter.Weights.IsEmpty)
            Array.Sort(values);
        else
            Array.Sort(values, weights);
        return this;
    }

    /// <summary>The least value at which the distribution function reaches a probability.</summary>
    public double Quantile(double probability)
    {
        if (exact is not null)
            return exact.Quantile(probability);
        int n = 0;
        double level = weights[0];
        while (n < values.Length - 1 && level < probability - 1e-12)
            level += weights[++n];

        return values[n];
    }

    public (double Wasserstein, double Kolmogorov) DistanceTo(Distribution reference) =>
        reference.DistanceTo(values, weights);

    /// <summary>The continuous ranked probability score of the true value: E|X - truth| - E|X - X'| / 2.</summary>
    public double Crps(double truth)
    {
        double score = 0;
        double below = 0;
        for (int n = 0; n < values.Length; below += weights[n++])
        {
            double miss = values[n] - truth;
            score += weights[n] * (Math.Abs(miss) - (miss * ((2 * below) + weights[n] - 1)));
        }

        return score;
    }
}
