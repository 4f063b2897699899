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

    /// <summary>Null if the matrix is not positive definite, or is so only by rounding.</summary>
    public static Matrix? TryInverse(Matrix matrix)
    {
        if (
            matrix.WholeDiagonal is { IsEmpty: false } diagonal
            && TensorPrimitives.Min(diagonal) > 1e-300
            && TensorPrimitives.IsFiniteAll(diagonal)
        )
            return matrix.Map((_, value) => 1 / value);
        if (Cholesky.TryOf(matrix) is not { } factor)
            return null;

        // Rounding can leave every pivot of a singular matrix above zero. It cannot hide a component that the others
        // all but fix, whose variance over its conditional variance is the product of the two diagonals.
        Matrix inverse = Inverse(matrix, factor);
        double worst = Enumerable
            .Range(0, matrix.RowCount)
            .Select(i => matrix[i, i] * inverse[i, i])
            .DefaultIfEmpty()
            .Max();
        return worst < 1e13 && (worst < 1e8 || Cholesky.TryOf(inverse) is not null) ? inverse : null;
    }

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
        if (factor.IsDense)
        {
            Rows inverse = DenseInverse(factor, size);
            return Matrix.Dense(size, size, (i, j) =>
                Math.Abs(inverse[i][j]) * roots[i] * roots[j] < 1e-14 ? 0 : inverse[i][j]
            );
        }

        var columns = new Rows(size, Math.Min(size, Tile.Full));
        var lower = new (int[] Rows, double[] Values)[size];
        int[] kept = new int[size];
        double[] numbers = new double[size];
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
                int found = 0;
                for (int i = j; i < size; i++)
                {
                    kept[found] = i;
                    numbers[found] = columns[i][j - first];
                    found += Math.Abs(numbers[found]) * roots[i] * roots[j] < 1e-14 ? 0 : 1;
                }

                lower[j] = (kept[..found], numbers[..found]);
                entries += 2.0 * found;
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
        bool[] seen = Array.ConvertAll(places, place => place >= 0);
        int[] inIsland = new int[places.Length];
        List<(int, int, double)> entries = [];
        double logDeterminant = 0;
        for (int start = 0; start < seen.Length; start++)
        {
            if (seen[start])
                continue;
            List<int> island = Indices.Reach(precision, start, seen);
            for (int k = 0; k < island.Count; k++)
                inIsland[island[k]] = k;
            Cholesky factor = Cholesky.Of(
                precision.Select(island, island.Count, j => places[j] < 0 ? inIsland[j] : -1)
            );
            logDeterminant += factor.LogDeterminant;

            // A row for each kept component that touches the island, with its links in the order of elimination.
            var shore = new SortedDictionary<int, double[]>();
            for (int k = 0; k < island.Count; k++)
            {
                int i = island[factor.Order[k]];
                for (int at = 0; at < precision.Columns(i).Length; at++)
                {
                    if (places[precision.Columns(i)[at]] is not (>= 0 and var place))
                        continue;
                    if (!shore.TryGetValue(place, out double[]? links))
                        shore[place] = links = new double[island.Count];
                    links[k] = precision.Values(i)[at];
                }
            }

            KeyValuePair<int, double[]>[] rows = [.. shore];
            for (int a = 0; a < rows.Length; a++)
            {
                factor.SolveLowerInOrder(rows[a].Value);
                for (int b = 0; b <= a; b++)
                {
                    double correction = -Simd.Dot(rows[a].Value, rows[b].Value);
                    entries.Add((rows[a].Key, rows[b].Key, correction));
                    if (b < a)
                        entries.Add((rows[b].Key, rows[a].Key, correction));
                }
            }
        }

        Matrix corrections = Matrix.FromEntries(kept.Length, kept.Length, entries);
        return (precision.Select(kept, kept.Length, j => places[j]).PlusWithoutZeros(corrections), logDeterminant);
    }

    /// <summary>True if each diagonal entry outweighs the rest of its row, which makes a symmetric matrix definite.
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
        if (matrix.HasEntriesOf(matrix.Transpose()))
            return matrix;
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

    /// <summary>W' W, where W is the factor's inverse.</summary>
    private static Rows DenseInverse(Cholesky factor, int size)
    {
        MemoryBudget.Require(28.0 * size * size, $"the inverse of a {size} x {size} matrix", "give a sparse one");
        var root = new Rows(size, size);
        var own = new Rows(size, size, allocate: false);
        foreach ((int k, int i) in factor.Order.ToArray().Index())
        {
            own.Bind(i, root, k);
            root[k][k] = 1;
        }

        factor.SolveLower(own.All, diagonal: 0);
        var ordered = new Rows(size, size);
        new DenseAlgebra(1).AddTurned(root, root, ordered, 1, ProductShape.UpperLeft | ProductShape.LowerTarget);
        Transposition.Mirror(ordered);
        int[] places = Indices.Inverse([.. factor.Order]);
        for (int i = 0; i < size; i++)
            Simd.Gather<double>(ordered[places[i]], places, root[i]);
        return root;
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
            foreach (int i in lower[j].Rows)
                starts[i + 1] += i > j ? 1 : 0;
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
            for (int at = 0; at < lower[j].Rows.Length; at++)
            {
                int i = lower[j].Rows[at];
                double value = lower[j].Values[at];
                Put(j, i, value);
                if (i > j)
                    Put(i, j, value);
            }
        }

        return new Matrix(size, starts, columns, values);
    }
}
