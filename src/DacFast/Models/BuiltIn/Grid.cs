using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>The sites of a rectangular grid, in row-major order.</summary>
internal sealed class Grid
{
    private readonly int rows;
    private readonly int columns;

    public Grid(Extent extent)
    {
        (rows, columns) = extent;
        ModelDescriptor.Require(rows >= 1 && columns >= 1, "a lattice needs at least one row and one column");
        Count = Sizes.Product(rows, columns);
    }

    public int Count { get; }

    public Sites Sites()
    {
        double[] down = [.. Enumerable.Range(0, Count).Select(site => (double)(site / columns))];
        double[] across = [.. Enumerable.Range(0, Count).Select(site => (double)(site % columns))];
        return new Sites([down, across]);
    }

    /// <summary>Refuses a grid on which a precision of this radius, and its factor, would not fit.</summary>
    public void RequireMemory(int radius)
    {
        double neighbours = Math.Min(Count, 2.0 * radius * (radius + 1.0));
        double band = Math.Min(Count, (double)Math.Min(rows, columns) * radius);
        ModelMemory.Require(Count, Count * ((2 * neighbours) + (band / 5)));
    }

    /// <summary>
    /// The matrix whose entries, up to a graph distance, are a function of the row's site and that distance.
    /// </summary>
    public Matrix Stencil(int radius, Func<int, int, double> entry)
    {
        IEnumerable<(int, int, double)> entries =
            from site in Enumerable.Range(0, Count)
            from row in Near(site / columns, radius, rows)
            from column in Near(site % columns, radius, columns)
            let distance = Math.Abs(row - (site / columns)) + Math.Abs(column - (site % columns))
            where distance <= radius
            select (site, (row * columns) + column, entry(site, distance));
        return Matrix.Structured(Count, Count, entries);
    }

    /// <summary>A multiple of the graph's Laplacian, plus one of the identity.</summary>
    public Matrix Laplacian(double scale, double shift)
    {
        int Degree(int site) => Near(site / columns, 1, rows).Count() + Near(site % columns, 1, columns).Count() - 2;
        return Stencil(1, (site, distance) => distance == 0 ? (scale * Degree(site)) + shift : -scale);
    }

    private static IEnumerable<int> Near(int centre, int radius, int length)
    {
        int first = Math.Max(0, centre - radius);
        return Enumerable.Range(first, (int)Math.Min(length, centre + 1L + radius) - first);
    }
}
