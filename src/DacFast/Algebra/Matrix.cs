using CommunityToolkit.HighPerformance;
using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>An immutable matrix that stores only its non-zero entries, row by row.</summary>
public sealed class Matrix
{
    private readonly int[] starts;
    private readonly int[] columns;
    private readonly double[] values;

    /// <summary>For each row, how many rows from it on have the same columns. Such rows form a dense block.</summary>
    private readonly int[] alike;

    internal Matrix(int columnCount, int[] starts, int[] columns, double[] values)
    {
        ColumnCount = columnCount;
        this.starts = starts;
        this.columns = columns;
        this.values = values;
        alike = new int[RowCount];
        for (int i = RowCount - 1; i >= 0; i--)
            alike[i] = i + 1 < RowCount && Columns(i).SequenceEqual(Columns(i + 1)) ? alike[i + 1] + 1 : 1;
    }

    /// <summary>The number of rows.</summary>
    public int RowCount => starts.Length - 1;

    /// <summary>The number of columns.</summary>
    public int ColumnCount { get; }

    internal int EntryCount => starts[^1];

    internal bool IsDiagonal => RowCount == ColumnCount && Entries().All(entry => entry.Row == entry.Column);

    /// <summary>The number that this is of the identity, if it is one.</summary>
    internal double? AsScalar =>
        IsDiagonal && Enumerable.Range(0, RowCount).All(i => this[i, i] == this[0, 0]) ? this[0, 0] : null;

    /// <summary>One entry.</summary>
    public double this[int row, int column] =>
        Columns(row).BinarySearch(column) is var at && at >= 0 ? Values(row)[at] : 0;

    /// <summary>A number times the identity.</summary>
    public static Matrix Scalar(int size, double value) => Diagonal([.. Enumerable.Repeat(value, size)]);

    /// <summary>A diagonal matrix.</summary>
    public static Matrix Diagonal(double[] diagonal) =>
        FromEntries(diagonal.Length, diagonal.Length, diagonal.Select((value, i) => (i, i, value)));

    /// <summary>A matrix from a function of the zero-based row and column.</summary>
    public static Matrix Dense(int rows, int columns, Func<int, int, double> entry)
    {
        MemoryBudget.Require(12.0 * rows * columns, $"a dense {rows} x {columns} matrix", "give a sparse one");
        int[] starts = new int[rows + 1];
        int[] places = new int[Sizes.Product(rows, columns)];
        double[] numbers = new double[places.Length];
        int count = 0;
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
            {
                numbers[count] = Finite(entry(i, j));
                places[count] = j;
                count += numbers[count] == 0 ? 0 : 1;
            }

            starts[i + 1] = count;
        }

        return count > places.Length / 2
            ? new Matrix(columns, starts, places, numbers)
            : new Matrix(columns, starts, places[..count], numbers[..count]);
    }

    /// <summary>A sparse matrix from zero-based entries. Entries in the same place add up.</summary>
    public static Matrix FromEntries(int rows, int columns, IEnumerable<(int Row, int Column, double Value)> entries) =>
        Assemble(rows, columns, entries, isStructure: false);

    /// <summary>
    /// A matrix whose pattern is all these entries, zeros too, so that it stays when their values change. The values
    /// are not checked.
    /// </summary>
    internal static Matrix Structured(
        int rows,
        int columns,
        IEnumerable<(int Row, int Column, double Value)> entries
    ) => Assemble(rows, columns, entries, isStructure: true);

    private static Matrix Assemble(
        int rows,
        int columns,
        IEnumerable<(int Row, int Column, double Value)> entries,
        bool isStructure
    )
    {
        if (rows > 1_000_000)
            MemoryBudget.Require(12.0 * rows, $"a matrix of {rows} rows", "check its size");
        var all = new List<(int Row, int Column, double Value)>();
        int[] starts = new int[rows + 1];
        foreach ((int row, int column, double value) in entries)
        {
            if ((uint)row >= (uint)rows || (uint)column >= (uint)columns)
                throw new ArgumentException($"the entry ({row}, {column}) lies outside a {rows} x {columns} matrix");
            if (!isStructure && Finite(value) == 0)
                continue;
            all.Add((row, column, value));
            starts[row + 1]++;
        }

        for (int i = 0; i < rows; i++)
            starts[i + 1] += starts[i];
        int[] ends = [.. starts];
        int[] places = new int[all.Count];
        double[] numbers = new double[all.Count];
        foreach ((int row, int column, double value) in all)
        {
            places[ends[row]] = column;
            numbers[ends[row]++] = value;
        }

        SortAndAddUp(starts, places, numbers, isStructure);
        return new Matrix(columns, starts, places, numbers);
    }

    internal ReadOnlySpan<int> Columns(int row) => columns.AsSpan(starts[row], starts[row + 1] - starts[row]);

    internal ReadOnlySpan<double> Values(int row) => values.AsSpan(starts[row], starts[row + 1] - starts[row]);

    /// <summary>The columns in which any of these rows has an entry, with repeats.</summary>
    internal IEnumerable<int> ColumnsOf(IEnumerable<int> rows) => Entries(rows).Select(entry => entry.Column);

    internal IEnumerable<(int Row, int Column, double Value)> Entries(IEnumerable<int>? rows = null)
    {
        foreach (int i in rows ?? Enumerable.Range(0, RowCount))
        {
            for (int at = starts[i]; at < starts[i + 1]; at++)
                yield return (i, columns[at], values[at]);
        }
    }

    internal bool HasPatternOf(Matrix other) =>
        this == other
        || (
            ColumnCount == other.ColumnCount
            && starts.AsSpan().SequenceEqual(other.starts)
            && columns.AsSpan(0, EntryCount).SequenceEqual(other.columns.AsSpan(0, EntryCount))
        );

    internal bool HasEntriesOf(Matrix other) =>
        this == other
        || (HasPatternOf(other) && values.AsSpan(0, EntryCount).SequenceEqual(other.values.AsSpan(0, EntryCount)));

    /// <summary>The same pattern, with a function of each entry's row and value.</summary>
    internal Matrix Map(Func<int, double, double> function)
    {
        double[] mapped = new double[EntryCount];
        for (int i = 0; i < RowCount; i++)
        {
            for (int at = starts[i]; at < starts[i + 1]; at++)
                mapped[at] = function(i, values[at]);
        }

        return new Matrix(ColumnCount, starts, columns, mapped);
    }

    internal Matrix Transpose() =>
        Structured(ColumnCount, RowCount, Entries().Select(entry => (entry.Column, entry.Row, entry.Value)));

    /// <summary>The given rows, with column j moved to <c>place(j)</c>, or dropped where that is negative.</summary>
    internal Matrix Select(IReadOnlyList<int> rows, int columnCount, Func<int, int> place)
    {
        var entries = new List<(int, int, double)>();
        for (int k = 0; k < rows.Count; k++)
        {
            for (int at = starts[rows[k]]; at < starts[rows[k] + 1]; at++)
            {
                if (place(columns[at]) is var to && to >= 0)
                    entries.Add((k, to, values[at]));
            }
        }

        return Structured(rows.Count, columnCount, entries);
    }

    internal Matrix Select(IReadOnlyList<int> rows, IReadOnlyList<int> keptColumns) =>
        Select(rows, keptColumns.Count, Indices.PlaceIn(keptColumns));

    /// <summary>The entries, zeros included, in row-major order.</summary>
    internal double[] ToArray()
    {
        double[] dense = new double[Sizes.Product(RowCount, ColumnCount)];
        var table = new Span2D<double>(dense, RowCount, ColumnCount);
        foreach ((int i, int j, double value) in Entries())
            table[i, j] = value;
        return dense;
    }

    /// <summary>target = this times source, with blocks of like rows tiled in registers.</summary>
    internal void Apply(Tile source, Tile target) => Apply(0, RowCount, source, [], target);

    /// <summary>Rows [first, end) of this times source, plus the bias, into the first rows of the target.</summary>
    internal void Apply(int first, int end, Tile source, ReadOnlySpan<double> bias, Tile target)
    {
        for (int i = first, run; i < end; i += run)
        {
            run = Math.Min(alike[i], end - i);
            Products.Dense(
                values.AsSpan(starts[i]..starts[i + run]),
                run,
                Columns(i),
                source,
                bias.IsEmpty ? bias : bias[i..],
                add: false,
                target.Skip(i - first)
            );
        }
    }

    /// <summary>One row of this times source, plus a bias.</summary>
    internal void ApplyRow(int row, Tile source, double bias, Span<Lane> target) =>
        Products.Row(Values(row), Columns(row), source, bias, add: false, target);

    /// <summary>One row of this times a vector.</summary>
    internal double Dot(int row, ReadOnlySpan<double> vector)
    {
        if (IsLongAndFull(row))
            return Simd.Dot(Values(row), vector);
        double sum = 0;
        for (int at = starts[row]; at < starts[row + 1]; at++)
            sum += values[at] * vector[columns[at]];
        return sum;
    }

    /// <summary>target += one row of this.</summary>
    internal void AddRowTo(int row, Span<double> target)
    {
        if (IsLongAndFull(row))
        {
            TensorPrimitives.Add(Values(row), target, target);
            return;
        }

        for (int at = starts[row]; at < starts[row + 1]; at++)
            target[columns[at]] += values[at];
    }

    /// <summary>Such a row needs no look at its columns.</summary>
    private bool IsLongAndFull(int row) => ColumnCount >= 32 && starts[row + 1] - starts[row] == ColumnCount;

    /// <summary>Sorts each row by column, adds up the entries that share one, and closes the gaps that this leaves.
    /// </summary>
    private static void SortAndAddUp(int[] starts, int[] places, double[] numbers, bool keepsZeros)
    {
        int kept = 0;
        for (int i = 0; i + 1 < starts.Length; i++)
        {
            int at = starts[i];
            int end = starts[i + 1];
            Array.Sort(places, numbers, at, end - at);
            starts[i] = kept;
            while (at < end)
            {
                int column = places[at];
                double sum = 0;
                for (; at < end && places[at] == column; at++)
                    sum += numbers[at];
                places[kept] = column;
                numbers[kept] = sum;
                kept += sum == 0 && !keepsZeros ? 0 : 1;
            }
        }

        starts[^1] = kept;
    }

    private static double Finite(double value) =>
        double.IsFinite(value) ? value : throw new ArgumentException("a matrix entry is not a finite number");
}
