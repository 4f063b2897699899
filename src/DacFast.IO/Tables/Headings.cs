using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Tables;

/// <summary>Recognises what stands above a table's data: titles, the header and rows of units.</summary>
internal static class Headings
{
    private const int MostLabelColumns = 8;

    /// <summary>
    /// Whether the first row is a title: a lone phrase, or words that do not fit the table and have others under them.
    /// </summary>
    public static bool IsTitle(List<Row> rows, int width, bool afterTitle)
    {
        string[] cells = rows[0].Cells;
        Row next = rows[1];
        bool wordsFollow =
            !Enumerable.Range(0, next.Count).Skip(width > 1 ? 1 : 0).Any(k => Cells.IsValue(next[k]))
            || (next[0].Length == 0 && next.Any(cell => !Cells.IsValue(cell)));
        if (rows[0].IsEmpty)
            return afterTitle || wordsFollow;
        if (Cells.IsValue(cells[0]))
            return false;

        bool hasBlank = cells[0].Contains(' ', StringComparison.Ordinal);
        if (width == 1)
            return wordsFollow && (cells.Length > 1 || hasBlank || rows[1].Line > rows[0].Line + 1);

        int filled = cells.Count(cell => cell.Length > 0);
        if (filled == 1 && hasBlank && cells[0].Any(char.IsLetter) && !TimeFormats.IsDate(cells[0]))
            return true;
        bool headerBelow = rows.Skip(1).Take(8).Any(row => IsRowOfWords(row, width));
        if (cells.Length != width)
            return headerBelow || (cells.Length == 1 && width > 2);
        bool endsInDelimiter = rows.TrueForAll(row => row[row.Count - 1].Length == 0);
        return headerBelow && filled <= (width > (endsInDelimiter ? 3 : 2) ? 2 : 1);
    }

    public static bool IsRowOfWords(Row row, int width) =>
        row.Count >= width - 1
        && !row.Any(Cells.IsNumber)
        && row.Cells.Count(cell => !Cells.IsValue(cell) && !Cells.IsErrorValue(cell)) >= Math.Max(1, width - 1);

    /// <summary>Whether the first row is a header, as far as its words show.</summary>
    public static bool HasNames(List<Row> rows)
    {
        string[] cells = rows[0].Cells;
        if (
            ColumnNames.IsTime(cells[0])
            || Enumerable.Range(0, Math.Min(cells.Length, MostLabelColumns)).Any(column => HeadsDates(rows, column))
        )
            return true;

        // A column of text has words in every row, so they say nothing about the first.
        bool IsTextBelow(int column) =>
            rows.Count > 2 && rows.Skip(1).All(row => column < row.Cells.Length && Cells.IsWord(row.Cells[column]));
        bool IsName(string cell) => !Cells.IsValue(cell) && !Cells.IsErrorValue(cell);
        string[] rest = cells.Length > 1 ? cells[1..] : cells;
        int numbers = rest.Count(Cells.IsNumber);
        int words =
            numbers == 0
                ? rest.Count(IsName)
                : Enumerable.Range(1, cells.Length - 1).Count(k => IsName(cells[k]) && !IsTextBelow(k));
        bool namedFirst = IsName(cells[0]) && !TimeFormats.IsDate(cells[0]);
        if (words > (namedFirst ? 0 : numbers + (cells[0].Length > 0 ? 1 : 0)))
            return true;
        return cells.Length > 1 && (namedFirst || cells[0].Length == 0) && HeadsRowLabels(rows);
    }

    /// <summary>
    /// Row names are words, or count the rows. Anything else is more likely a header that lacks a name.
    /// </summary>
    public static bool HasRowNames(List<Row> rows)
    {
        bool named = rows.Skip(1)
            .Index()
            .All(pair => !Cells.IsValue(pair.Item.Cells[0]) || pair.Item.Cells[0] == $"{pair.Index + 1}");
        bool repeatsHeader =
            Labels.CountFound(rows[0].Cells, [.. rows.Skip(1).Select(row => row.Cells[0])]) == rows.Count - 1;
        bool quoted = rows[0].Quoted == rows[0].Cells.Length && rows.Skip(1).All(row => row.Quoted > 0);
        return quoted || ((named || repeatsHeader) && (rows.Count > 3 || rows[0].Cells.Length > 1));
    }

    /// <summary>
    /// Whether a row under the header gives units or other notes, given rows of data from further down.
    /// </summary>
    public static bool IsUnits(Row row, Row[] data)
    {
        if (data.Length < 2 || !row.Any(cell => !Cells.IsValue(cell)) || row.Cells.Any(Cells.IsErrorValue))
            return false;
        if (HasWordForDate(row, data))
            return true;
        int[] columns =
        [
            .. Enumerable.Range(0, row.Cells.Length).Where(k => data.All(other => k < other.Cells.Length)),
        ];
        bool Holds(int column, Func<string, bool> test) => data.Any(other => test(other.Cells[column]));
        int[] dated = [.. columns.Where(k => Holds(k, TimeFormats.IsDate))];
        string[] units = [.. columns.Where(k => Holds(k, Cells.IsNumber)).Select(k => row.Cells[k])];
        if (dated.Any(k => row.Cells[k].Any(char.IsDigit) && TimeFormats.IsDate(row.Cells[k])))
            return false;

        // The unit of a pure number is written 1, which only a missing date tells from a reading.
        bool IsUnit(string cell) =>
            cell == "1"
                ? dated.Length > 0
                : cell.Length == 0
                    || Cells.IsWord(cell)
                    || !cell.Any(char.IsDigit)
                    || cell.StartsWith("1/", StringComparison.Ordinal);
        bool lacksLabel = row.Cells.Zip(data[0].Cells).Any(pair => pair.First.Length == 0 && pair.Second.Length > 0);
        bool saysSomething = dated.Length > 0 || lacksLabel || units.Any(cell => Cells.IsWord(cell) || cell == "%");
        return units.Length > 0 && units.All(IsUnit) && saysSomething;
    }

    /// <summary>
    /// A row such as "height,2,10" above rows that start with dates says something about the columns.
    /// </summary>
    private static bool HasWordForDate(Row row, Row[] data) =>
        Cells.IsWord(row.Cells[0])
        && !row.Cells[0].Any(char.IsDigit)
        && data.TakeLast(2).All(other => TimeFormats.IsDate(other.Cells[0]));

    private static bool HeadsDates(List<Row> rows, int column)
    {
        string cell = rows[0].Cells[column];
        bool isName = rows[0].Cells.Length > 1 && (cell.Length == 0 || (Cells.IsWord(cell) && !cell.Any(char.IsDigit)));
        return isName
            && rows.Count > 1
            && rows.Skip(1).All(row => column < row.Count && TimeFormats.IsDate(row[column]));
    }

    /// <summary>
    /// Whether the first cell stands above row numbers or, with evenly spaced times after it, above names.
    /// </summary>
    private static bool HeadsRowLabels(List<Row> rows)
    {
        static string[] AfterLabels(Row row) => [.. row.Cells.Skip(1).SkipWhile(Cells.IsWord)];

        string[] below = [.. rows.Skip(1).Select(row => row.Cells[0])];
        string[] beside = AfterLabels(rows[0]);
        if (below.Length == 0 || !beside.All(Cells.IsNumber))
            return false;
        if (below.All(Cells.IsWord))
            return rows[0].Cells[0].Length == 0
                || (NumberRuns.IsEven(beside) && !NumberRuns.IsEven(AfterLabels(rows[1])));
        return below.Length > 2
            && below.All(Cells.IsWhole)
            && NumberRuns.IsEven(below)
            && !below.Contains(rows[0].Cells[0]);
    }
}
