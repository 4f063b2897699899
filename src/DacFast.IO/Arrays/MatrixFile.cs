using DacFast.Algebra;
using DacFast.IO.Tables;
using DacFast.IO.Text;

namespace DacFast.IO.Arrays;

/// <summary>A matrix in a table, a Matrix Market file or a .npy array, with the names of its rows and columns if it has any.</summary>
internal sealed record MatrixFile(Matrix Matrix, string[]? RowNames = null, string[]? ColumnNames = null)
{
    public static MatrixFile Read(string path, ReadOptions options)
    {
        if (NpyFile.Matches(TextFile.Head(path, path)))
        {
            var array = new NpyFile(path, path);
            return new MatrixFile(
                InputException.Guard(path, () =>
                    Matrix.FromEntries(
                        array.Rows,
                        array.Columns,
                        array.Read().SelectMany((row, i) => row.Select((value, j) => (i, j, value)))
                    )
                )
            );
        }

        var file = new TextFile(path, options);
        bool market = file.Lines()
            .FirstOrDefault(line => line.Trim().Length > 0)
            ?.TrimStart()
            .StartsWith("%%MatrixMarket", StringComparison.OrdinalIgnoreCase)
            ?? false;
        return market ? new MatrixFile(MatrixMarket.Read(file)) : FromTable(new Table(file, options));
    }

    private static MatrixFile FromTable(Table table)
    {
        int first =
            table.Width > 1
            && (table.Header?[0] is "" or "Unnamed: 0" || table.Sample.All(row => !Cells.IsValue(row.Cells[0])))
                ? 1
                : 0;
        var entries = new List<(int, int, double)>();
        var names = new List<string>();
        DecimalMarks marks = table.NewMarks();
        foreach (Row row in table.Rows().Where(row => row.Cells.Any(cell => cell.Length > 0)))
        {
            for (int k = first; k < table.Width; k++)
            {
                double value = table.Number(row, k, marks);
                if (double.IsNaN(value))
                    throw new InputException($"{table.Place(row, k)}: a matrix cannot have a missing entry");
                if (value != 0)
                    entries.Add((names.Count, k - first, value));
            }

            names.Add(row.Cells[0]);
        }

        marks.Finish();
        return new MatrixFile(
            Matrix.FromEntries(names.Count, table.Width - first, entries),
            first == 1 ? [.. names] : null,
            table.Header?[first..]
        );
    }
}
