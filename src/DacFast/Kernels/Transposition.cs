using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace DacFast.Kernels;

/// <summary>Transposes of dense matrices.</summary>
internal static unsafe class Transposition
{
    /// <summary>Rows that are turned together, so that each line of the target is written whole.</summary>
    private const int Band = 8;

    /// <summary>target = scale times the transpose of source. Tiny entries become zero.</summary>
    public static void Copy(Rows source, double scale, Rows target)
    {
        Debug.Assert(target.Count >= source.Length && target.Length >= source.Count, "The target is too small.");
        for (int i = 0; i < source.Count; i += Band)
            CopyBand(
                source.Operand.From(i, 0),
                Math.Min(Band, source.Count - i),
                source.Length,
                scale,
                target.Operand.From(0, i)
            );
    }

    /// <summary>Copies a square's lower triangle onto its upper one.</summary>
    public static void Mirror(Rows square)
    {
        Operand all = square.Operand;
        for (int i = 0; i < square.Count; i += Band)
        {
            int count = Math.Min(Band, square.Count - i);
            CopyBand(all.From(i, 0), count, i, 1, all.From(0, i));
            for (int row = i + 1; row < i + count; row++)
            {
                for (int column = i; column < row; column++)
                    all[column][row] = all[row][column];
            }
        }
    }

    private static void CopyBand(Operand source, int count, int columns, double scale, Operand target)
    {
        if (count < Band)
        {
            for (int j = 0; j < columns; j++)
            {
                for (int i = 0; i < count; i++)
                    target[j][i] = Math.Abs(source[i][j]) < Operand.Tiny ? 0 : scale * source[i][j];
            }

            return;
        }

        double* a = source[0],
            b = source[1],
            c = source[2],
            d = source[3];
        double* e = source[4],
            f = source[5],
            g = source[6],
            h = source[7];
        for (int j = 0; j < columns; j++)
        {
            double* to = target[j];
            Store(Vector256.Create(a[j], b[j], c[j], d[j]), scale, to);
            Store(Vector256.Create(e[j], f[j], g[j], h[j]), scale, to + 4);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(Vector256<double> four, double scale, double* to) =>
        Vector256
            .AndNot(scale * four, Vector256.LessThan(Vector256.Abs(four), Vector256.Create(Operand.Tiny)))
            .Store(to);
}
