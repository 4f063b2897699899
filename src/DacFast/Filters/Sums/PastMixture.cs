using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Filters.Sums;

/// <summary>
/// The sum over the past at a node: the mean over previous particles n of exp(z . P m_n - m_n . P m_n / 2). Times
/// exp(-z . P z / 2) it is the mixture of the paper's f_u. Means and points are measured from the mean of the means.
/// </summary>
/// <param name="Components">The rows of the means and points that make up the node, its left child's first.</param>
/// <param name="Precision">P, with a row for each component and columns by component.</param>
/// <param name="Place">The node's first place in the tree's order. Nodes worked on at once do not overlap.</param>
internal sealed record PastMixture(int[] Components, Matrix Precision, int Place, Rows Means, Rows Points)
{
    /// <summary>The points. <see cref="DirectSums"/> is pointed at whichever states it is to weigh.</summary>
    public Rows Points { get; set; } = Points;

    public int Size => Components.Length;

    /// <summary>m_n . P m_n / 2 for each previous particle.</summary>
    public void HalfNorms(Span<Lane> target, Span<Lane> spare)
    {
        target.Clear();
        for (int k = 0; k < Size; k++)
        {
            Precision.ApplyRow(k, Means.All, 0, spare);
            Simd.AddProduct(0.5, Means.All[Components[k]], spare, target);
        }
    }
}

/// <summary>A way to evaluate a <see cref="PastMixture"/>. One worker owns it.</summary>
internal interface IMixtureSums
{
    /// <summary>Gets ready and returns itself, or null if this way would be slow or inexact here.</summary>
    /// <param name="split">
    /// How many components come from the left particle of a pair; all of them for single points.
    /// </param>
    IMixtureSums? Prepare(PastMixture mixture, int split);

    /// <summary>
    /// Row k of the target gets the log sums of left point n with the right point at place n + first + k of the order.
    /// </summary>
    void Pairs(int[] order, int first, int count, Tile target, int threads);

    /// <summary>
    /// The log sum of each point. With ancestors, also the term that each point's uniform number falls in.
    /// </summary>
    void Points(Tile target, int threads, double[]? uniforms = null, int[]? ancestors = null);
}
