using System.Text.RegularExpressions;
using DacFast.IO.Text;
using DacFast.IO.Times;
using nietras.SeparatedValues;

namespace DacFast.IO.Tables;

/// <summary>One row of a table, with its line in the file.</summary>
internal readonly record struct Row(int Line, string[] Cells);

/// <summary>
/// A table as people save them. It works out the delimiter and where the title and the header end, and then streams
/// the rows. It never passes over a line that could be data.
/// </summary>
internal sealed partial class Table
{
    private const int SampleRows = 40;
    private readonly TextFile file;
    private readonly ReadOptions options;
    private readonly int skip;
    private readonly int firstLine;
    private readonly bool trailing;

    /// <param name="labelled">Whether the first column is known to hold names.</param>
    public Table(TextFile file, ReadOptions options, bool labelled = false)
    {
        this.file = file;
        this.options = options;
        string[] lines =
        [
            .. file.Lines()
                .Skip(options.Skip ?? 0)
                .Where(line => line.Trim().Length > 0 && !IsComment(line))
                .Take(SampleRows),
        ];
        if (lines.Length == 0)
            throw new InputException($"{Name} is empty");
        Match declared = DeclaredDelimiter().Match(lines[0]);
        Delimiter = declared.Success ? declared.Groups[1].Value[0] : Detect(lines);
        skip = options.Skip ?? 0;

        List<Row> sample =
        [
            .. Read().Where(row => row.Cells.Length > 0).Skip(declared.Success ? 1 : 0).Take(SampleRows),
        ];
        if (sample.Count == 0)
            throw new InputException($"{Name} has no rows of data");
        int width = (
            sample.Where(row => row.Cells.Any(Cells.IsNumber)).ToList() is { Count: > 0 } numeric
                ? numeric
                : sample[^1..]
        )
            .CountBy(row => row.Cells.Length)
            .MaxBy(pair => pair.Value)
            .Key;
        for (
            bool afterTitle = false;
            options.Skip is null && sample.Count > 1 && IsTitle(sample, width, afterTitle);
            afterTitle = true
        )
            sample.RemoveAt(0);

        if (options.Header ?? IsHeader(sample, labelled))
        {
            // R leaves the column of row names out of the header.
            string[] names = sample[0].Cells;
            Header =
                names.Length == width - 1 && sample.Count > 1 && LooksLikeRowNames(sample) ? ["", .. names] : names;
            firstLine = sample[0].Line + 1;
            sample.RemoveAt(0);
        }
        else
        {
            Header = options.Header is null ? CommentedHeader(sample[0]) : null;
            firstLine = sample[0].Line;
        }

        if (sample.Count == 0)
            throw new InputException($"{Name} has a header but no rows of data");
        Width = Header?.Length ?? sample[0].Cells.Length;
        trailing =
            Width > 1
            && (
                Header is null
                    ? sample.Count > 1
                        && sample.All(row => row.Cells[^1].Length == 0)
                        && Read().All(row => row.Cells is [] or [.., ""])
                    : Header[^1].Length == 0 && sample.All(row => row.Cells.Length < Width || row.Cells[^1].Length == 0)
            );
        if (trailing)
        {
            Width = Width - 1;
            Header = Header?[..^1];
        }
        if (trailing && Header is null)
            options.Warn(
                $"{Name}: every line ends in a delimiter, which is not counted as a column; write NA if that column is all missing"
            );
        Sample = [.. Rows().Take(SampleRows)];
    }

    public string Name => file.Name;

    /// <summary>A space stands for any run of blanks.</summary>
    public char Delimiter { get; }

    public string[]? Header { get; }

    public int Width { get; }

    /// <summary>The first rows.</summary>
    public Row[] Sample { get; }

    public DecimalMarks NewMarks() => new(Delimiter, options.Decimal);

    public string Place(Row row, int column) =>
        $"{Name}, line {row.Line}, column {column + 1}"
        + (Header?[column] is { Length: > 0 } name ? $" ({InputException.Quote(name)})" : "");

    /// <summary>A cell's number, or NaN if it is missing.</summary>
    public double Number(Row row, int column, DecimalMarks? marks)
    {
        string cell = row.Cells[column];
        if (Cells.TryNumber(cell, out double value))
        {
            marks?.See(cell, value, () => Place(row, column));
            return value;
        }

        if (Cells.IsMissing(cell))
            return double.NaN;
        string hint =
            Sample.Length > 1 && !Sample.Any(other => Cells.IsNumber(other.Cells[column]))
                ? " (remove any column that holds no numbers)"
            : row.Line == Sample[0].Line && !row.Cells.Any(Cells.IsNumber)
                ? " (if this line is the header and a title is above it, give --skip)"
            : row.Line == firstLine && Header is null ? " (if this line is a header, give --header yes)"
            : "";
        throw new InputException($"{Place(row, column)}: {Cells.Complaint(cell)}{hint}");
    }

    /// <summary>The rows under the header, each of the table's width.</summary>
    public IEnumerable<Row> Rows()
    {
        int blank = 0;
        bool started = false;
        foreach (Row row in Read().Where(row => row.Line >= firstLine))
        {
            if (row.Cells.Length == 0)
            {
                blank = blank == 0 && started ? row.Line : blank;
                continue;
            }

            if (blank > 0 && Width == 1)
                throw new InputException(
                    $"{Name}, line {blank}: in a table of one column a blank line may be a missing value or nothing; write NA there, or remove the line"
                );
            string[] cells =
                row.Cells.Length > Width && row.Cells.Skip(Width).All(cell => cell.Length == 0)
                    ? row.Cells[..Width]
                    : row.Cells;
            if (cells.Length != Width)
            {
                string hint =
                    cells.Length > Width && Delimiter == ','
                        ? "; if commas are decimal marks, separate the columns by semicolons"
                        : "";
                throw new InputException(
                    $"{Name}, line {row.Line}: the row has {cells.Length} cell{(cells.Length == 1 ? "" : "s")}, but the {(Header is null ? "first row" : "header")} has {Width}{hint}"
                );
            }

            blank = 0;
            started = true;
            yield return row with
            {
                Cells = cells,
            };
        }
    }

    private static bool IsComment(string line) =>
        line.TrimStart() is ['#', ..] text
        && !text.StartsWith("#N/A", StringComparison.Ordinal)
        && !ErrorValue().IsMatch(text);

    private static string[] SplitRoughly(string line, char delimiter) =>
        delimiter == ' '
            ?
            [
                .. Words()
                    .Matches(line)
                    .Select(word =>
                        word.Groups[1].Success
                            ? word.Groups[1].Value.Replace("\"\"", "\"", StringComparison.Ordinal)
                            : word.Value
                    ),
            ]
            :
            [
                .. Quoted()
                    .Replace(line, quoted => quoted.Value.Replace(delimiter, '.').Trim('"'))
                    .Split(delimiter)
                    .Select(cell => cell.Trim()),
            ];

    /// <summary>The delimiter that splits most lines and leaves the most cells that read as values. A tie goes to the rarer character.</summary>
    private static char Detect(string[] lines)
    {
        string[] data = lines[(lines.Length / 2)..];
        return "\t;|, "
            .Select(delimiter =>
                (Delimiter: delimiter, Rows: data.Select(line => SplitRoughly(line, delimiter)).ToArray())
            )
            .Where(trial => 2 * trial.Rows.Count(row => row.Length > 1) >= data.Length)
            .OrderByDescending(trial =>
                trial.Rows.Average(row =>
                    row.Length > 1
                        ? row.Skip(1).Count(cell => Cells.IsValue(cell) || Cells.HasSeparators(cell))
                            / (row.Length - 1.0)
                        : 0
                ) >= 0.5
            )
            .Select(trial => trial.Delimiter)
            .FirstOrDefault(',');
    }

    /// <summary>Text above the header: a lone phrase, or words that do not fit the table and have other words under them.</summary>
    private static bool IsTitle(List<Row> rows, int width, bool afterTitle)
    {
        string[] cells = rows[0].Cells;
        bool wordsFollow =
            !rows[1].Cells.Skip(width > 1 ? 1 : 0).Any(Cells.IsValue)
            || (rows[1].Cells[0].Length == 0 && rows[1].Cells.Any(cell => !Cells.IsValue(cell)));
        if (cells.All(cell => cell.Length == 0))
            return afterTitle || wordsFollow;
        if (Cells.IsValue(cells[0]))
            return false;
        if (width == 1)
            return wordsFollow
                && (
                    cells.Length > 1
                    || cells[0].Contains(' ', StringComparison.Ordinal)
                    || rows[1].Line > rows[0].Line + 1
                );
        bool headerBelow = rows.Skip(1)
            .Take(8)
            .Any(row =>
                row.Cells.Length >= width - 1
                && row.Cells.Count(cell => !Cells.IsValue(cell)) >= Math.Max(1, width - 1)
                && !row.Cells.Any(Cells.IsNumber)
            );
        bool phrase =
            cells.Skip(1).All(cell => cell.Length == 0)
            && cells[0].Contains(' ', StringComparison.Ordinal)
            && cells[0].Any(char.IsLetter)
            && !TimeFormat.IsDate(cells[0]);
        if (phrase)
            return true;
        return cells.Length != width
            ? headerBelow || (cells.Length == 1 && width > 2)
            : headerBelow && cells.Count(cell => cell.Length > 0) <= (width > 2 ? 2 : 1);
    }

    /// <summary>Row names are words, or count the rows. Anything else is more likely a header that lacks a name.</summary>
    private static bool LooksLikeRowNames(List<Row> rows) =>
        rows.Skip(1).Select((row, k) => !Cells.IsValue(row.Cells[0]) || row.Cells[0] == $"{k + 1}").All(fits => fits)
        && (rows.Count > 3 || rows[0].Cells.Length > 1);

    [GeneratedRegex("\"((?:[^\"]|\"\")*)\"|[^\\s\u001a]+")]
    private static partial Regex Words();

    [GeneratedRegex("\"[^\"]*\"")]
    private static partial Regex Quoted();

    [GeneratedRegex("^\"?sep=(.)\"?\\s*$", RegexOptions.IgnoreCase)]
    private static partial Regex DeclaredDelimiter();

    [GeneratedRegex("^#(DIV/0!|VALUE!|REF!|NUM!|NAME\\?|NULL!)")]
    private static partial Regex ErrorValue();

    private bool IsHeader(List<Row> rows, bool labelled)
    {
        string[] cells = rows[0].Cells;
        string[] rest = cells.Length > 1 ? cells[1..] : cells;
        int words = rest.Count(cell => !Cells.IsValue(cell));
        int numbers = rest.Count(Cells.IsNumber);
        bool namedFirst = !Cells.IsValue(cells[0]) && !TimeFormat.IsDate(cells[0]);
        if (TimeColumn.IsTimeName(cells[0]) || words > (namedFirst ? 0 : numbers + (cells[0].Length > 0 ? 1 : 0)))
            return true;

        // pandas numbers its columns from 0 when they have no names.
        string[] counted = cells[0].Length == 0 ? cells[1..] : cells;
        bool fractionsFollow = rows.Skip(1)
            .Any(row => row.Cells.Any(cell => Cells.TryNumber(cell, out double value) && !double.IsInteger(value)));
        if (labelled || counted.Length == 0 || !counted.Select((cell, k) => cell == $"{k}").All(fits => fits))
            return labelled && cells[0].Length == 0;
        if (
            cells[0].Length == 0
            && rows.Skip(1)
                .Select((row, k) => row.Cells[0] == $"{k}" || TimeFormat.IsDate(row.Cells[0]))
                .All(fits => fits)
            && rows.Count > 1
        )
            return true;
        bool header = cells[0].Length > 0 && cells.Length > 2 && fractionsFollow;
        if (cells.Length > 1 || fractionsFollow)
            options.Warn(
                $"{Name}, line {rows[0].Line} counts from 0, and is read as {(header ? "column names; if it is data, give --header no" : "data; if it names the columns, give --header yes")}"
            );
        return header;
    }

    /// <summary>NumPy writes its header as a comment just above the data.</summary>
    private string[]? CommentedHeader(Row first)
    {
        if (first.Line < 2 || file.Lines().ElementAt(first.Line - 2) is not { } above || !IsComment(above))
            return null;
        string[] names = SplitRoughly(above.TrimStart().TrimStart('#'), Delimiter);
        return names.Length == first.Cells.Length && !names.Any(Cells.IsValue) ? names : null;
    }

    /// <summary>Every line but comments, with trimmed cells. A blank line has none.</summary>
    private IEnumerable<Row> Read()
    {
        if (Delimiter == ' ')
        {
            foreach ((int index, string line) in file.Lines().Index().Skip(skip).Where(pair => !IsComment(pair.Item)))
                yield return new Row(index + 1, SplitRoughly(line, ' '));
            yield break;
        }

        using StreamReader text = file.Open();
        int passed = 0;
        for (; passed < skip || (text.Peek() == '#' && IsComment(file.Lines().ElementAt(passed))); passed++)
            text.ReadLine();
        using SepReader reader = new SepReaderOptions(new Sep(Delimiter))
        {
            HasHeader = false,
            DisableColCountCheck = true,
            Unescape = true,
            Trim = SepTrim.All,
        }.From(text);
        while (Next(reader, ref passed) is { } row)
        {
            if (row.Cells.Length == 0 || !IsComment(row.Cells[0]))
                yield return row;
        }
    }

    private Row? Next(SepReader reader, ref int passed)
    {
        try
        {
            if (!reader.MoveNext())
                return null;
        }
        catch (Exception error) when (error is NotSupportedException or InvalidDataException)
        {
            throw new InputException(
                $"{Name} has a row longer than 16 million characters, or a quote that never closes; save wide data as .npy"
            );
        }

        SepReader.Row row = reader.Current;

        // Lines are counted here, because Sep's own numbers are off by one in a table without a header.
        int line = passed + 1;
        passed += 1 + Math.Max(row.Span.Count('\n'), row.Span.Count('\r'));
        if (row.Span.Count('"') % 2 == 1)
            throw new InputException($"{Name}, line {line}: a quote opens and never closes");
        if (row.ColCount == 1 && row.Span.Trim().Trim('\u001a').IsEmpty)
            return new Row(line, []);
        string[] cells = new string[row.ColCount];
        for (int k = 0; k < cells.Length; k++)
            cells[k] = row[k].Span.Trim().Trim("\uFEFF\u200B\u001a").ToString();
        return new Row(line, cells);
    }
}
