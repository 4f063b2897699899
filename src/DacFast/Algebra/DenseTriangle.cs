using System.Runtime.CompilerServices;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>The blocked loops of a <see cref="Cholesky"/> factor that is large and has no zeros to skip.</summary>
[SkipLocalsInit]
internal sealed unsafe class DenseTriangle
{
    /// <summary>Below this size, packing costs more than it saves.</summary>
    public const int LeastSize = 48;

    private readonly int size;
    private readonly nint[] addresses;

    /// <summary>The transpose of the band of rows that is being factorised.</summary>
    private readonly Rows turned;
    private readonly Rows corner;

    /// <param name="values">The rows, one after another, in pinned memory.</param>
    public DenseTriangle(int size, double[] values)
    {
        this.size = size;
        addresses = GC.AllocateArray<nint>(size, pinned: true);
        for (int k = 0; k < size; k++)
            addresses[k] = (nint)Unsafe.AsPointer(ref values[(long)k * (k + 1) / 2]);
        Band = Math.Clamp(Rows.Pad(size / 8), 32, Tile.Full);
        turned = new Rows(size, Band);
        corner = new Rows(Band, Band);
    }

    /// <summary>The rows that are factorised together.</summary>
    public int Band { get; }

    private Operand Lower => new((double**)Unsafe.AsPointer(ref addresses[0]), 0);

    /// <summary>
    /// With the rows above a band done, finishes the band's entries in their columns, and takes those columns' terms
    /// off its other entries, the diagonal apart.
    /// </summary>
    public void Border(int top, int count)
    {
        Operand band = Lower.From(top, 0);
        Operand columns = turned.Operand;
        for (int j = 0; j < top; j++)
        {
            for (int i = 0; i < count; i++)
                columns[j][i] = band[i][j];
        }

        Blocked.SolveLower(Lower, top, columns, count);
        var square = new Product(columns.Turned, columns, corner.Operand, top) { Shape = ProductShape.LowerTarget };
        Blocked.Multiply(square, 0, count, 0, count);
        for (int i = 0; i < count; i++)
        {
            for (int j = 0; j < top; j++)
                band[i][j] = columns[j][i];
            for (int j = 0; j < i; j++)
                band[i][top + j] -= corner[i][j];
        }
    }

    public void SolveLower(Tile x, ReadOnlySpan<int> order, int? diagonal)
    {
        double** rows = stackalloc double*[size];
        Blocked.SolveLower(Lower, size, InOrder(x, order, rows), x.Width, diagonal);
    }

    /// <summary>Takes the terms of some solved rows of L' x off all the rows before them.</summary>
    public void EliminateUpwards(Tile x, ReadOnlySpan<int> order, int top, int count)
    {
        double** rows = stackalloc double*[size];
        Operand ordered = InOrder(x, order, rows);
        var product = new Product(Lower.From(top, 0).Turned, ordered.From(top, 0), ordered, count);
        Blocked.Multiply(product with { Scale = -1, Adds = true }, 0, top, 0, x.Width);
    }

    private static Operand InOrder(Tile x, ReadOnlySpan<int> order, double** rows)
    {
        for (int k = 0; k < order.Length; k++)
            rows[k] = x.Pointer(order[k]);
        return new Operand(rows, 0);
    }
}
