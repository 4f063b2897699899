using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// The factor L of a symmetric matrix L L', stored within its envelope, so that a banded matrix stays banded. It can
/// be refilled and factorised again without allocating. Indices outside are the matrix's own, whatever the order.
/// </summary>
internal sealed class Cholesky
{
    /// <summary>The rows of a dense factor whose terms a backward solve passes up at once.</summary>
    private const int UpwardBand = 32;

    private readonly int[] order;
    private readonly int[] places;
    private readonly int[] firsts;
    private readonly int[] starts;
    private readonly double[] values;
    private readonly DenseTriangle? dense;

    /// <summary>Room for a dense matrix.</summary>
    public Cholesky(int size)
        : this(Indices.Range(0, size), new int[size]) { }

    private Cholesky(int[] order, int[] firsts)
    {
        this.order = order;
        this.firsts = firsts;
        places = Indices.Inverse(order);
        long length = 0;
        for (int k = 0; k < order.Length; k++)
            length += k - firsts[k] + 1;
        long whole = order.Length * (order.Length + 1L) / 2;
        bool isDense = order.Length >= DenseTriangle.LeastSize && length > 0.7 * whole;
        if (isDense)
        {
            Array.Clear(firsts);
            length = whole;
        }
        if (length > Array.MaxLength)
            throw new ArgumentException(
                $"a matrix of {order.Length} rows has too wide a band to factorise: it would take {length * 8e-9:F0} GB"
            );
        MemoryBudget.Require(
            8.0 * length,
            $"the factor of a matrix of {order.Length} rows",
            "use a smaller or sparser one"
        );
        starts = new int[order.Length + 1];
        for (int k = 0; k < order.Length; k++)
            starts[k + 1] = starts[k] + k - firsts[k] + 1;
        values = GC.AllocateArray<double>((int)length, pinned: isDense);
        dense = isDense ? new DenseTriangle(order.Length, values) : null;
    }

    public bool IsDense => dense is not null;

    /// <summary>The order of elimination.</summary>
    public ReadOnlySpan<int> Order => order;

    public double LogDeterminant { get; private set; }

    /// <summary>Room for a matrix with the pattern of this one, by default in an order that narrows its band.</summary>
    public static Cholesky For(Matrix pattern, int[]? order = null)
    {
        order ??= NarrowOrder(pattern);
        int[] places = Indices.Inverse(order);
        int[] firsts = Indices.Range(0, order.Length);
        for (int i = 0; i < pattern.RowCount; i++)
        {
            foreach (int j in pattern.Columns(i))
                firsts[places[i]] = Math.Min(firsts[places[i]], places[j]);
        }
        return new Cholesky(order, firsts);
    }

    /// <summary>Factorises a symmetric matrix.</summary>
    public static Cholesky Of(Matrix matrix, int[]? order = null)
    {
        return TryOf(matrix, order)
            ?? throw new ArgumentException(
                "the matrix is not positive definite; if it is only singular, add a small number to its diagonal"
            );
    }

    /// <summary>Null if the matrix is not positive definite.</summary>
    public static Cholesky? TryOf(Matrix matrix, int[]? order = null)
    {
        Cholesky factor = For(matrix, order);
        factor.Add(matrix);
        return factor.TryFactor() ? factor : null;
    }

    /// <summary>A diagonal entry of the matrix that was factorised.</summary>
    public double Diagonal(int i) => Simd.Dot(Row(places[i]), Row(places[i]));

    public void Clear() => Array.Clear(values);

    /// <summary>Adds to one entry. Give both triangles: the upper one is ignored.</summary>
    public void Add(int i, int j, double value)
    {
        if (places[j] <= places[i])
            values[starts[places[i]] + places[j] - firsts[places[i]]] += value;
    }

    public void Add(Matrix matrix)
    {
        for (int i = 0; i < matrix.RowCount; i++)
        {
            for (int k = 0; k < matrix.Columns(i).Length; k++)
                Add(i, matrix.Columns(i)[k], matrix.Values(i)[k]);
        }
    }

    /// <summary>One row of the lower triangle, to be filled, of a dense matrix in its own order.</summary>
    public Span<double> LowerRow(int i) => Row(i);

    /// <summary>Factorises what was added, during a step.</summary>
    public void Factor()
    {
        if (!TryFactor())
            throw new ArithmeticException("a covariance stopped being positive definite in double precision");
    }

    /// <summary>The entries of L, with the matrix's own indices.</summary>
    public IEnumerable<(int Row, int Column, double Value)> Entries() =>
        Enumerable
            .Range(0, order.Length)
            .SelectMany(k =>
                Enumerable
                    .Range(firsts[k], k - firsts[k] + 1)
                    .Select(j => (order[k], order[j], values[starts[k] + j - firsts[k]]))
            );

    /// <summary>
    /// The diagonal of the matrix's inverse, by Takahashi's recursion, which needs no entry outside the envelope.
    /// </summary>
    public double[] InverseDiagonal()
    {
        int size = order.Length;
        int[] reach = Indices.Range(0, size);
        for (int k = 0; k < size; k++)
            reach.AsSpan(firsts[k]..k).Fill(k);
        double[] inverse = new double[values.Length];
        double[] column = new double[size];
        double[] product = new double[size];
        Span<double> InverseRow(int k, int from) => inverse.AsSpan((starts[k] + from - firsts[k])..starts[k + 1]);

        for (int j = size - 1; j >= 0; j--)
        {
            // Below the diagonal, column j of the inverse is minus the inverse's later block times column j of L over
            // its pivot.
            double pivot = Row(j)[^1];
            Span<double> below = column.AsSpan((j + 1)..(reach[j] + 1));
            Span<double> sums = product.AsSpan(0, below.Length);
            sums.Clear();
            for (int k = j + 1; k <= reach[j]; k++)
                column[k] = firsts[k] <= j ? Row(k)[j - firsts[k]] / pivot : 0;
            for (int k = j + 1; k <= reach[j]; k++)
            {
                if (firsts[k] > j)
                    continue;
                Span<double> row = InverseRow(k, j + 1);
                sums[k - j - 1] += Simd.Dot(row, below);
                TensorPrimitives.MultiplyAdd(row[..^1], column[k], sums[..(k - j - 1)], sums[..(k - j - 1)]);
            }

            for (int k = j + 1; k <= reach[j]; k++)
            {
                if (firsts[k] <= j)
                    InverseRow(k, j)[0] = Flush(-sums[k - j - 1]);
            }

            InverseRow(j, j)[0] = (1 / (pivot * pivot)) + Simd.Dot(below, sums);
        }

        return Array.ConvertAll(places, k => inverse[starts[k + 1] - 1]);
    }

    /// <summary>x becomes L^-1 x, for a vector given in <see cref="Order"/>.</summary>
    public void SolveLowerInOrder(Span<double> x)
    {
        for (int k = 0; k < order.Length; k++)
            x[k] = Flush((x[k] - Simd.Dot(Row(k)[..^1], x[firsts[k]..k])) / Row(k)[^1]);
    }

    /// <summary>x becomes L'^-1 x, for a vector given in <see cref="Order"/>.</summary>
    public void SolveUpperInOrder(Span<double> x)
    {
        for (int k = order.Length - 1; k >= 0; k--)
            TensorPrimitives.MultiplyAdd(Row(k)[..^1], -(x[k] /= Row(k)[^1]), x[firsts[k]..k], x[firsts[k]..k]);
    }

    /// <summary>x becomes L x, for every particle. It turns standard normals into draws with covariance L L'.</summary>
    public void MultiplyLower(Tile x)
    {
        for (int k = order.Length - 1; k >= 0; k--)
        {
            Span<Lane> row = x[order[k]];
            Simd.Affine(row, Row(k)[^1], 0, row);
            if (firsts[k] < k)
                Products.Row(Row(k)[..^1], order.AsSpan(firsts[k]..k), x, 0, add: true, row);
        }
    }

    /// <summary>x becomes L' x, for every particle.</summary>
    public void MultiplyUpper(Tile x)
    {
        for (int k = 0; k < order.Length; k++)
        {
            Span<Lane> row = x[order[k]];
            for (int j = firsts[k]; j < k; j++)
                Simd.AddScaled(x[order[j]], Row(k)[j - firsts[k]], row, x[order[j]]);
            Simd.Affine(row, Row(k)[^1], 0, row);
        }
    }

    /// <summary>Hands the factor to something that saves or restores it.</summary>
    public void Transfer(Action<Span<double>> transfer)
    {
        Span<double> logDeterminant = [LogDeterminant];
        transfer(values);
        transfer(logDeterminant);
        LogDeterminant = logDeterminant[0];
    }

    /// <summary>x becomes L^-1 x, for every particle.</summary>
    /// <param name="diagonal">If x is lower triangular in the order of elimination, its first column's first
    /// row.</param>
    public void SolveLower(Tile x, int? diagonal = null)
    {
        if (dense is not null)
        {
            dense.SolveLower(x, order, diagonal);
            return;
        }
        for (int k = 0; k < order.Length; k++)
        {
            Span<Lane> row = x[order[k]];
            if (firsts[k] < k)
            {
                Simd.Affine(row, -1, 0, row);
                Products.Row(Row(k)[..^1], order.AsSpan(firsts[k]..k), x, 0, add: true, row);
            }

            Simd.Affine(row, (firsts[k] < k ? -1 : 1) / Row(k)[^1], 0, row);
        }
    }

    /// <summary>
    /// x becomes L'^-1 x, for every particle. It turns standard normals into draws with precision L L'.
    /// </summary>
    public void SolveUpper(Tile x)
    {
        for (int k = order.Length - 1; k >= 0; k--)
        {
            Span<double> coefficients = Row(k);
            Span<Lane> row = x[order[k]];
            int top = dense is null ? firsts[k] : k / UpwardBand * UpwardBand;
            Simd.Affine(row, 1 / coefficients[^1], 0, row);
            for (int j = top; j < k; j++)
                Simd.AddScaled(x[order[j]], -coefficients[j - firsts[k]], row, x[order[j]]);
            if (k == top && top > 0)
                dense?.EliminateUpwards(x, order, top, Math.Min(UpwardBand, order.Length - top));
        }
    }

    /// <summary>Breadth-first order from a far vertex, reversed, for each connected part.</summary>
    private static int[] NarrowOrder(Matrix pattern)
    {
        bool[] probed = new bool[pattern.RowCount];
        bool[] seen = new bool[pattern.RowCount];
        var order = new List<int>(pattern.RowCount);
        for (int i = 0; i < pattern.RowCount; i++)
        {
            if (seen[i])
                continue;
            List<int> part = Indices.Reach(pattern, Indices.Reach(pattern, i, probed)[^1], seen);
            part.Reverse();
            order.AddRange(part);
        }

        return [.. order];
    }

    /// <summary>Entries that decay along a row would otherwise turn denormal, which is very slow.</summary>
    private static double Flush(double x) => Math.Abs(x) < 1e-140 ? 0 : x;

    private Span<double> Row(int k) => values.AsSpan(starts[k], starts[k + 1] - starts[k]);

    private bool TryFactor()
    {
        LogDeterminant = 0;
        for (int k = 0; k < order.Length; k++)
        {
            Span<double> row = Row(k);
            int top = dense is null ? firsts[k] : k / dense.Band * dense.Band;
            if (k == top && top > 0)
                dense?.Border(top, Math.Min(dense.Band, order.Length - top));
            for (int j = top; j < k; j++)
            {
                Span<double> other = Row(j);
                int from = Math.Max(top, firsts[j]);
                int at = j - firsts[k];
                row[at] = Flush(
                    (row[at] - Simd.Dot(row[(from - firsts[k])..at], other[(from - firsts[j])..])) / other[^1]
                );
            }

            double pivot = row[^1] - Simd.Dot(row[..^1], row);
            if (!(pivot > 1e-14 * row[^1]) || !double.IsFinite(pivot))
                return false;
            row[^1] = Math.Sqrt(pivot);
            LogDeterminant += Math.Log(pivot);
        }

        return true;
    }
}
