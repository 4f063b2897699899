using CommunityToolkit.HighPerformance;
using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>Operations on covariance and precision matrices, for set-up code.</summary>
internal static class Gaussians
{
    public const double LogTwoPi = 1.8378770664093453;

    /// <summary>
    /// The inverse of a positive definite matrix. Entries at rounding level are dropped, so it stays sparse if it can.
    /// </summary>
    public static Matrix Inverse(Matrix matrix) => Inverse(matrix, Cholesky.Of(matrix));

    /// <summary>Null if the matrix is not positive definite.</summary>
    public static Matrix? TryInverse(Matrix matrix) =>
        Cholesky.TryOf(matrix) is { } factor ? Inverse(matrix, factor) : null;

    private static Matrix Inverse(Matrix matrix, Cholesky factor)
    {
        int size = matrix.RowCount;
        if (matrix.IsDiagonal)
            return Matrix.Diagonal([.. Enumerable.Range(0, size).Select(i => 1 / matrix[i, i])]);

        var sets = new DisjointSets(size);
        sets.Join(matrix, 0, 0);
        int[] labels = sets.Labels();
        if (size > Tile.Full && labels.Any(label => label > 0))
            return Matrix.FromEntries(
                size,
                size,
                Enumerable.Range(0, size).GroupBy(i => labels[i]).SelectMany(part => InverseEntries(matrix, [.. part]))
            );

        double[] roots = [.. Enumerable.Range(0, size).Select(i => Math.Sqrt(matrix[i, i]))];
        var columns = new Rows(size, Math.Min(size, Tile.Full));
        var lower = new (int[] Rows, double[] Values)[size];
        double entries = 0;
        for (int first = 0; first < size; first += columns.Length)
        {
            int count = Math.Min(columns.Length, size - first);
            for (int i = 0; i < size; i++)
                columns[i].Clear();
            for (int k = 0; k < count; k++)
                columns[first + k][k] = 1;
            factor.SolveLower(columns.All);
            factor.SolveUpper(columns.All);
            for (int j = first; j < first + count; j++)
            {
                int[] kept =
                [
                    .. Enumerable
                        .Range(j, size - j)
                        .Where(i => !(Math.Abs(columns[i][j - first]) * roots[i] * roots[j] < 1e-14)),
                ];
                lower[j] = (kept, Array.ConvertAll(kept, i => columns[i][j - first]));
                entries += 2.0 * kept.Length;
            }

            MemoryBudget.Require(
                12 * entries,
                $"the inverse of a {size} x {size} matrix",
                "give the matrix that is sparse, covariance or precision"
            );
        }

        return FromLowerColumns(lower);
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
            Span2D<double> links = precision
                .Select(shore, ordered)
                .ToArray()
                .AsSpan()
                .AsSpan2D(shore.Length, ordered.Length);
            for (int a = 0; a < shore.Length; a++)
            {
                factor.SolveLowerInOrder(links.GetRowSpan(a));
                for (int b = 0; b <= a; b++)
                {
                    double correction = -Simd.Dot(links.GetRowSpan(a), links.GetRowSpan(b));
                    entries.Add((places[shore[a]], places[shore[b]], correction));
                    if (b < a)
                        entries.Add((places[shore[b]], places[shore[a]], correction));
                }
            }
        }

        return (Matrix.FromEntries(kept.Length, kept.Length, entries), logDeterminant);
    }

    /// <summary>
    /// True if each diagonal entry outweighs the rest of its row, which makes a symmetric matrix definite.
    /// </summary>
    public static bool IsDiagonallyDominant(Matrix matrix) =>
        Enumerable
            .Range(0, matrix.RowCount)
            .All(i =>
                matrix[i, i] > 0 && (2 - 1e-9) * matrix[i, i] > TensorPrimitives.SumOfMagnitudes(matrix.Values(i))
            );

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
                    $"the matrix is not symmetric: entry ({i + 1}, {j + 1}) is {value} but entry ({j + 1}, "
                        + $"{i + 1}) is {matrix[j, i]}"
                );
            }
        }

        return exact
            ? matrix
            : Matrix.Structured(
                matrix.RowCount,
                matrix.RowCount,
                matrix.Entries().Concat(matrix.Transpose().Entries()).Select(e => (e.Row, e.Column, e.Value / 2))
            );
    }

    /// <summary>The inverse's entries among components that nothing couples to the rest.</summary>
    private static IEnumerable<(int, int, double)> InverseEntries(Matrix matrix, int[] part) =>
        Inverse(matrix.Select(part, part)).Entries().Select(e => (part[e.Row], part[e.Column], e.Value));

    /// <summary>The symmetric matrix with these columns from the diagonal down.</summary>
    private static Matrix FromLowerColumns((int[] Rows, double[] Values)[] lower)
    {
        int size = lower.Length;
        int[] columns = new int[Sizes.Product(lower.Sum(column => 2L * column.Rows.Length), 1)];
        double[] values = new double[columns.Length];
        int[] starts = new int[size + 1];
        for (int j = 0; j < size; j++)
        {
            if (!TensorPrimitives.IsFiniteAll<double>(lower[j].Values) && lower[j].Values.Length > 0)
                throw new ArgumentException("the matrix's inverse is too large for double precision");
            starts[j + 1] += lower[j].Rows.Length;
            foreach (int i in lower[j].Rows.Where(i => i > j))
                starts[i + 1]++;
        }

        for (int j = 0; j < size; j++)
            starts[j + 1] += starts[j];
        int[] ends = [.. starts];
        void Put(int row, int column, double value)
        {
            columns[ends[row]] = column;
            values[ends[row]++] = value;
        }

        for (int j = 0; j < size; j++)
        {
            foreach ((int i, double value) in lower[j].Rows.Zip(lower[j].Values))
            {
                Put(j, i, value);
                if (i > j)
                    Put(i, j, value);
            }
        }

        return new Matrix(size, starts, columns, values);
    }
}
