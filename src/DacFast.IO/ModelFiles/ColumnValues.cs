using DacFast.IO.Arrays;
using DacFast.IO.Data;
using DacFast.IO.Tables;
using DacFast.IO.Text;

namespace DacFast.IO.ModelFiles;

/// <summary>An input that has one number for each column of the data, or for each component.</summary>
/// <param name="Names">The labels, if the file has any.</param>
/// <param name="Places">Where each number is in the file.</param>
internal sealed record ColumnValues(string Path, string[]? Names, double[] Values, string[] Places)
{
    /// <summary>The NetCDF field that the numbers come from, if they do.</summary>
    public NetCdfSeries? Grid { get; init; }

    /// <summary>Null if the file is a series in time.</summary>
    /// <param name="column">The column that holds the numbers, if the model names one.</param>
    /// <param name="names">The names that labels are expected to have.</param>
    /// <param name="counts">How many numbers a file without labels may have.</param>
    public static ColumnValues? TryRead(string path, string? column, string[] names, int[] counts, ReadOptions options)
    {
        if (NpyFile.Matches(TextFile.Head(path, path)))
            return FromArray(NpyFile.Open(path, path), counts);
        ReadOptions quiet = options with { Warn = (_, _) => { } };
        Table table = TableFile.Read(new TextFile(path, quiet), quiet, rows => HasNumericHeader(rows, names));
        TimeColumns? time = new ColumnRoles(table, null, options.DateFormat).Time;
        int? found = LabelColumn(table, names, column);
        if (time is not null && !IsListOfNames(table, names, found, time))
            return null;
        int[] columns = [.. Enumerable.Range(0, table.Width)];
        int[] unindexed = [.. columns.Where(k => table.Header is null || !ColumnNames.IsIndex(table.Header[k]))];
        var fills = new FillValues(options.Missing);
        if (found is { } labels)
            return Down(table, labels, NumberColumn(table, [.. unindexed.Except([labels])], column), fills);
        if (column is not null)
            return null;
        if (table.Sample is [var only] && unindexed.Length > 1)
            return Across(table, only, [.. unindexed.Where(k => k > 0 || !Cells.IsWord(only.Cells[0]))], fills);
        return unindexed is [var single] && counts.Contains(table.Rows.Take(counts.Max() + 1).Count())
            ? Down(table, null, single, fills)
            : null;
    }

    /// <summary>The numbers of some members, given the place of each.</summary>
    /// <param name="isUnused">Whether a member is never read, and so needs no number.</param>
    public double[] For(int[] order, Func<int, bool> isUnused)
    {
        return
        [
            .. order.Select(
                (k, member) =>
                    !double.IsNaN(Values[k]) ? Values[k]
                    : isUnused(member) ? 1
                    : throw new InputException($"{Places[k]}: the input is missing")
            ),
        ];
    }

    private static ColumnValues? FromArray(NpyFile array, int[] counts)
    {
        if (Math.Min(array.Rows, array.Columns) > 1 || !counts.Contains(array.Rows * array.Columns))
            return null;
        double[] values = [.. array.Read().SelectMany(row => row)];
        return new ColumnValues(array.Name, null, values, Labels.Numbered($"{array.Name}, number ", values.Length));
    }

    private static bool HasNumericHeader(List<Row> rows, string[] names) =>
        rows[0].Cells[0].Length == 0 || (names.Length > 2 && Labels.CountFound(rows[0].Cells, names) == names.Length);

    /// <summary>
    /// A list of sites may have a year beside them, and codes that look like times. Unlike a long table, it has each
    /// site once.
    /// </summary>
    private static bool IsListOfNames(Table table, string[] names, int? labels, TimeColumns time)
    {
        if (
            labels is not { } k
            || (time.Columns.Contains(k) && table.Header?[k] is { Length: > 0 } title && !ColumnNames.IsSite(title))
        )
            return false;
        var seen = new HashSet<string>();
        return table.Rows.All(row => row.IsEmpty || seen.Add(row.Cells[k])) && Labels.CountFound([.. seen], names) > 0;
    }

    /// <summary>The column that holds most of the names, or else one of words or that is named as sites.</summary>
    private static int? LabelColumn(Table table, string[] names, string? numbers)
    {
        var found =
            from k in Enumerable.Range(0, table.Width)
            let cells = table.SampleOf(k).ToArray()
            where
                table.Width > 1
                && table.Title(k) != numbers
                && cells.Length > 0
                && 2 * cells.Distinct().Count() > cells.Length
            let matches = Labels.CountFound(names, [.. cells.Distinct()])
            let isSites = ColumnNames.IsSite(table.Title(k))
                && table.Sample.Length > 1
                && !(table.Title(k).Equals("id", StringComparison.OrdinalIgnoreCase) && NumberRuns.CountsFrom(1, cells))
            let isWords = cells.Any(Cells.IsWord) && 2 * cells.Count(Cells.IsNumber) <= cells.Length
            where
                isSites
                || (
                    isWords
                        ? table.Sample.Length > 1 || matches > 0
                        : table.Sample.Length > 1 && 2 * matches > Math.Min(cells.Length, names.Length)
                )
            orderby table.Header is not null
                && ColumnNames.IsIndex(table.Header[k])
                && table.Width > 2, matches descending, isWords descending
            select (int?)k;
        return found.FirstOrDefault();
    }

    private static int NumberColumn(Table table, int[] others, string? column)
    {
        if (column is not null)
            return ColumnChoice.Resolve([column], table.Header, table.Width, table.Name)![0];
        return others.Where(k => table.SampleOf(k).Any(Cells.IsNumber)).ToArray() is [var only]
            ? only
            : throw new InputException(
                $"{table.Name} must have one column of numbers beside its names; "
                    + "to pick one, write { file = \"...\", column = \"...\" }"
            );
    }

    private static ColumnValues Down(Table table, int? labels, int numbers, FillValues fills)
    {
        Row[] rows = [.. table.Rows.Where(row => !row.IsEmpty)];
        DecimalMarks marks = table.NewMarks();
        double[] values = Array.ConvertAll(rows, row => fills.Read(table, row, numbers, marks));
        marks.Finish();
        var seen = new HashSet<string>();
        foreach (Row row in rows.Where(row => labels is { } k && !seen.Add(row.Cells[k])))
            throw new InputException($"{table.Place(row, labels!.Value)}: this name is listed twice");
        return new ColumnValues(
            table.Name,
            labels is { } own ? Array.ConvertAll(rows, row => row.Cells[own]) : null,
            values,
            Array.ConvertAll(rows, row => table.Place(row, numbers))
        );
    }

    private static ColumnValues Across(Table table, Row row, int[] columns, FillValues fills)
    {
        DecimalMarks marks = table.NewMarks();
        double[] values = Array.ConvertAll(columns, k => fills.Read(table, row, k, marks));
        marks.Finish();
        return new ColumnValues(
            table.Name,
            table.Header is { } header ? Array.ConvertAll(columns, k => header[k]) : null,
            values,
            Array.ConvertAll(columns, k => table.Place(row, k))
        );
    }
}
