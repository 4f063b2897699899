using DacFast.Algebra;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The precision of a node's proxy f_u, with rows and columns in the tree's order. A child's is the marginal's where
/// that is cheap: across a short seam, or in a small or dense node. Elsewhere it is its part of this precision.
/// </summary>
internal sealed class Proxy
{
    private const int ShortSeam = 8;
    private const int SmallNode = 64;

    /// <param name="leftSize">The size of the left child, or 0 at a leaf.</param>
    public Proxy(Matrix precision, int leftSize)
    {
        Precision = precision;
        if (leftSize == 0)
            return;
        Left = Part(0, leftSize);
        Right = Part(leftSize, precision.RowCount - leftSize);
    }

    public Matrix Precision { get; }

    public Matrix? Left { get; }

    public Matrix? Right { get; }

    /// <summary>
    /// The entries of the precision less its children's. For a sparse model they touch the seam alone.
    /// </summary>
    public (int Row, int Column, double Value)[] LessChildren => field ??= Subtract(Left!, Right!);

    private Matrix Part(int start, int count)
    {
        int[] kept = Indices.Range(start, count);
        long size = Precision.RowCount;
        int seam = kept.Count(i => Precision.Columns(i)[0] < start || Precision.Columns(i)[^1] >= start + count);
        return seam > 0 && (seam <= ShortSeam || size <= SmallNode || Precision.EntryCount > size * size / 4)
            ? Gaussians.Marginal(Precision, kept).Precision
            : Precision.Select(kept, count, j => j >= start && j < start + count ? j - start : -1);
    }

    private (int, int, double)[] Subtract(Matrix left, Matrix right)
    {
        var entries = new List<(int, int, double)>();
        for (int i = 0; i < Precision.RowCount; i++)
        {
            (Matrix child, int start) = i < left.RowCount ? (left, 0) : (right, left.RowCount);
            ReadOnlySpan<int> mine = Precision.Columns(i);
            ReadOnlySpan<int> theirs = child.Columns(i - start);
            for (int a = 0, b = 0; a < mine.Length || b < theirs.Length; )
            {
                int j = Math.Min(
                    a < mine.Length ? mine[a] : int.MaxValue,
                    b < theirs.Length ? theirs[b] + start : int.MaxValue
                );
                double value = a < mine.Length && mine[a] == j ? Precision.Values(i)[a++] : 0;
                if (b < theirs.Length && theirs[b] + start == j)
                    value -= child.Values(i - start)[b++];
                if (value != 0)
                    entries.Add((i, j, value));
            }
        }

        return [.. entries];
    }
}
