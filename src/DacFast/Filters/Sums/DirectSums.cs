using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Filters.Sums;

/// <summary>
/// The whole mixture, the mean over n of exp(-(z - m_n) . P (z - m_n) / 2), from the differences themselves. The other
/// ways expand that square, and lose it to rounding when a few previous particles have run far from the rest.
/// Its means and points are not centred.
/// </summary>
internal sealed class DirectSums(int dimension, int particles) : IMixtureSums
{
    /// <summary>
    /// Beyond this many squared noise widths from their centre, means leave an expanded square off by 1e-6.
    /// </summary>
    private const double LargestSpread = 1e10;

    private const int Logs = 0;
    private const int Miss = 1;
    private const int OtherMiss = 2;

    private readonly Rows rows = new(3, particles);
    private readonly double[] point = new double[dimension];
    private PastMixture? mixture;
    private int split;

    /// <summary>Whether means with this variance, under noise with this precision, need these sums.</summary>
    public static bool AreNeeded(double variance, double precision, int particles) =>
        !(variance * precision * particles < LargestSpread);

    public IMixtureSums Prepare(PastMixture mixture, int split)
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
                ancestors[n] = Resampler.Find<double>(rows[Logs], uniforms[n] * sums.Sum);
        }
    }

    private LogWeights Terms(int left, int right)
    {
        int[] components = mixture!.Components;
        Tile work = rows.All;
        for (int k = 0; k < components.Length; k++)
            point[components[k]] = mixture.Points[components[k]][k < split ? left : right];
        work[Logs].Clear();
        for (int k = 0; k < components.Length; k++)
        {
            Simd.Affine(mixture.Means.All[components[k]], 1, -point[components[k]], work[Miss]);
            for (int at = 0; at < mixture.Precision.Columns(k).Length; at++)
            {
                int other = mixture.Precision.Columns(k)[at];
                Simd.Affine(mixture.Means.All[other], 1, -point[other], work[OtherMiss]);
                Simd.AddProduct(-0.5 * mixture.Precision.Values(k)[at], work[Miss], work[OtherMiss], work[Logs]);
            }
        }

        return LogWeights.Exponentiate(rows[Logs], rows[Logs]);
    }
}
