using DacFast.Execution;

namespace DacFast.Algebra;

/// <summary>
/// Arithmetic on sparse matrices. A result keeps the entries that come to zero, so its pattern does not depend on the
/// values.
/// </summary>
internal static class MatrixArithmetic
{
    /// <summary>left + scale right.</summary>
    public static Matrix Plus(this Matrix left, double scale, Matrix right) =>
        Matrix.Structured(
            left.RowCount,
            left.ColumnCount,
            left.Entries().Concat(right.Entries().Select(e => (e.Row, e.Column, scale * e.Value)))
        );

    public static Matrix Times(this Matrix left, Matrix right)
    {
        double terms = left.Entries().Sum(e => (double)right.Columns(e.Column).Length);
        MemoryBudget.Require(
            40 * Math.Min(terms, (double)left.RowCount * right.ColumnCount),
            "a product of matrices",
            "use sparser ones"
        );
        return Matrix.Structured(left.RowCount, right.ColumnCount, ProductEntries(left, right));
    }

    public static double[] Times(this Matrix matrix, double[] vector) =>
        [.. Enumerable.Range(0, matrix.RowCount).Select(i => matrix.Dot(i, vector))];

    private static IEnumerable<(int, int, double)> ProductEntries(Matrix left, Matrix right)
    {
        var row = new Dictionary<int, double>();
        for (int i = 0; i < left.RowCount; i++)
        {
            row.Clear();
            foreach ((_, int k, double weight) in left.Entries([i]))
            {
                foreach ((_, int j, double value) in right.Entries([k]))
                    row[j] = row.GetValueOrDefault(j) + (weight * value);
            }

            foreach ((int j, double value) in row)
                yield return (i, j, value);
        }
    }
}
