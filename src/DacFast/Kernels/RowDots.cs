using System.Diagnostics;

namespace DacFast.Kernels;

/// <summary>Dot products of one row with many others.</summary>
internal static unsafe class RowDots
{
    /// <summary>target[k] += scale times the row's dot product with row others[k], padding included.</summary>
    public static void Add(double scale, Tile rows, int row, ReadOnlySpan<int> others, Span<double> target)
    {
        Debug.Assert(rows.Width % Lane.Count == 0, "Rows are whole vectors.");
        Lane* x = (Lane*)rows.Pointer(row);
        nint length = rows.Width / Lane.Count;
        int k = 0;

        // Four at a time share the loads of the row, and keep four sums in flight.
        for (; k + 4 <= others.Length; k += 4)
        {
            Lane* a = (Lane*)rows.Pointer(others[k]);
            Lane* b = (Lane*)rows.Pointer(others[k + 1]);
            Lane* c = (Lane*)rows.Pointer(others[k + 2]);
            Lane* d = (Lane*)rows.Pointer(others[k + 3]);
            Lane withA = default;
            Lane withB = default;
            Lane withC = default;
            Lane withD = default;
            for (nint v = 0; v < length; v++)
            {
                Lane own = x[v];
                withA = Simd.Fma(own, a[v], withA);
                withB = Simd.Fma(own, b[v], withB);
                withC = Simd.Fma(own, c[v], withC);
                withD = Simd.Fma(own, d[v], withD);
            }

            target[k] += scale * Vector.Sum(withA);
            target[k + 1] += scale * Vector.Sum(withB);
            target[k + 2] += scale * Vector.Sum(withC);
            target[k + 3] += scale * Vector.Sum(withD);
        }

        for (; k < others.Length; k++)
            target[k] += scale * Simd.Dot(rows.Values(row), rows.Values(others[k]));
    }
}
