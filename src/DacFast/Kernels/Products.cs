namespace DacFast.Kernels;

/// <summary>
/// Products of a coefficient matrix with rows of particles. <c>columns</c> names the source row of each coefficient;
/// when it is empty, coefficient k meets row k. A result starts from its bias, plus the target if <c>add</c> is set.
/// </summary>
internal static unsafe class Products
{
    /// <summary>One output row. The target may be one of the source rows.</summary>
    public static void Row(ReadOnlySpan<double> coefficients, ReadOnlySpan<int> columns, Tile source, double bias, bool add, Span<Lane> target)
    {
        var start = new Lane(bias);
        int v = 0;
        fixed (Lane* to = target)
        {
            for (; v + 8 <= target.Length; v += 8)
            {
                Lane* t = to + v;
                Lane s0 = start, s1 = start, s2 = start, s3 = start, s4 = start, s5 = start, s6 = start, s7 = start;
                if (add)
                {
                    s0 += t[0]; s1 += t[1]; s2 += t[2]; s3 += t[3]; s4 += t[4]; s5 += t[5]; s6 += t[6]; s7 += t[7];
                }

                for (int k = 0; k < coefficients.Length; k++)
                {
                    Lane* x = (Lane*)source.Pointer(columns.IsEmpty ? k : columns[k]) + v;
                    var c = new Lane(coefficients[k]);
                    s0 = Simd.Fma(c, x[0], s0); s1 = Simd.Fma(c, x[1], s1); s2 = Simd.Fma(c, x[2], s2); s3 = Simd.Fma(c, x[3], s3);
                    s4 = Simd.Fma(c, x[4], s4); s5 = Simd.Fma(c, x[5], s5); s6 = Simd.Fma(c, x[6], s6); s7 = Simd.Fma(c, x[7], s7);
                }

                t[0] = s0; t[1] = s1; t[2] = s2; t[3] = s3; t[4] = s4; t[5] = s5; t[6] = s6; t[7] = s7;
            }

            for (; v < target.Length; v += 2)
            {
                Lane s0 = add ? start + to[v] : start, s1 = add ? start + to[v + 1] : start;
                for (int k = 0; k < coefficients.Length; k++)
                {
                    Lane* x = (Lane*)source.Pointer(columns.IsEmpty ? k : columns[k]) + v;
                    var c = new Lane(coefficients[k]);
                    s0 = Simd.Fma(c, x[0], s0); s1 = Simd.Fma(c, x[1], s1);
                }

                to[v] = s0; to[v + 1] = s1;
            }
        }
    }

    /// <summary>A row-major matrix of <paramref name="rows"/> rows, four at a time. An empty bias is zero.</summary>
    public static void Dense(ReadOnlySpan<double> matrix, int rows, ReadOnlySpan<int> columns, Tile source, ReadOnlySpan<double> bias, bool add, Tile target)
    {
        int inner = rows == 0 ? 0 : matrix.Length / rows, r = 0;
        fixed (double* m = matrix)
        {
            for (; r + 4 <= rows; r += 4)
            {
                double* c = m + ((long)r * inner);
                Four(c, c + inner, c + (2 * inner), c + (3 * inner), inner, columns, source, bias.IsEmpty ? bias : bias[r..], add, target, r, r + 1, r + 2, r + 3);
            }
        }

        for (; r < rows; r++) Row(matrix.Slice(r * inner, inner), columns, source, bias.IsEmpty ? 0 : bias[r], add, target[r]);
    }

    /// <summary>A square row-major matrix times the first rows of the source, into the named rows of the target.</summary>
    public static void Scatter(ReadOnlySpan<double> matrix, Tile source, ReadOnlySpan<int> rows, Tile target)
    {
        int size = rows.Length, r = 0;
        fixed (double* m = matrix)
        {
            for (double* c = m; r + 4 <= size; r += 4, c += 4 * size)
            {
                Four(c, c + size, c + (2 * size), c + (3 * size), size, [], source, [], add: false, target, rows[r], rows[r + 1], rows[r + 2], rows[r + 3]);
            }
        }

        for (; r < size; r++) Row(matrix.Slice(r * size, size), [], source, 0, add: false, target[rows[r]]);
    }

    /// <summary>The product of two dense matrices held as rows.</summary>
    public static void Dense(Rows left, Tile source, bool add, Tile target)
    {
        Tile c = left.All;
        int r = 0;
        for (; r + 4 <= left.Count; r += 4)
        {
            Four(c.Pointer(r), c.Pointer(r + 1), c.Pointer(r + 2), c.Pointer(r + 3), left.Length, [], source, [], add, target, r, r + 1, r + 2, r + 3);
        }

        for (; r < left.Count; r++) Row(left[r], [], source, 0, add, target[r]);
    }

    /// <summary>Four rows by two vectors in registers. Each sum has the order that <see cref="Row"/> gives it.</summary>
    private static void Four(double* a, double* b, double* c, double* d, int inner, ReadOnlySpan<int> columns, Tile source, ReadOnlySpan<double> bias, bool add, Tile target, int ra, int rb, int rc, int rd)
    {
        Lane* ta = (Lane*)target.Pointer(ra), tb = (Lane*)target.Pointer(rb), tc = (Lane*)target.Pointer(rc), td = (Lane*)target.Pointer(rd);
        Lane ba = default, bb = default, bc = default, bd = default;
        if (!bias.IsEmpty) (ba, bb, bc, bd) = (new(bias[0]), new(bias[1]), new(bias[2]), new(bias[3]));
        for (nint v = 0, end = target.Width / Lane.Count; v < end; v += 2)
        {
            Lane a0 = ba, a1 = ba, b0 = bb, b1 = bb, c0 = bc, c1 = bc, d0 = bd, d1 = bd;
            if (add)
            {
                a0 += ta[v]; a1 += ta[v + 1]; b0 += tb[v]; b1 += tb[v + 1]; c0 += tc[v]; c1 += tc[v + 1]; d0 += td[v]; d1 += td[v + 1];
            }

            for (int k = 0; k < inner; k++)
            {
                Lane* x = (Lane*)source.Pointer(columns.IsEmpty ? k : columns[k]) + v;
                Lane x0 = x[0], x1 = x[1], w = new(a[k]);
                a0 = Simd.Fma(w, x0, a0); a1 = Simd.Fma(w, x1, a1);
                w = new(b[k]);
                b0 = Simd.Fma(w, x0, b0); b1 = Simd.Fma(w, x1, b1);
                w = new(c[k]);
                c0 = Simd.Fma(w, x0, c0); c1 = Simd.Fma(w, x1, c1);
                w = new(d[k]);
                d0 = Simd.Fma(w, x0, d0); d1 = Simd.Fma(w, x1, d1);
            }

            ta[v] = a0; ta[v + 1] = a1; tb[v] = b0; tb[v + 1] = b1; tc[v] = c0; tc[v + 1] = c1; td[v] = d0; td[v + 1] = d1;
        }
    }
}
