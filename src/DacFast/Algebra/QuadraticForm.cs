using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>The sum over k of x[rows[k]] times row k of a matrix times x, for every particle of a tile.</summary>
internal sealed class QuadraticForm(Matrix matrix, int[] rows)
{
    /// <summary>The scratch rows that <see cref="Add"/> needs.</summary>
    public const int ScratchRows = 4;

    private static readonly QuadraticForm Zero = new(Matrix.Scalar(0, 0));

    /// <summary>x' M x for a square matrix.</summary>
    public QuadraticForm(Matrix matrix)
        : this(matrix, Indices.Range(0, matrix.RowCount)) { }

    /// <summary>The form with these entries, whose indices are rows of the tile.</summary>
    public static QuadraticForm Of(IEnumerable<(int Row, int Column, double Value)> entries)
    {
        (int Row, int Column, double Value)[] all = [.. entries];
        if (all.Length == 0)
            return Zero;
        int[] rows = [.. all.Select(entry => entry.Row).Distinct()];
        Func<int, int> place = Indices.PlaceIn(rows);
        return new QuadraticForm(
            Matrix.FromEntries(
                rows.Length,
                int.MaxValue,
                all.Select(entry => (place(entry.Row), entry.Column, entry.Value))
            ),
            rows
        );
    }

    /// <summary>target += scale times the form.</summary>
    public void Add(double scale, Tile x, Tile scratch, Span<Lane> target)
    {
        for (int first = 0; first < rows.Length; first += ScratchRows)
        {
            int end = Math.Min(first + ScratchRows, rows.Length);
            matrix.Apply(first, end, x, [], scratch);
            for (int k = first; k < end; k++)
                Simd.AddProduct(scale, x[rows[k]], scratch[k - first], target);
        }
    }
}
