using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The numbers of a <see cref="BlockBasis"/> that depend on the weights of the block's readings alone.
/// </summary>
/// <param name="numbers">Where they are kept, with the length that <see cref="LengthFor"/> gives.</param>
internal readonly struct BlockFrame(BlockForm form, ArraySegment<double> numbers)
{
    /// <summary>T, row-major.</summary>
    public Span<double> Basis => numbers.AsSpan(0, Area);

    public Span<double> Inverse => numbers.AsSpan(Area, Area);

    public Span<double> Gamma => numbers.AsSpan(2 * Area, form.Size);

    /// <summary>The readings' weights that the rest was worked out for.</summary>
    public Span<double> Weights => numbers.AsSpan((2 * Area) + form.Size, form.Design.RowCount);

    public Span<double> OutsideShift => numbers.AsSpan((2 * Area) + form.Size + form.Design.RowCount);

    private int Area => form.Size * form.Size;

    public static int LengthFor(BlockForm form) =>
        Sizes.Product(form.Size, form.Size + form.Design.ColumnCount + 1L) + form.Design.RowCount;

    /// <summary>Works everything out from the weights.</summary>
    public void Solve(Span<double> scratch)
    {
        // A row of H' S H for each component: the block's columns, and then those outside.
        int b = form.Size;
        Span2D<double> sums = scratch.AsSpan2D(b, form.Design.ColumnCount);
        for (int i = 0; i < b; i++)
            SumReadings(i, sums.GetRowSpan(i));
        Diagonalise(sums[.., ..b], scratch[(int)sums.Length..]);
        if (OutsideShift.IsEmpty)
            return;
        SmallMatrices.MultiplyTransposed(Square(Basis), sums[.., b..], OutsideShift);
        TensorPrimitives.Negate(OutsideShift, OutsideShift);
    }

    private Span2D<double> Square(Span<double> values) => values.AsSpan2D(form.Size, form.Size);

    private void SumReadings(int i, Span<double> row)
    {
        row.Clear();
        for (int at = 0; at < form.Links.Columns(i).Length; at++)
        {
            int k = form.Links.Columns(i)[at];
            form.Design.AddRowTo(k, row, form.Links.Values(i)[at] * Weights[k]);
        }
    }

    /// <summary>With P = L L' and L^-1 G L'^-1 = V' diag(Gamma) V, the basis is L'^-1 V'.</summary>
    private void Diagonalise(Span2D<double> information, Span<double> scratch)
    {
        Span<double> half = scratch[..Area];
        Span<double> whitened = scratch.Slice(Area, Area);
        Span<double> vectors = scratch.Slice(2 * Area, Area);
        SmallMatrices.Multiply(information, Square(form.Whiten), half);
        SmallMatrices.MultiplyTransposed(Square(form.Whiten), Square(half), whitened);
        SymmetricEigen.Decompose(whitened, Gamma, vectors, scratch[(3 * Area)..]);

        Span2D<double> basis = Square(Basis);
        Span2D<double> inverse = Square(Inverse);
        for (int k = 0; k < form.Size; k++)
        {
            Span<double> vector = Square(vectors).GetRowSpan(k);
            Gamma[k] = Math.Max(Gamma[k], 0);
            for (int i = 0; i < form.Size; i++)
            {
                basis[i, k] = Simd.Dot(Square(form.Whiten).GetRowSpan(i), vector);
                inverse[k, i] = Simd.Dot(Square(form.Root).GetRowSpan(i), vector);
            }
        }
    }
}
