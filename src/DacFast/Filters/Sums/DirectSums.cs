using DacFast.Kernels;

namespace DacFast.Filters.Sums;

/// <summary>
/// The whole mixture, the mean over n of exp(-(z - m_n) . P (z - m_n) / 2), from the differences themselves. The other
/// ways expand that square, and lose it to rounding when a few previous particles have run far from the rest.
/// Its means and points are not centred.
/// </summary>
internal sealed class DirectSums(int dimension, int particles) : TermByTermSums(dimension, particles)
{
    /// <summary>
    /// Beyond this many squared noise widths from their centre, means leave an expanded square off by 1e-6.
    /// </summary>
    private const double LargestSpread = 1e10;

    private const int Miss = 0;
    private const int OtherMiss = 1;

    private readonly Rows rows = new(2, particles);

    /// <summary>Whether means with this variance, under noise with this precision, need these sums.</summary>
    public static bool AreNeeded(double variance, double precision, int particles) =>
        !(variance * precision * particles < LargestSpread);

    protected override void WriteLogs(PastMixture mixture, double[] point, Span<Lane> logs)
    {
        int[] components = mixture.Components;
        Tile work = rows.All;
        logs.Clear();
        for (int k = 0; k < components.Length; k++)
        {
            Simd.Affine(mixture.Means.All[components[k]], 1, -point[components[k]], work[Miss]);
            for (int at = 0; at < mixture.Precision.Columns(k).Length; at++)
            {
                int other = mixture.Precision.Columns(k)[at];
                Simd.Affine(mixture.Means.All[other], 1, -point[other], work[OtherMiss]);
                Simd.AddProduct(-0.5 * mixture.Precision.Values(k)[at], work[Miss], work[OtherMiss], logs);
            }
        }
    }
}
