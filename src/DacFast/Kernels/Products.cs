using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace DacFast.Kernels;

/// <summary>
/// Products of a coefficient matrix with rows of particles. <c>columns</c> names the source row of each coefficient;
/// when it is empty, coefficient k meets row k. A result starts from its bias, plus the target if <c>add</c> is set.
/// </summary>
internal static unsafe class Products
{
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
        int r = 0;
        fixed (double* m = matrix)
        {
            for (; r + 4 <= rows; r += 4)
            {
                double* c = m + ((long)r * inner);
                Four(
                    c,
                    c + inner,
                    c + (2 * inner),
                    c + (3 * inner),
                    inner,
                    columns,
                    source,
                    bias.IsEmpty ? bias : bias[r..],
                    add,
                    target,
                    r,
                    r + 1,
                    r + 2,
                    r + 3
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
        int r = 0;
        fixed (double* m = matrix)
        {
            for (double* c = m; r + 4 <= size; r += 4, c += 4 * size)
            {
                Four(
                    c,
                    c + size,
                    c + (2 * size),
                    c + (3 * size),
                    size,
                    [],
                    source,
                    [],
                    add: false,
                    target,
                    rows[r],
                    rows[r + 1],
                    rows[r + 2],
                    rows[r + 3]
                );
            }
        }

        for (; r < size; r++)
            Row(matrix.Slice(r * size, size), [], source, 0, add: false, target[rows[r]]);
    }

    /// <summary>The product of two dense matrices held as rows.</summary>
    public static void Dense(Rows left, Tile source, bool add, Tile target)
    {
        Tile c = left.All;
        int r = 0;
        for (; r + 4 <= left.Count; r += 4)
        {
            Four(
                c.Pointer(r),
                c.Pointer(r + 1),
                c.Pointer(r + 2),
                c.Pointer(r + 3),
                left.Length,
                [],
                source,
                [],
                add,
                target,
                r,
                r + 1,
                r + 2,
                r + 3
            );
        }

        for (; r < left.Count; r++)
            Row(left[r], [], source, 0, add, target[r]);
    }

    /// <summary>
    /// Four rows, four columns at a time with the sixteen coefficients in registers. Each sum has the order that
    /// <see cref="Row"/> gives it.
    /// </summary>
    [SkipLocalsInit]
    private static void Four(
        double* a,
        double* b,
        double* c,
        double* d,
        int inner,
        ReadOnlySpan<int> columns,
        Tile source,
        ReadOnlySpan<double> bias,
        bool add,
        Tile target,
        int ra,
        int rb,
        int rc,
        int rd
    )
    {
        Block block;
        block.Bytes = target.Width * sizeof(double);
        block.A = (byte*)target.Pointer(ra);
        block.B = (byte*)target.Pointer(rb);
        block.C = (byte*)target.Pointer(rc);
        block.D = (byte*)target.Pointer(rd);
        for (int k = 0; k == 0 || k < inner; k += 4)
        {
            for (int j = 0; j < 4; j++)
            {
                // A column past the end has zero coefficients, and reads a row already read.
                bool real = k + j < inner;
                block.Sources[j] = real
                    ? (long)source.Pointer(columns.IsEmpty ? k + j : columns[k + j])
                    : block.Sources[0];
                (block.Weights[j], block.Weights[4 + j], block.Weights[8 + j], block.Weights[12 + j]) = real
                    ? (a[k + j], b[k + j], c[k + j], d[k + j])
                    : default;
                block.Bias[j] = k > 0 || bias.IsEmpty ? 0 : bias[j];
            }

            if (inner == 0)
                FillBias(&block, add);
            else if (k > 0 || (add && bias.IsEmpty))
                Sweep<FromTarget>(&block);
            else if (add)
                Sweep<FromBoth>(&block);
            else
                Sweep<FromBias>(&block);
        }
    }

    private static void FillBias(Block* block, bool add)
    {
        byte** rows = &block->A;
        for (int j = 0; j < 4; j++)
        {
            var row = new Span<Lane>(rows[j], (int)block->Bytes / sizeof(Lane));
            if (add)
                Simd.Affine(row, 1, block->Bias[j], row);
            else
                row.Fill(new Vector<double>(block->Bias[j]));
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Sweep<TStart>(Block* block)
        where TStart : struct, IStart
    {
        double* w = block->Weights;
        Lane a0 = new(w[0]);
        Lane a1 = new(w[1]);
        Lane a2 = new(w[2]);
        Lane a3 = new(w[3]);
        Lane b0 = new(w[4]);
        Lane b1 = new(w[5]);
        Lane b2 = new(w[6]);
        Lane b3 = new(w[7]);
        Lane c0 = new(w[8]);
        Lane c1 = new(w[9]);
        Lane c2 = new(w[10]);
        Lane c3 = new(w[11]);
        Lane d0 = new(w[12]);
        Lane d1 = new(w[13]);
        Lane d2 = new(w[14]);
        Lane d3 = new(w[15]);
        Lane ba = new(block->Bias[0]);
        Lane bb = new(block->Bias[1]);
        Lane bc = new(block->Bias[2]);
        Lane bd = new(block->Bias[3]);
        byte* s0 = (byte*)block->Sources[0];
        byte* s1 = (byte*)block->Sources[1];
        byte* s2 = (byte*)block->Sources[2];
        byte* s3 = (byte*)block->Sources[3];
        byte* a = block->A;
        byte* b = block->B;
        byte* c = block->C;
        byte* d = block->D;
        for (nint at = 0, end = block->Bytes; at < end; at += sizeof(Lane))
        {
            Lane x0 = *(Lane*)(s0 + at);
            Lane x1 = *(Lane*)(s1 + at);
            Lane x2 = *(Lane*)(s2 + at);
            Lane x3 = *(Lane*)(s3 + at);
            *(Lane*)(a + at) = Simd.Fma(
                a3,
                x3,
                Simd.Fma(a2, x2, Simd.Fma(a1, x1, Simd.Fma(a0, x0, TStart.Of(ba, a + at))))
            );
            *(Lane*)(b + at) = Simd.Fma(
                b3,
                x3,
                Simd.Fma(b2, x2, Simd.Fma(b1, x1, Simd.Fma(b0, x0, TStart.Of(bb, b + at))))
            );
            *(Lane*)(c + at) = Simd.Fma(
                c3,
                x3,
                Simd.Fma(c2, x2, Simd.Fma(c1, x1, Simd.Fma(c0, x0, TStart.Of(bc, c + at))))
            );
            *(Lane*)(d + at) = Simd.Fma(
                d3,
                x3,
                Simd.Fma(d2, x2, Simd.Fma(d1, x1, Simd.Fma(d0, x0, TStart.Of(bd, d + at))))
            );
        }
    }

    private interface IStart
    {
        static abstract Lane Of(Lane bias, byte* target);
    }

    private readonly struct FromBias : IStart
    {
        public static Lane Of(Lane bias, byte* target) => bias;
    }

    private readonly struct FromTarget : IStart
    {
        public static Lane Of(Lane bias, byte* target) => *(Lane*)target;
    }

    private readonly struct FromBoth : IStart
    {
        public static Lane Of(Lane bias, byte* target) => bias + *(Lane*)target;
    }

    private struct Block
    {
        public byte* A;
        public byte* B;
        public byte* C;
        public byte* D;
        public nint Bytes;
        public fixed long Sources[4];
        public fixed double Weights[16];
        public fixed double Bias[4];
    }
}
