using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Benchmarks;

internal static class Inputs
{
    /// <summary>Normal numbers about zero in every row.</summary>
    public static Rows Normals(int count, int length, double scale = 1)
    {
        var rows = new Rows(count, length);
        var random = new RandomSource((ulong)(scale * 1000));
        for (int i = 0; i < count; i++)
        {
            random.FillNormal(rows[i]);
            Simd.Affine(rows.All[i], scale, -scale * Simd.Moments(rows[i]).Mean, rows.All[i]);
        }

        return rows;
    }
}
