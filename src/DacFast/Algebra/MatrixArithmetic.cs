using DacFast.Execution;
using DacFast.Kernels;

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
        // The first pass counts each row's entries, and the second adds them up.
        int[] starts = new int[left.RowCount + 1];
        int[] metIn = new int[right.ColumnCount];
        int[] met = new int[right.ColumnCount];
        long total = 0;
        for (int i = 0; i < left.RowCount; i++)
        {
            total += ListColumns(left.Columns(i), right, i + 1, metIn, met);
            starts[i + 1] = Sizes.Product(total, 1);
        }

        MemoryBudget.Require(12.0 * total, "a product of matrices", "use sparser ones");
        int[] columns = new int[total];
        double[] values = new double[total];
        double[] sums = new double[right.ColumnCount];
        for (int i = 0; i < left.RowCount; i++)
        {
            Span<int> own = columns.AsSpan(starts[i]..starts[i + 1]);
            ListColumns(left.Columns(i), right, -i - 1, metIn, own);
            own.Sort();
            for (int at = 0; at < left.Columns(i).Length; at++)
                right.AddRowTo(left.Columns(i)[at], sums, left.Values(i)[at]);
            for (int at = 0; at < own.Length; at++)
            {
                values[starts[i] + at] = sums[own[at]];
                sums[own[at]] = 0;
            }
        }

        return new Matrix(right.ColumnCount, starts, columns, values);
    }

    public static double[] Times(this Matrix matrix, double[] vector) =>
        [.. Enumerable.Range(0, matrix.RowCount).Select(i => matrix.Dot(i, vector))];

    /// <summary>
    /// Lists the columns in which some rows have entries, once each, by giving each a mark. Returns their count.
    /// </summary>
    private static int ListColumns(ReadOnlySpan<int> rows, Matrix matrix, int mark, int[] marks, Span<int> found)
    {
        int count = 0;
        foreach (int row in rows)
        {
            foreach (int j in matrix.Columns(row))
            {
                if (marks[j] != mark)
                    found[count++] = j;
                marks[j] = mark;
            }
        }

        return count;
    }
}
