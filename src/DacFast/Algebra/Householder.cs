using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// Reflections of a matrix's columns, which leave the products of its rows with each other as they are.
/// </summary>
internal static class Householder
{
    /// <summary>
    /// Reflects the columns from <paramref name="column"/> on, so that a row is zero after that one. The rows above
    /// it must be zero in those columns (Golub and Van Loan 2013, section 5.1).
    /// </summary>
    public static void Reflect(Rows rows, int row, int column)
    {
        Span<double> normal = rows[row][column..];
        double length = Math.CopySign(Math.Sqrt(Simd.Dot(normal, normal)), normal[0]);
        if (Math.Abs(length) > 1e-140)
        {
            normal[0] += length;
            double half = length * normal[0];
            for (int i = row + 1; i < rows.Count; i++)
            {
                Span<double> other = rows[i][column..];
                if (Simd.Dot(other, normal) is var along and not 0)
                    TensorPrimitives.MultiplyAdd(normal, -along / half, other, other);
            }
        }

        normal.Clear();
        normal[0] = -length;
    }
}
