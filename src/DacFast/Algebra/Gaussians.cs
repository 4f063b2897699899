using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>Operations on covariance and precision matrices, for set-up code.</summary>
internal static class Gaussians
{
    public const double LogTwoPi = 1.8378770664093453;

    /// <summary>The inverse of a positive definite matrix. Entries at rounding level are dropped, so it stays sparse if it can.</summary>
    public static Matrix Inverse(Matrix matrix)
    {
        int size = matrix.RowCount;
        Cholesky factor = Cholesky.Of(matrix);
        if (matrix.IsDiagonal)
            return Matrix.Diagonal([.. Enumerable.Range(0, size).Select(i => 1 / matrix[i, i])]);

        double[] roots = [.. Enumerable.Range(0, size).Select(i => Math.Sqrt(matrix[i, i]))];
        var columns = new Rows(size, Math.Min(size, Tile.Full));
        var entries = new List<(int, int, double)>();
        for (int first = 0; first < size; first += columns.Length)
        {
            int count = Math.Min(columns.Length, size - first);
            for (int i = 0; i < size; i++)
                columns[i].Clear();
            for (int k = 0; k < count; k++)
                columns[first + k][k] = 1;
            factor.SolveLower(columns.All);
            factor.SolveUpper(columns.All);
            for (int i = first; i < size; i++)
            {
                for (int j = first; j <= i && j < first + count; j++)
                {
                    double value = columns[i][j - first];
                    if (Math.Abs(value) * roots[i] * roots[j] < 1e-14)
                        continue;
                    entries.Add((i, j, value));
                    if (j < i)
                        entries.Add((j, i, value));
                }
            }
        }

        GC.KeepAlive(columns);
        return Matrix.FromEntries(size, size, entries);
    }

    /// <summary>
    /// The precision of the kept components once the others are integrated out (a Schur complement), and the log
    /// determinant of the precision of those others.
    /// </summary>
    public static (Matrix Precision, double DroppedLogDeterminant) Marginal(Matrix precision, int[] kept)
    {
        int[] places = [.. Enumerable.Repeat(-1, precision.RowCount)];
        for (int k = 0; k < kept.Length; k++)
            places[kept[k]] = k;
        bool[] seen = [.. places.Select(place => place >= 0)];
        List<(int, int, double)> entries = [.. precision.Select(kept, kept.Length, j => places[j]).Entries()];
        double logDeterminant = 0;
        for (int start = 0; start < seen.Length; start++)
        {
            if (seen[start])
                continue;
            List<int> island = Indices.Reach(precision, start, seen);
            Cholesky factor = Cholesky.Of(precision.Select(island, island));
            logDeterminant += factor.LogDeterminant;

            int[] shore = [.. precision.ColumnsOf(island).Where(j => places[j] >= 0).Distinct()];
            int[] ordered = [.. factor.Order.ToArray().Select(k => island[k])];
            double[] links = precision.Select(shore, ordered).ToArray();
            for (int a = 0; a < shore.Length; a++)
            {
                Span<double> link = links.AsSpan(a * ordered.Length, ordered.Length);
                factor.SolveLowerInOrder(link);
                for (int b = 0; b <= a; b++)
                {
                    double correction = -Simd.Dot(link, links.AsSpan(b * ordered.Length));
                    entries.Add((places[shore[a]], places[shore[b]], correction));
                    if (b < a)
                        entries.Add((places[shore[b]], places[shore[a]], correction));
                }
            }
        }

        return (Matrix.FromEntries(kept.Length, kept.Length, entries), logDeterminant);
    }

    /// <summary>The matrix with asymmetry at rounding level averaged away. Anything larger is refused.</summary>
    public static Matrix Symmetric(Matrix matrix)
    {
        if (matrix.RowCount != matrix.ColumnCount)
            throw new ArgumentException($"the matrix is {matrix.RowCount} x {matrix.ColumnCount}, and must be square");
        bool exact = true;
        foreach ((int i, int j, double value) in matrix.Entries())
        {
            double gap = Math.Abs(value - matrix[j, i]);
            exact &= gap == 0;
            if (gap > 0 && gap > 1e-6 * Math.Sqrt(Math.Abs(matrix[i, i] * matrix[j, j])))
            {
                throw new ArgumentException(
                    $"the matrix is not symmetric: entry ({i + 1}, {j + 1}) is {value} but entry ({j + 1}, {i + 1}) is {matrix[j, i]}"
                );
            }
        }

        return exact
            ? matrix
            : Matrix.FromEntries(
                matrix.RowCount,
                matrix.RowCount,
                matrix.Entries().Concat(matrix.Transpose().Entries()).Select(e => (e.Row, e.Column, e.Value / 2))
            );
    }
}
