using System.Runtime.CompilerServices;

namespace DacFast.Kernels;

/// <summary>
/// Structure-of-arrays storage: a row a component, a column a particle. Rows are pinned, aligned and padded, so
/// kernels need no tail loops; padding holds arbitrary values that no result reads. Rows are reached through a
/// table, so a view can reorder them and a process can hold only some.
/// </summary>
internal sealed unsafe class Rows
{
    /// <summary>Rows are padded to a multiple of this: two of the widest vectors.</summary>
    public const int Padding = 16;

    private const int SlabLength = 1 << 26;
    private readonly nint[] addresses;
    private readonly List<object> owners = [];
    private readonly double** table;

    public Rows(int count, int length, bool allocate = true)
    {
        Count = count;
        Length = length;
        addresses = GC.AllocateArray<nint>(count + 1, pinned: true);
        table = (double**)Unsafe.AsPointer(ref addresses[0]);
        All = new Tile(table, count, 0, Pad(length));
        if (allocate)
            Hold(Enumerable.Range(0, count));
    }

    public int Count { get; }

    public int Length { get; }

    public Tile All { get; }

    public Operand Operand => All.Operand;

    /// <summary>One row without its padding.</summary>
    public Span<double> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(All.Pointer(row), Length);
    }

    public static int Pad(int length) => (length + Padding - 1) / Padding * Padding;

    /// <summary>The first <paramref name="width"/> columns.</summary>
    public Tile First(int width) => All.Slice(0, width);

    /// <summary>Gives memory to those of the rows that have none.</summary>
    /// <param name="clear">False leaves the memory untouched, and so unpaid for, until <see cref="Clear"/>.</param>
    public void Hold(IEnumerable<int> rows, bool clear = true)
    {
        // With a multiple of four cache lines a row, a column would fall into few cache sets.
        int stride = Pad(Length) + (Pad(Length) % 32 == 0 ? 8 : 0);
        foreach (
            int[] group in rows.Where(row => addresses[row] == 0).Distinct().Chunk(Math.Max(1, SlabLength / stride))
        )
        {
            double* first = Pinned.Allocate<double>((long)group.Length * stride, owners, clear);
            for (int k = 0; k < group.Length; k++)
                table[group[k]] = first + ((long)k * stride);
        }
    }

    /// <summary>Zeroes the rows that have memory.</summary>
    public void Clear()
    {
        for (int row = 0; row < Count; row++)
        {
            if (addresses[row] != 0)
                All[row].Clear();
        }
    }

    /// <summary>Makes a row of this table another name for a row of <paramref name="source"/>.</summary>
    public void Bind(int row, Rows source, int sourceRow)
    {
        addresses[row] = source.addresses[sourceRow];
        if (!owners.Contains(source))
            owners.Add(source);
    }
}
