using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Filters.Sums;

/// <summary>
/// Every term of every sum, in double precision, at a cost of N times the node's size a pair. It is the plain twin of
/// the other ways, and takes over where the previous particles lie too many noise widths apart for single precision.
/// </summary>
internal sealed class PlainSums(int dimension, int particles) : IMixtureSums
{
    private readonly Rows rows = new(2, particles);
    private readonly double[] point = new double[dimension];
    private readonly double[] slopes = new double[dimension];
    private PastMixture? mixture;
    private int split;

    public IMixtureSums Prepare(PastMixture mixture, int split)
    {
        this.mixture = mixture;
        this.split = split;
        mixture.HalfNorms(rows.All[0], rows.All[1]);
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
                ancestors[n] = Resampler.Find<double>(rows[1], uniforms[n] * sums.Sum);
        }
    }

    private LogWeights Terms(int left, int right)
    {
        int[] components = mixture!.Components;
        for (int k = 0; k < components.Length; k++)
            point[components[k]] = mixture.Points[components[k]][k < split ? left : right];
        for (int k = 0; k < components.Length; k++)
            slopes[k] = mixture.Precision.Dot(k, point);
        Simd.Affine(rows.All[0], -1, 0, rows.All[1]);
        Products.Row(slopes.AsSpan(0, components.Length), components, mixture.Means.All, 0, add: true, rows.All[1]);
        return LogWeights.Exponentiate(rows[1], rows[1]);
    }
}
