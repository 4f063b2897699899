using DacFast.Filters;
using DacFast.IO.Text;

namespace DacFast.IO.Tables;

/// <summary>
/// Reads a table as people save them. It works out the delimiter and where the titles and the header end. It never
/// passes over a line that could be data without saying so.
/// </summary>
internal sealed class TableFile
{
    private const int MostUnitRows = 6;
    private const int MostSampleCharacters = 1_000_000;

    private readonly TextFile file;
    private readonly ReadOptions options;
    private readonly char delimiter;
    private readonly int skip;

    /// <summary>The commonest number of cells in a row of data.</summary>
    private readonly int usualWidth;

    private TableFile(TextFile file, ReadOptions options)
    {
        this.file = file;
        this.options = options;
        skip = options.Skip ?? 0;
        IEnumerable<(int Index, string Text)> filled = file.Lines()
            .Index()
            .Skip(skip)
            .Where(line => line.Item.Trim().Length > 0);
        char? declared = null;
        foreach ((int index, string text) in filled.SkipWhile(line => line.Text.StartsWith('#')).Take(1))
        {
            declared = Delimiters.Declared(text, file.Name);
            skip = declared is null ? skip : index + 1;
        }

        string[] lines = SampleLines([
            .. filled
                .Where(line => line.Index >= skip)
                .Select(line => line.Text)
                .Where(MayBeData)
                .Take(Table.SampleRows * 10)
                .TakeWhile((line, k) => k < 4 || (long)k * line.Length < MostSampleCharacters),
        ]);
        delimiter = declared ?? Delimiters.Detect(lines);
        usualWidth = UsualWidth([.. lines.Select(line => RowScanner.Alone(line, delimiter))]);
    }

    /// <param name="hasNumericHeader">Judges the first rows when no word shows that the first is a header.</param>
    public static Table Read(TextFile file, ReadOptions options, Func<List<Row>, bool> hasNumericHeader) =>
        new TableFile(file, options).Read(hasNumericHeader);

    private static bool MayBeData(string line) => line.TrimStart() is not (['#'] or ['#', ' ' or '\t', ..]);

    /// <summary>
    /// Where the header repeats names, as that of a pivot by pandas does, the row under it tells the columns apart.
    /// Returns true if it was used for that.
    /// </summary>
    private static bool CompleteNames(string[] header, string[] next)
    {
        int distinct = header.Skip(1).Distinct().Count();
        if (next.Length != header.Length || distinct == header.Length - 1 || next.Skip(1).Contains(""))
            return false;
        for (int k = 1; k < header.Length; k++)
            header[k] = distinct == 1 ? next[k] : $"{header[k]} {next[k]}";
        return true;
    }

    private static int UsualWidth(Row[] rows)
    {
        Row[] numeric = [.. rows.Where(row => row.Any(Cells.IsNumber))];
        return (numeric.Length > 0 ? numeric : rows[^1..]).CountBy(row => row.Count).MaxBy(pair => pair.Value).Key;
    }

    /// <summary>
    /// The lines to judge the table by: those without a leading #, unless the rows of data all have one.
    /// </summary>
    private string[] SampleLines(string[] lines)
    {
        if (lines.Length == 0)
            throw new InputException($"{file.Name} is empty");
        Array.ForEach(lines, line => RowScanner.RequireShort(file.Name, line));
        string[] plain = [.. lines.Where(line => !line.TrimStart(' ', '"').StartsWith('#'))];
        bool dataIsPlain = plain.Length > 1 || plain.Any(line => line.Any(char.IsDigit) && line == lines[^1]);
        return [.. (dataIsPlain ? plain : lines).Take(Table.SampleRows)];
    }

    private Table Read(Func<List<Row>, bool> hasNumericHeader)
    {
        List<Row> rows = FirstRows();
        string[]? header = null;
        int firstLine = rows[0].Line;
        if (options.Header ?? (Headings.HasNames(rows) || hasNumericHeader(rows)))
        {
            // R leaves the column of row names out of the header.
            string[] names = rows[0].Cells;
            header =
                names.Length == usualWidth - 1 && rows.Count > 1 && Headings.HasRowNames(rows) ? ["", .. names] : names;
            firstLine = DropHeadings(rows, header);
        }
        else if (options.Header is null)
        {
            header = CommentedHeader(rows[0]);
        }

        if (rows.Count == 0)
            throw new InputException($"{file.Name} has a header but no rows of data");
        int width = header?.Length ?? rows[0].Count;
        if (width > 1 && EndsInDelimiter(header, rows))
        {
            width--;
            header = header?[..^1];
        }

        return new Table(file.Name, header, width, Body(firstLine, width, header is not null), () =>
            new DecimalMarks(delimiter, options.Decimal)
        );
    }

    private IEnumerable<Row> AllRows() => new RowScanner(file.Name, delimiter).Rows(file.Lines(), skip);

    /// <summary>The first rows after any comments and titles.</summary>
    private List<Row> FirstRows()
    {
        bool IsBanner(Row row) => row.Count == 1 && row[0].All(c => c == '#');
        List<Row> rows =
        [
            .. AllRows()
                .Where(row => row.Count > 0 && !Comments.IsComment(row, usualWidth))
                .SkipWhile(IsBanner)
                .Take(Table.SampleRowsOf(usualWidth)),
        ];
        if (rows.Count == 0)
            throw new InputException($"{file.Name} has no rows of data");

        int marked = rows.TakeWhile(Comments.IsMarked).Count();
        if (marked < rows.Count && Headings.IsRowOfWords(rows[marked], usualWidth))
            rows.RemoveRange(0, marked);
        bool afterTitle = false;
        while (options.Skip is null && rows.Count > 1 && Headings.IsTitle(rows, usualWidth, afterTitle))
        {
            rows.RemoveAt(0);
            afterTitle = true;
        }

        return rows;
    }

    /// <summary>Removes the header and any rows of units under it, and returns the line after them.</summary>
    private int DropHeadings(List<Row> rows, string[] header)
    {
        int line = rows[0].Line;
        rows.RemoveAt(0);
        Row[] data = [.. rows.Where(row => row.Any(Cells.IsNumber)).TakeLast(8)];
        for (
            int count = 0;
            count < MostUnitRows
                && rows.Count > 2
                && Headings.IsUnits(rows[0], [.. data.Where(row => row.Line > rows[0].Line)]);
            count++
        )
        {
            line = rows[0].Line;
            bool addsNames = CompleteNames(header, rows[0].Cells);
            string role = addsNames ? "a second row of names" : "a row of units or notes, and left out";
            options.Warn(
                DiagnosticCode.HeaderAssumed,
                $"{file.Name}, line {line} is taken as {role}: {Wording.List(rows[0].Cells)}"
            );
            rows.RemoveAt(0);
        }

        return line + 1;
    }

    /// <summary>NumPy writes its header as a comment just above the data.</summary>
    private string[]? CommentedHeader(Row first)
    {
        if (first.Line < 2 || file.Lines().ElementAt(first.Line - 2).TrimStart() is not { } above)
            return null;
        bool quoted = above.StartsWith("\"#", StringComparison.Ordinal);
        if (!quoted && !above.StartsWith('#'))
            return null;
        string[] names = RowScanner.Split(quoted ? above : above.TrimStart('#'), delimiter);
        bool fits =
            names.Length == first.Cells.Length
            && names.Any(Cells.IsWord)
            && !names.Skip(1).Any(Cells.IsValue)
            && !Cells.IsNumber(names[0]);
        return fits ? names : null;
    }

    private bool EndsInDelimiter(string[]? header, List<Row> rows)
    {
        if (header is not null)
            return header[^1].Length == 0
                && rows.All(row => row.Cells.Length < header.Length || row.Cells[^1].Length == 0);
        if (
            rows.Count < 2
            || !AllRows()
                .Where(row => row.Line >= rows[0].Line && !Comments.IsMarked(row))
                .All(row => row.Cells is [] or [.., ""])
        )
            return false;
        options.Warn(
            DiagnosticCode.InputUnused,
            $"{file.Name}: every line ends in a delimiter, which is not counted as a column; "
                + "write NA if that column is all missing"
        );
        return true;
    }

    /// <summary>The rows from a line on, each of the table's width.</summary>
    private IEnumerable<Row> Body(int firstLine, int width, bool hasHeader)
    {
        int blankLine = 0;
        bool started = false;
        bool warned = false;
        foreach (Row row in AllRows().Where(row => row.Line >= firstLine))
        {
            if (Comments.IsComment(row, usualWidth))
            {
                if (!warned && Comments.HidesRow(row, usualWidth))
                {
                    options.Warn(
                        DiagnosticCode.InputUnused,
                        $"{file.Name}, line {row.Line} looks like a row of data, "
                            + "but starts with # and is left out as a comment"
                    );
                    warned = true;
                }
            }
            else if (row.Count == 0)
            {
                blankLine = blankLine == 0 && started ? row.Line : blankLine;
            }
            else if (blankLine > 0 && width == 1 && options.MayLackValues)
            {
                throw new InputException(
                    $"{file.Name}, line {blankLine}: "
                        + "in a table of one column a blank line may be a missing value or nothing; "
                        + "write NA there, or remove the line"
                );
            }
            else
            {
                blankLine = 0;
                started = true;
                yield return Fitted(row, width, hasHeader);
            }
        }
    }

    private Row Fitted(Row row, int width, bool hasHeader)
    {
        if (row.Count == width)
            return row;
        string[] cells = row.Cells;
        if (cells.Length > width && cells.Skip(width).All(cell => cell.Length == 0))
            return new Row(row.Line, cells[..width]) { Quoted = row.Quoted };
        string hint =
            cells.Length > width && delimiter == ','
                ? "; if commas are decimal marks, separate the columns by semicolons"
                : "";
        throw new InputException(
            $"{file.Name}, line {row.Line}: the row has {Wording.Count(cells.Length, "cell")}, "
                + $"but the {(hasHeader ? "header" : "first row")} has {width}{hint}"
        );
    }
}
