using DacFast.IO.Text;

namespace DacFast.IO.Tables;

/// <summary>
/// Splits lines into trimmed cells. A quote counts only at the start of a cell, as in spreadsheets and pandas, so the
/// one in <c>5" gauge</c> is text. A space as the delimiter stands for any run of blanks.
/// </summary>
internal sealed class RowScanner(string file, char delimiter)
{
    private const int LongestRow = 16_000_000;
    private const string Invisible = "\uFEFF\u200B\u001a";

    /// <summary>The cells of a line taken by itself, in which a quote that does not close is text.</summary>
    public static string[] Split(string line, char delimiter) => Scan(line, delimiter).Cells;

    /// <summary>The same as a row, whose cells are cut out only as they are asked for.</summary>
    public static Row Alone(string line, char delimiter) =>
        IsLongAndPlain(line, delimiter)
            ? new Row(0, new PlainLine(line, delimiter))
            : new Row(0, Split(line, delimiter));

    public static void RequireShort(string file, string line)
    {
        if (line.Length > LongestRow)
            throw new InputException($"{file} has a row longer than 16 million characters; save wide data as .npy");
    }

    /// <summary>
    /// The rows after the first lines. A quoted cell may run over several lines, unless it is in a comment.
    /// </summary>
    public IEnumerable<Row> Rows(IEnumerable<string> lines, int skip)
    {
        using IEnumerator<string> source = lines.Skip(skip).GetEnumerator();
        for (int line = skip + 1; source.MoveNext(); line++)
        {
            RequireShort(file, source.Current);
            if (IsLongAndPlain(source.Current, delimiter))
            {
                yield return new Row(line, new PlainLine(source.Current, delimiter));
                continue;
            }

            int first = line;
            Scanned scanned = Scan(source.Current, delimiter);
            if (scanned.IsOpen && !source.Current.TrimStart().StartsWith('#'))
                scanned = Continue(source, ref line);
            yield return new Row(first, scanned.Cells) { Quoted = scanned.Quoted };
        }
    }

    private static bool IsLongAndPlain(string line, char delimiter) =>
        delimiter != ' '
        && line.Length > Row.LongestEagerLine
        && !line.Contains('"', StringComparison.Ordinal)
        && line.Contains(delimiter, StringComparison.Ordinal);

    private static Scanned Scan(string text, char delimiter)
    {
        if (Trim(text).Length == 0 && (delimiter == ' ' || !text.Contains(delimiter, StringComparison.Ordinal)))
            return new Scanned([], 0, false);
        ReadOnlySpan<char> rest = delimiter == ' ' ? Trim(text) : text;
        var cells = new List<string>();
        int quoted = 0;
        bool isOpen = false;
        while (true)
        {
            int end = CellEnd(rest, delimiter);
            ReadOnlySpan<char> cell = Trim(rest[..end]);
            if (cell is ['"', ..])
            {
                int opening = rest.IndexOf('"');
                int closing = ClosingQuote(rest, opening);
                int after = closing + 1 + CellEnd(rest[(closing + 1)..], delimiter);
                isOpen |= closing < 0;
                if (closing >= 0 && Trim(rest[(closing + 1)..after]).IsEmpty)
                {
                    cell = Trim(
                        rest[(opening + 1)..closing].ToString().Replace("\"\"", "\"", StringComparison.Ordinal)
                    );
                    end = after;
                    quoted++;
                }
            }

            cells.Add(cell.ToString());
            if (end == rest.Length)
                return new Scanned([.. cells], quoted, isOpen);
            rest = delimiter == ' ' ? rest[end..].TrimStart() : rest[(end + 1)..];
        }
    }

    public static ReadOnlySpan<char> Trim(ReadOnlySpan<char> text) => text.Trim().Trim(Invisible).Trim();

    private static int CellEnd(ReadOnlySpan<char> text, char delimiter)
    {
        int at = delimiter == ' ' ? text.IndexOfAny(' ', '\t', '\u00a0') : text.IndexOf(delimiter);
        return at < 0 ? text.Length : at;
    }

    /// <summary>The next quote that is not doubled, or -1.</summary>
    private static int ClosingQuote(ReadOnlySpan<char> text, int opening)
    {
        for (int at = opening + 1; at < text.Length; at++)
        {
            if (text[at..] is ['"', '"', ..])
                at++;
            else if (text[at] == '"')
                return at;
        }

        return -1;
    }

    /// <summary>Adds lines until the row's quotes close.</summary>
    private Scanned Continue(IEnumerator<string> source, ref int line)
    {
        var unclosed = new InputException($"{file}, line {line}: a quote opens and never closes within its row");
        var text = new StringBuilder(source.Current);
        while (text.Length <= LongestRow && source.MoveNext())
        {
            line++;
            text.Append('\n').Append(source.Current);
            if (ClosingQuote(source.Current, -1) < 0)
                continue;
            Scanned scanned = Scan(text.ToString(), delimiter);
            if (scanned.IsOpen)
                continue;

            // Two stray quotes, such as ditto marks, make valid CSV of the rows between them.
            bool HoldsRow(string cell) => cell.Split('\n').Any(part => LooksLikeRow(part, scanned.Cells.Length));
            return scanned.Quoted == 0 || scanned.Cells.Any(HoldsRow) ? throw unclosed : scanned;
        }

        throw unclosed;
    }

    private bool LooksLikeRow(string line, int width)
    {
        string[] cells = Split(line, delimiter);
        return cells.Length >= width - 1 && (cells.Length > 1 || width == 1) && cells.Any(Cells.IsNumber);
    }

    /// <param name="IsOpen">Whether a quote had not closed when the text ended.</param>
    private readonly record struct Scanned(string[] Cells, int Quoted, bool IsOpen);
}
