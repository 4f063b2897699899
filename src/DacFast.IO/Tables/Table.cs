using DacFast.IO.Text;

namespace DacFast.IO.Tables;

/// <summary>Rows of equal width under an optional header. They can be read as often as needed.</summary>
internal sealed class Table
{
    public const int SampleRows = 40;

    private const int FewestSampleRows = 10;
    private const int SampleCells = 400_000;

    /// <param name="rows">Enumerated once for each pass over the table.</param>
    public Table(string name, string[]? header, int width, IEnumerable<Row> rows, Func<DecimalMarks> newMarks)
    {
        Name = name;
        Header = header;
        Width = width;
        Rows = rows;
        NewMarks = newMarks;
        Sample = [.. rows.Take(SampleRowsOf(width))];
    }

    public string Name { get; }

    public string[]? Header { get; }

    public int Width { get; }

    public IEnumerable<Row> Rows { get; }

    /// <summary>The first rows.</summary>
    public Row[] Sample { get; }

    /// <summary>A very wide table is judged by fewer rows, which would otherwise fill the memory.</summary>
    public static int SampleRowsOf(int width) =>
        Math.Clamp(SampleCells / Math.Max(1, width), FewestSampleRows, SampleRows);

    /// <summary>Starts a watch on the decimal marks of one pass.</summary>
    public Func<DecimalMarks> NewMarks { get; }

    /// <summary>A column's name or, without one, its number.</summary>
    public string Title(int column) => Header?[column] is { Length: > 0 } name ? name : $"column {column + 1}";

    /// <summary>The cells of a column in the first rows that are not missing.</summary>
    public IEnumerable<string> SampleOf(int column) =>
        Sample.Select(row => row[column]).Where(cell => !Cells.IsMissing(cell));

    public string Place(Row row, int column) =>
        $"{Name}, line {row.Line}, column {column + 1}"
        + (Header?[column] is { Length: > 0 } name ? $" ({InputException.Quote(name)})" : "");

    /// <summary>A cell's number, or NaN if it is missing.</summary>
    public double Number(Row row, int column, DecimalMarks? marks)
    {
        if (
            row.Text is { } text
            && marks?.TakesPoints != false
            && Decimals.TryParse(text.Span(column), out double plain)
        )
            return plain;
        string cell = row[column];
        if (Cells.TryNumber(cell, out double value))
        {
            marks?.See(cell, value, this, row, column);
            return value;
        }

        return Cells.IsMissing(cell)
            ? double.NaN
            : throw new InputException($"{Place(row, column)}: {Cells.Complaint(cell)}{Hint(row, column)}");
    }

    private string Hint(Row row, int column)
    {
        if (column == 0 && Comments.IsMarked(row) && !Cells.IsErrorValue(row.Cells[0]))
            return " (if this line is a comment, put a blank after its #)";
        if (Sample.Length > 1 && 2 * SampleOf(column).Count(Cells.IsNumber) < SampleOf(column).Count())
            return " (--columns names the columns that are readings)";
        if (row.Line != Sample[0].Line)
            return "";
        if (!row.Cells.Any(Cells.IsNumber))
            return " (if this line is the header and a title is above it, give --skip)";
        return Header is null ? " (if this line is a header, give --header yes)" : "";
    }
}
