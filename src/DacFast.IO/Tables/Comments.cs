using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Tables;

/// <summary>
/// Tells comments from rows whose first cell starts with #, such as a label or a spreadsheet's error value.
/// </summary>
internal static class Comments
{
    public static bool IsMarked(Row row) => row.Count > 0 && row[0] is ['#', ..];

    /// <summary>True for a marked row that is no part of a table of this width.</summary>
    public static bool IsComment(Row row, int width) =>
        IsMarked(row) && (!FitsTable(row, width) || HidesRow(row, width));

    /// <summary>True for a row of data that someone has turned into a comment.</summary>
    public static bool HidesRow(Row row, int width)
    {
        if (!IsMarked(row) || !FitsTable(row, width) || Cells.IsErrorValue(row.Cells[0]) || row.Quoted > 0)
            return false;
        string rest = row.Cells[0][1..];
        bool isFraction = Cells.IsNumber(rest) && !rest.All(char.IsAsciiDigit);
        return rest is [' ' or '\t', ..] || isFraction || TimeFormats.IsDate(rest);
    }

    private static bool FitsTable(Row row, int width)
    {
        string[] cells = row.Cells;
        if (cells.Length != width)
            return false;
        if (Cells.IsErrorValue(cells[0]) || Cells.IsNumber(cells[0][1..]))
            return true;

        // Between blanks, a lone # is a cell of its own and the words after it are the comment.
        return cells[0].Length > 1 && cells.Skip(1).Any(cell => cell.Length > 0 && Cells.IsValue(cell));
    }
}
