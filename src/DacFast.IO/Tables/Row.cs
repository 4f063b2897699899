namespace DacFast.IO.Tables;

/// <summary>One row of a table, with its line in the file. A blank line has no cells.</summary>
internal readonly struct Row
{
    /// <summary>A longer line without quotes is cut into strings only if something asks for all its cells.</summary>
    public const int LongestEagerLine = 200;

    private readonly string[]? cells;

    public Row(int line, string[] cells)
    {
        Line = line;
        this.cells = cells;
    }

    public Row(int line, PlainLine text)
    {
        Line = line;
        Text = text;
    }

    public int Line { get; }

    /// <summary>How many of the cells stood in quotes.</summary>
    public int Quoted { get; init; }

    public PlainLine? Text { get; }

    public string[] Cells => cells ?? Text!.Cells;

    public int Count => cells?.Length ?? Text!.Count;

    public bool IsEmpty => (Count == 0 || this[0].Length == 0) && Array.TrueForAll(Cells, cell => cell.Length == 0);

    public string this[int column] => cells?[column] ?? Text![column];

    /// <summary>It looks no further than the first cell that passes.</summary>
    public bool Any(Func<string, bool> test)
    {
        for (int column = 0; column < Count; column++)
        {
            if (test(this[column]))
                return true;
        }

        return false;
    }
}

/// <summary>A line whose every delimiter ends a cell.</summary>
internal sealed class PlainLine(string text, char delimiter)
{
    /// <summary>
    /// Going back to a later cell than this indexes the line, so that no order of reading is quadratic.
    /// </summary>
    private const int FewCells = 8;

    private string[]? cells;
    private int[]? ends;

    /// <summary>The last cell that was looked for, and its extent, since cells are mostly read in order.</summary>
    private int column = -1;
    private int start;
    private int end = -1;

    public int Count { get; } = text.AsSpan().Count(delimiter) + 1;

    public string[] Cells => cells ??= RowScanner.Split(text, delimiter);

    public string this[int wanted] => cells?[wanted] ?? Span(wanted).ToString();

    public ReadOnlySpan<char> Span(int wanted)
    {
        if (wanted < column && wanted > FewCells)
        {
            ends ??= Ends();
            column = wanted - 1;
            end = ends[column];
        }

        if (wanted < column)
            column = end = -1;
        for (; column < wanted; column++)
        {
            start = end + 1;
            end = EndFrom(start);
        }

        ReadOnlySpan<char> cell = text.AsSpan(start, end - start);
        return cell is [> ' ' and <= '~', .., > ' ' and <= '~'] ? cell : RowScanner.Trim(cell);
    }

    private int EndFrom(int first) => text.IndexOf(delimiter, first) is >= 0 and var next ? next : text.Length;

    private int[] Ends()
    {
        int[] all = new int[Count];
        for (int k = 0; k < all.Length; k++)
            all[k] = EndFrom(k == 0 ? 0 : all[k - 1] + 1);
        return all;
    }
}
