using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace DacFast.Kernels;

/// <summary>
/// The case of <see cref="Products"/> for eight short rows of a row-major matrix, whose sums fit in 32 registers.
/// </summary>
internal static unsafe class EightRows
{
    private const int MostTerms = 16;

    /// <summary>Whether this CPU has the registers, and rows of this length are short enough.</summary>
    public static bool Take(int inner) => Avx512F.IsSupported && Lane.Count == 8 && inner <= MostTerms;

    /// <summary>Overwrites eight rows of the target.</summary>
    /// <param name="rows">The target's row for each. If it is empty, they are its first rows.</param>
    [SkipLocalsInit]
    public static void Apply(
        double* matrix,
        int inner,
        ReadOnlySpan<int> columns,
        Tile source,
        ReadOnlySpan<int> rows,
        Tile target
    )
    {
        double** sources = stackalloc double*[MostTerms];
        double** targets = stackalloc double*[8];
        double* weights = stackalloc double[8 * MostTerms];
        for (int k = 0; k < inner; k++)
            sources[k] = source.Pointer(columns.IsEmpty ? k : columns[k]);
        for (int j = 0; j < 8; j++)
        {
            targets[j] = target.Pointer(rows.IsEmpty ? j : rows[j]);
            for (nint k = 0; k < inner; k++)
                weights[(8 * k) + j] = *matrix++;
        }

        Sweep(weights, sources, inner, targets, target.Width);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Sweep(double* weights, double** sources, nint inner, double** targets, nint width)
    {
        for (nint at = 0; at < width; at += 2 * Lane.Count)
        {
            Lane a0 = default;
            Lane a1 = default;
            Lane b0 = default;
            Lane b1 = default;
            Lane c0 = default;
            Lane c1 = default;
            Lane d0 = default;
            Lane d1 = default;
            Lane e0 = default;
            Lane e1 = default;
            Lane f0 = default;
            Lane f1 = default;
            Lane g0 = default;
            Lane g1 = default;
            Lane h0 = default;
            Lane h1 = default;
            double* w = weights;
            for (nint k = 0; k < inner; k++, w += 8)
            {
                Lane* x = (Lane*)(sources[k] + at);
                Lane low = x[0];
                Lane high = x[1];

                // The next tile of these rows is often still in main memory.
                Sse.Prefetch1((double*)x + Tile.Full);
                Sse.Prefetch1((double*)(x + 1) + Tile.Full);
                Simd.AddTerm(w[0], low, high, ref a0, ref a1);
                Simd.AddTerm(w[1], low, high, ref b0, ref b1);
                Simd.AddTerm(w[2], low, high, ref c0, ref c1);
                Simd.AddTerm(w[3], low, high, ref d0, ref d1);
                Simd.AddTerm(w[4], low, high, ref e0, ref e1);
                Simd.AddTerm(w[5], low, high, ref f0, ref f1);
                Simd.AddTerm(w[6], low, high, ref g0, ref g1);
                Simd.AddTerm(w[7], low, high, ref h0, ref h1);
            }

            Store(a0, a1, targets[0] + at);
            Store(b0, b1, targets[1] + at);
            Store(c0, c1, targets[2] + at);
            Store(d0, d1, targets[3] + at);
            Store(e0, e1, targets[4] + at);
            Store(f0, f1, targets[5] + at);
            Store(g0, g1, targets[6] + at);
            Store(h0, h1, targets[7] + at);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(Lane low, Lane high, double* target)
    {
        ((Lane*)target)[0] = low;
        ((Lane*)target)[1] = high;
    }
}
