using DacFast.Algebra;
using DacFast.IO.Tables;
using DacFast.IO.Text;

namespace DacFast.IO.Arrays;

/// <summary>A matrix in a table, a Matrix Market file or a .npy array, with any labels that it has.</summary>
/// <param name="RowLabels">One set for each column of labels, such as an index and a name beside it.</param>
internal sealed record MatrixFile(Matrix Matrix, string[][] RowLabels, string[]? ColumnLabels)
{
    /// <param name="names">
    /// The names that labels are expected to have, by which numeric ones are told from entries.
    /// </param>
    /// <param name="isVector">Whether the file should hold one row or one column.</param>
    public static MatrixFile Read(string path, ReadOptions options, string[] names, bool isVector)
    {
        if (NpyFile.Matches(TextFile.Head(path, path)))
        {
            NpyFile array = NpyFile.Open(path, path);
            IEnumerable<(int, int, double)> entries = array
                .Read()
                .SelectMany((row, i) => row.Select((value, j) => (i, j, value)));
            return new MatrixFile(
                InputException.Guard(path, () => Matrix.FromEntries(array.Rows, array.Columns, entries)),
                [],
                null
            );
        }

        var file = new TextFile(path, options);
        if (MatrixMarket.Matches(file))
            return new MatrixFile(MatrixMarket.Read(file), [], null);
        Table table = TableFile.Read(file, options, rows => HasNumericHeader(file, rows, names, isVector));
        return FromTable(table, names, isVector);
    }

    private static bool HasNumericHeader(TextFile file, List<Row> rows, string[] names, bool isVector)
    {
        string[] cells = rows[0].Cells;
        int lines = file.Lines().Skip(rows[0].Line - 1).Count(line => line.Trim().Length > 0 && !line.StartsWith('#'));
        if (lines < 2)
            return false;
        if ((cells.Length > 1 && cells[0].Length == 0) || NumericHeader.IsWrittenAsText(rows))
            return true;

        // Otherwise the row must be one too many for the matrix, so that no real entry is ever taken for a name.
        bool named = names.Length > 0 && Labels.CountFound(cells, names) == names.Length;
        if (isVector)
            return cells is ["0"]
                ? lines == names.Length + 1
                : lines == 2 && cells.Length > 1 && (named || NumberRuns.CountsFrom(0, cells)) && !IsPairs(rows, names);
        return named
            ? lines == names.Length + 1
            : lines == cells.Length + 1 && cells.Length == names.Length && NumberRuns.CountsFrom(0, cells);
    }

    private static bool IsPairs(List<Row> rows, string[] names) =>
        rows[0].Cells.Length == 2 && Labels.CountFound([.. rows.Select(row => row.Cells[0])], names) == names.Length;

    private static MatrixFile FromTable(Table table, string[] names, bool isVector)
    {
        int[] labels =
        [
            .. Enumerable
                .Range(0, table.Width)
                .Where(column => HoldsLabels(table, column, names, isVector))
                .Take(table.Width - 1),
        ];
        int[] numbers = [.. Enumerable.Range(0, table.Width).Except(labels)];
        List<string>[] rowLabels = [.. labels.Select(_ => new List<string>())];
        var entries = new List<(int, int, double)>();
        DecimalMarks marks = table.NewMarks();
        int count = 0;
        foreach (Row row in table.Rows.Where(row => !row.IsEmpty))
        {
            foreach ((int j, int column) in numbers.Index())
            {
                double value = table.Number(row, column, marks);
                if (double.IsNaN(value))
                    throw new InputException($"{table.Place(row, column)}: a matrix cannot have a missing entry");
                if (value != 0)
                    entries.Add((count, j, value));
            }

            foreach ((int k, int column) in labels.Index())
                rowLabels[k].Add(row.Cells[column]);
            count++;
        }

        marks.Finish();
        Matrix matrix = InputException.Guard(table.Name, () => Matrix.FromEntries(count, numbers.Length, entries));
        return new MatrixFile(
            matrix,
            [.. rowLabels.Select(set => set.ToArray())],
            table.Header is { } header ? [.. numbers.Select(column => header[column])] : null
        );
    }

    private static bool HoldsLabels(Table table, int column, string[] names, bool isVector)
    {
        string[] cells = [.. table.SampleOf(column)];
        if (
            cells.Length > 0
            && !cells.All(Cells.IsNumber)
            && (cells.Any(Cells.IsWord) || column == 0)
            && cells.Count(Cells.IsNumber) <= (column == 0 && table.Sample.Length > 2 ? cells.Length / 2 : 0)
        )
            return true;
        if (
            table.Header?[column] is { } name
            && !names.Contains(name)
            && (ColumnNames.IsIndex(name) || ColumnNames.IsSite(name))
        )
            return true;

        // Numbers are labels where they are the expected names, in a column that the matrix has no room for.
        bool spare = table.Width == (isVector ? 2 : names.Length + 1) && (!isVector || table.Sample.Length > 1);
        return column == 0
            && spare
            && cells.Length == Math.Min(names.Length, Table.SampleRows)
            && Labels.CountFound(names, cells) == cells.Length;
    }
}
