using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace DacFast.Kernels;

/// <summary>
/// A window on <see cref="Rows"/>: every row, over a run of particles whose width is a multiple of
/// <see cref="Rows.Padding"/>. It is valid while its rows are alive.
/// </summary>
internal readonly unsafe struct Tile(double** table, int rows, int start, int width)
{
    /// <summary>Particles in a full tile: a few dozen such rows fit in the first-level cache.</summary>
    public const int Full = 128;

    public int Width => width;

    public Operand Operand => new(table, start);

    /// <summary>One row as vectors, a particle a lane.</summary>
    public Span<Lane> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Pointer(row), (int)((uint)width / (uint)Lane.Count));
    }

    /// <summary>The number of tiles that cover a row of this length.</summary>
    public static int CountFor(int length) => (length + Full - 1) / Full;

    /// <summary>Tile number <paramref name="index"/> of one row.</summary>
    public static Span<Lane> Part(Span<Lane> row, int index) =>
        row[(index * Full / Lane.Count)..Math.Min(row.Length, (index + 1) * Full / Lane.Count)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Values(int row) => new(Pointer(row), width);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Pointer(int row)
    {
        if ((uint)row >= (uint)rows)
            OutOfRange();
        Debug.Assert(table[row] is not null, "The row has no memory on this rank.");
        return table[row] + start;
    }

    public Tile Slice(int from, int count)
    {
        if ((from | count) < 0 || from + count > width)
            OutOfRange();
        Debug.Assert(count % Rows.Padding == 0, "Kernels have no tails, so a tile is whole paddings wide.");
        return new Tile(table, rows, start + from, count);
    }

    /// <summary>Tile number <paramref name="index"/> of this window; the last may be narrower.</summary>
    public Tile Part(int index) => Slice(index * Full, Math.Min(Full, width - (index * Full)));

    /// <summary>The same window without its first rows.</summary>
    public Tile Skip(int count)
    {
        if ((uint)count > (uint)rows)
            OutOfRange();
        return new Tile(table + count, rows - count, start, width);
    }

    private static void OutOfRange() => throw new InvalidOperationException("A tile was read outside its rows.");
}
