using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance;
using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>An immutable matrix that stores only its non-zero entries, row by row.</summary>
public sealed class Matrix
{
    private static readonly Matrix Empty = new(0, [0], [], []);

    private readonly int[] starts;
    private readonly int[] columns;
    private readonly double[] values;

    /// <summary>For each row, how many rows from it on have the same columns. Such rows form a dense block.</summary>
    private readonly int[] alike;

    private Rows? denseRows;
    private Matrix? transposed;

    internal Matrix(int columnCount, int[] starts, int[] columns, double[] values)
    {
        ColumnCount = columnCount;
        this.starts = starts;
        this.columns = columns;
        this.values = values;
        alike = new int[RowCount];
        IsDiagonal = RowCount == ColumnCount;
        for (int i = RowCount - 1; i >= 0; i--)
        {
            alike[i] = i + 1 < RowCount && Columns(i).SequenceEqual(Columns(i + 1)) ? alike[i + 1] + 1 : 1;
            IsDiagonal = IsDiagonal && !Columns(i).ContainsAnyExcept(i);
        }
    }

    /// <summary>The number of rows.</summary>
    public int RowCount => starts.Length - 1;

    /// <summary>The number of columns.</summary>
    public int ColumnCount { get; }

    internal int EntryCount => starts[^1];

    internal bool IsDiagonal { get; }

    /// <summary>The entries of a diagonal matrix that stores them all, and else nothing.</summary>
    internal ReadOnlySpan<double> WholeDiagonal =>
        IsDiagonal && EntryCount == RowCount ? values.AsSpan(0, RowCount) : [];

    /// <summary>
    /// All entries as rows, if so few are zero that dense products are the faster. They are made when first asked for.
    /// </summary>
    internal Rows? DenseRows =>
        Math.Min(RowCount, ColumnCount) < 16 || 4L * EntryCount < (long)RowCount * ColumnCount
            ? null
            : denseRows ?? Interlocked.CompareExchange(ref denseRows, ToRows(), null) ?? denseRows;

    /// <summary>The number that this is of the identity, if it is one.</summary>
    internal double? AsScalar =>
        IsDiagonal && Enumerable.Range(0, RowCount).All(i => this[i, i] == this[0, 0]) ? this[0, 0] : null;

    /// <summary>One entry.</summary>
    public double this[int row, int column] =>
        Columns(row).BinarySearch(column) is var at && at >= 0 ? Values(row)[at] : 0;

    /// <summary>A number times the identity.</summary>
    public static Matrix Scalar(int size, double value) =>
        size == 0 ? Empty : Diagonal([.. Enumerable.Repeat(value, size)]);

    /// <summary>A diagonal matrix.</summary>
    public static Matrix Diagonal(double[] diagonal) =>
        diagonal.Contains(0)
            ? FromEntries(diagonal.Length, diagonal.Length, diagonal.Select((value, i) => (i, i, value)))
            : new Matrix(
                diagonal.Length,
                Indices.Range(0, diagonal.Length + 1),
                Indices.Range(0, diagonal.Length),
                Array.ConvertAll(diagonal, Finite)
            );

    /// <summary>A matrix from a function of the zero-based row and column.</summary>
    public static Matrix Dense(int rows, int columns, Func<int, int, double> entry) =>
        Tabulate(rows, columns, entry, (_, _) => false);

    /// <summary>The same, with every entry in its pattern even where it is zero.</summary>
    internal static Matrix Full(int rows, int columns, Func<int, int, double> entry) =>
        Tabulate(rows, columns, entry, (_, _) => true);

    /// <param name="isStructure">Whether an entry is in the pattern even where it is zero.</param>
    internal static Matrix Tabulate(
        int rows,
        int columns,
        Func<int, int, double> entry,
        Func<int, int, bool> isStructure
    )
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
                count += numbers[count] != 0 || isStructure(i, j) ? 1 : 0;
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
        return Trimmed(columns, starts, places, numbers);
    }

    internal ReadOnlySpan<int> Columns(int row) => columns.AsSpan(starts[row], starts[row + 1] - starts[row]);

    internal ReadOnlySpan<double> Values(int row) => values.AsSpan(starts[row], starts[row + 1] - starts[row]);

    /// <summary>The columns in which any of these rows has an entry, with repeats.</summary>
    internal IEnumerable<int> ColumnsOf(IEnumerable<int> rows)
    {
        foreach (int i in rows)
        {
            for (int at = starts[i]; at < starts[i + 1]; at++)
                yield return columns[at];
        }
    }

    /// <summary>Equal for matrices with the same entries.</summary>
    internal int HashOfEntries()
    {
        var hash = default(HashCode);
        hash.AddBytes(MemoryMarshal.AsBytes(columns.AsSpan(0, EntryCount)));
        hash.AddBytes(MemoryMarshal.AsBytes(values.AsSpan(0, EntryCount)));
        return hash.ToHashCode();
    }

    /// <summary>The sum, without the entries that are zero.</summary>
    internal Matrix PlusWithoutZeros(Matrix other)
    {
        int[] firsts = new int[RowCount + 1];
        int[] places = GC.AllocateUninitializedArray<int>(EntryCount + other.EntryCount);
        double[] numbers = GC.AllocateUninitializedArray<double>(places.Length);
        int count = 0;
        for (int i = 0; i < RowCount; i++)
        {
            for (int a = starts[i], b = other.starts[i]; a < starts[i + 1] || b < other.starts[i + 1]; )
            {
                int own = a < starts[i + 1] ? columns[a] : int.MaxValue;
                int theirs = b < other.starts[i + 1] ? other.columns[b] : int.MaxValue;
                places[count] = Math.Min(own, theirs);
                numbers[count] = (own <= theirs ? values[a++] : 0) + (theirs <= own ? other.values[b++] : 0);
                count += numbers[count] == 0 ? 0 : 1;
            }

            firsts[i + 1] = count;
        }

        return new Matrix(ColumnCount, firsts, places, numbers);
    }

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

    /// <summary>The transpose, which is kept for the next call.</summary>
    internal Matrix KeptTranspose() => transposed ??= Transpose();

    internal Matrix Transpose()
    {
        if (IsDiagonal)
            return this;
        int[] firsts = new int[ColumnCount + 1];
        foreach (int column in columns.AsSpan(0, EntryCount))
            firsts[column + 1]++;
        for (int j = 0; j < ColumnCount; j++)
            firsts[j + 1] += firsts[j];
        int[] ends = [.. firsts];
        int[] places = new int[EntryCount];
        double[] numbers = new double[EntryCount];
        for (int i = 0; i < RowCount; i++)
        {
            for (int at = starts[i]; at < starts[i + 1]; at++)
            {
                places[ends[columns[at]]] = i;
                numbers[ends[columns[at]]++] = values[at];
            }
        }

        return new Matrix(RowCount, firsts, places, numbers);
    }

    /// <summary>The given rows, with column j moved to <c>place(j)</c>, or dropped where that is negative.</summary>
    internal Matrix Select(IReadOnlyList<int> rows, int columnCount, Func<int, int> place)
    {
        int room = 0;
        for (int k = 0; k < rows.Count; k++)
            room += Columns(rows[k]).Length;
        int[] firsts = new int[rows.Count + 1];
        int[] places = GC.AllocateUninitializedArray<int>(room);
        double[] numbers = GC.AllocateUninitializedArray<double>(room);
        int count = 0;
        for (int k = 0; k < rows.Count; k++)
        {
            for (int at = starts[rows[k]], end = starts[rows[k] + 1]; at < end; at++)
            {
                places[count] = place(columns[at]);
                numbers[count] = values[at];
                count += places[count] < 0 ? 0 : 1;
            }

            firsts[k + 1] = count;
        }

        SortAndAddUp(firsts, places, numbers, keepsZeros: true);
        return Trimmed(columnCount, firsts, places, numbers);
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

    /// <summary>target += scale times one row of this.</summary>
    internal void AddRowTo(int row, Span<double> target, double scale = 1)
    {
        if (IsLongAndFull(row))
        {
            Simd.AddScaled(Values(row), scale, target[..ColumnCount]);
            return;
        }

        for (int at = starts[row]; at < starts[row + 1]; at++)
            target[columns[at]] += scale * values[at];
    }

    /// <summary>Copies the entries into shorter arrays if much of these is unused.</summary>
    private static Matrix Trimmed(int columnCount, int[] starts, int[] places, double[] numbers) =>
        starts[^1] >= 0.9 * places.Length
            ? new Matrix(columnCount, starts, places, numbers)
            : new Matrix(columnCount, starts, places[..starts[^1]], numbers[..starts[^1]]);

    private Rows ToRows()
    {
        var rows = new Rows(RowCount, ColumnCount);
        for (int i = 0; i < RowCount; i++)
            AddRowTo(i, rows[i]);
        return rows;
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
            int sorted = at + 1;
            while (sorted < end && places[sorted - 1] <= places[sorted])
                sorted++;
            if (sorted < end)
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
