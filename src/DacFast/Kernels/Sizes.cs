namespace DacFast.Kernels;

/// <summary>Lengths of arrays that are products of sizes, and so may not fit an index.</summary>
internal static class Sizes
{
    /// <exception cref="ArgumentException">No array can be that long.</exception>
    public static int Product(long rows, long columns) =>
        (double)rows * columns <= Array.MaxLength
            ? (int)(rows * columns)
            : throw new ArgumentException(
                $"a table of {rows} x {columns} numbers is more than one array can hold; use a smaller size"
            );
}
