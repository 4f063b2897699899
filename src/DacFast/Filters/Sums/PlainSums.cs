using DacFast.Kernels;

namespace DacFast.Filters.Sums;

/// <summary>
/// Every term of every sum, in double precision, at a cost of N times the node's size a pair. It is the plain twin of
/// the other ways, and takes over where the previous particles lie too many noise widths apart for single precision.
/// </summary>
internal sealed class PlainSums(int dimension, int particles) : TermByTermSums(dimension, particles)
{
    private readonly Rows rows = new(2, particles);
    private readonly double[] slopes = new double[dimension];

    public override IMixtureSums Prepare(PastMixture mixture, int split)
    {
        mixture.HalfNorms(rows.All[0], rows.All[1]);
        return base.Prepare(mixture, split);
    }

    protected override void WriteLogs(PastMixture mixture, double[] point, Span<Lane> logs)
    {
        int[] components = mixture.Components;
        for (int k = 0; k < components.Length; k++)
            slopes[k] = mixture.Precision.Dot(k, point);
        Simd.Affine(rows.All[0], -1, 0, logs);
        Products.Row(slopes.AsSpan(0, components.Length), components, mixture.Means.All, 0, add: true, logs);
    }
}
