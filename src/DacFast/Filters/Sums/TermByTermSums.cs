using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Filters.Sums;

/// <summary>Sums that write out every term for one point at a time. A subclass gives the terms' logarithms.</summary>
internal abstract class TermByTermSums(int dimension, int particles) : IMixtureSums
{
    private readonly Rows terms = new(1, particles);
    private readonly double[] point = new double[dimension];
    private PastMixture? mixture;
    private int split;

    public virtual IMixtureSums Prepare(PastMixture mixture, int split)
    {
        this.mixture = mixture;
        this.split = split;
        return this;
    }

    public void Pairs(int[] order, int first, int count, Tile target, int threads)
    {
        for (int k = 0; k < count; k++)
        {
            for (int n = 0; n < particles; n++)
                target.Values(k)[n] = Terms(n, order[(n + first + k) % particles]).LogMean;
        }
    }

    public void Points(Tile target, int threads, double[]? uniforms = null, int[]? ancestors = null)
    {
        for (int n = 0; n < particles; n++)
        {
            LogWeights sums = Terms(n, n);
            target.Values(0)[n] = sums.LogMean;
            if (uniforms is not null && ancestors is not null)
                ancestors[n] = Resampler.Find<double>(terms[0], uniforms[n] * sums.Sum);
        }
    }

    /// <summary>Writes the logarithm of each previous particle's term at a point.</summary>
    protected abstract void WriteLogs(PastMixture mixture, double[] point, Span<Lane> logs);

    private LogWeights Terms(int left, int right)
    {
        int[] components = mixture!.Components;
        for (int k = 0; k < components.Length; k++)
            point[components[k]] = mixture.Points[components[k]][k < split ? left : right];
        WriteLogs(mixture, point, terms.All[0]);
        return LogWeights.Exponentiate(terms[0], terms[0]);
    }
}
