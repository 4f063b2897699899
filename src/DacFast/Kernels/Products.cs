using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace DacFast.Kernels;

/// <summary>
/// Products of a coefficient matrix with rows of particles. <c>columns</c> names the source row of each coefficient;
/// when it is empty, coefficient k meets row k. A result starts from its bias, plus the target if <c>add</c> is set.
/// </summary>
internal static unsafe class Products
{
    /// <summary>The most source rows that are read side by side.</summary>
    private const int Terms = 16;

    /// <summary>One output row. The target may be one of the source rows.</summary>
    public static void Row(
        ReadOnlySpan<double> coefficients,
        ReadOnlySpan<int> columns,
        Tile source,
        double bias,
        bool add,
        Span<Lane> target
    )
    {
        Debug.Assert(target.Length % 2 == 0, "Rows are taken two vectors at a time.");
        Debug.Assert(
            coefficients.IsEmpty || target.Length * Lane.Count <= source.Width,
            "The source is narrower than the target."
        );
        var start = new Lane(bias);
        int v = 0;
        fixed (Lane* to = target)
        {
            for (; v + 8 <= target.Length; v += 8)
            {
                Lane* t = to + v;
                Lane s0 = start;
                Lane s1 = start;
                Lane s2 = start;
                Lane s3 = start;
                Lane s4 = start;
                Lane s5 = start;
                Lane s6 = start;
                Lane s7 = start;
                if (add)
                {
                    s0 += t[0];
                    s1 += t[1];
                    s2 += t[2];
                    s3 += t[3];
                    s4 += t[4];
                    s5 += t[5];
                    s6 += t[6];
                    s7 += t[7];
                }

                for (int k = 0; k < coefficients.Length; k++)
                {
                    Lane* x = (Lane*)source.Pointer(columns.IsEmpty ? k : columns[k]) + v;
                    var c = new Lane(coefficients[k]);
                    s0 = Simd.Fma(c, x[0], s0);
                    s1 = Simd.Fma(c, x[1], s1);
                    s2 = Simd.Fma(c, x[2], s2);
                    s3 = Simd.Fma(c, x[3], s3);
                    s4 = Simd.Fma(c, x[4], s4);
                    s5 = Simd.Fma(c, x[5], s5);
                    s6 = Simd.Fma(c, x[6], s6);
                    s7 = Simd.Fma(c, x[7], s7);
                }

                t[0] = s0;
                t[1] = s1;
                t[2] = s2;
                t[3] = s3;
                t[4] = s4;
                t[5] = s5;
                t[6] = s6;
                t[7] = s7;
            }

            for (; v < target.Length; v += 2)
            {
                Lane s0 = add ? start + to[v] : start;
                Lane s1 = add ? start + to[v + 1] : start;
                for (int k = 0; k < coefficients.Length; k++)
                {
                    Lane* x = (Lane*)source.Pointer(columns.IsEmpty ? k : columns[k]) + v;
                    var c = new Lane(coefficients[k]);
                    s0 = Simd.Fma(c, x[0], s0);
                    s1 = Simd.Fma(c, x[1], s1);
                }

                to[v] = s0;
                to[v + 1] = s1;
            }
        }
    }

    /// <summary>A row-major matrix of <paramref name="rows"/> rows, four at a time. An empty bias is zero.</summary>
    public static void Dense(
        ReadOnlySpan<double> matrix,
        int rows,
        ReadOnlySpan<int> columns,
        Tile source,
        ReadOnlySpan<double> bias,
        bool add,
        Tile target
    )
    {
        int inner = rows == 0 ? 0 : matrix.Length / rows;
        Debug.Assert(
            inner * rows == matrix.Length && (columns.IsEmpty || columns.Length == inner),
            "The matrix does not fit its sizes."
        );
        Debug.Assert(inner == 0 || target.Width <= source.Width, "The source is narrower than the target.");
        double** targets = stackalloc double*[4];
        int r = 0;
        fixed (double* m = matrix)
        {
            for (; EightRows.Take(inner) && r + 8 <= rows && bias.IsEmpty && !add; r += 8)
                EightRows.Apply(m + (r * inner), inner, columns, source, [], target.Skip(r));
            for (; r + 4 <= rows; r += 4)
            {
                for (int j = 0; j < 4; j++)
                    targets[j] = target.Pointer(r + j);
                Four(
                    m + ((long)r * inner),
                    inner,
                    columns,
                    source,
                    bias.IsEmpty ? bias : bias[r..],
                    add,
                    targets,
                    target.Width
                );
            }
        }

        for (; r < rows; r++)
            Row(matrix.Slice(r * inner, inner), columns, source, bias.IsEmpty ? 0 : bias[r], add, target[r]);
    }

    /// <summary>
    /// A square row-major matrix times the first rows of the source, into the named rows of the target.
    /// </summary>
    public static void Scatter(ReadOnlySpan<double> matrix, Tile source, ReadOnlySpan<int> rows, Tile target)
    {
        int size = rows.Length;
        Debug.Assert(
            matrix.Length >= size * size && target.Width <= source.Width,
            "The matrix or the source is too small."
        );
        double** targets = stackalloc double*[4];
        int r = 0;
        fixed (double* m = matrix)
        {
            for (; EightRows.Take(size) && r + 8 <= size; r += 8)
                EightRows.Apply(m + (r * size), size, [], source, rows[r..], target);
            for (; r + 4 <= size; r += 4)
            {
                for (int j = 0; j < 4; j++)
                    targets[j] = target.Pointer(rows[r + j]);
                Four(m + (r * size), size, [], source, [], add: false, targets, target.Width);
            }
        }

        for (; r < size; r++)
            Row(matrix.Slice(r * size, size), [], source, 0, add: false, target[rows[r]]);
    }

    /// <summary>
    /// Four rows of a row-major matrix, with two vectors of each sum in registers. Each sum has the order that
    /// <see cref="Row"/> gives it.
    /// </summary>
    /// <param name="targets">The addresses of the four rows of the result.</param>
    [SkipLocalsInit]
    private static void Four(
        double* matrix,
        int inner,
        ReadOnlySpan<int> columns,
        Tile source,
        ReadOnlySpan<double> bias,
        bool add,
        double** targets,
        int width
    )
    {
        double** sources = stackalloc double*[Terms];
        double* weights = stackalloc double[4 * Terms];
        double* starts = stackalloc double[4];
        for (int first = 0; first == 0 || first < inner; first += Terms)
        {
            int count = Math.Min(Terms, inner - first);
            for (int k = 0; k < count; k++)
            {
                double* column = matrix + first + k;
                sources[k] = source.Pointer(columns.IsEmpty ? first + k : columns[first + k]);
                Vector256
                    .Create(column[0], column[inner], column[2L * inner], column[3L * inner])
                    .Store(weights + (4 * k));
            }

            (first > 0 || bias.IsEmpty ? Vector256<double>.Zero : Vector256.Create(bias)).Store(starts);
            Sweep(weights, sources, count, starts, add || first > 0, targets, width);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Sweep(
        double* weights,
        double** sources,
        nint count,
        double* starts,
        bool add,
        double** targets,
        nint width
    )
    {
        for (nint at = 0; at < width; at += 2 * Lane.Count)
        {
            Lane* a = (Lane*)(targets[0] + at);
            Lane* b = (Lane*)(targets[1] + at);
            Lane* c = (Lane*)(targets[2] + at);
            Lane* d = (Lane*)(targets[3] + at);
            Lane a0 = new(starts[0]),
                a1 = a0;
            Lane b0 = new(starts[1]),
                b1 = b0;
            Lane c0 = new(starts[2]),
                c1 = c0;
            Lane d0 = new(starts[3]),
                d1 = d0;
            if (add)
            {
                a0 += a[0];
                a1 += a[1];
                b0 += b[0];
                b1 += b[1];
                c0 += c[0];
                c1 += c[1];
                d0 += d[0];
                d1 += d[1];
            }

            double* w = weights;
            for (nint k = 0; k < count; k++, w += 4)
            {
                Lane* x = (Lane*)(sources[k] + at);
                Lane low = x[0];
                Lane high = x[1];
                Simd.AddTerm(w[0], low, high, ref a0, ref a1);
                Simd.AddTerm(w[1], low, high, ref b0, ref b1);
                Simd.AddTerm(w[2], low, high, ref c0, ref c1);
                Simd.AddTerm(w[3], low, high, ref d0, ref d1);
            }

            a[0] = a0;
            a[1] = a1;
            b[0] = b0;
            b[1] = b1;
            c[0] = c0;
            c[1] = c1;
            d[0] = d0;
            d[1] = d1;
        }
    }
}
