using System.Text.RegularExpressions;
using DacFast.IO.Text;

namespace DacFast.IO.Tables;

/// <summary>Works out what separates a table's cells.</summary>
internal static partial class Delimiters
{
    /// <summary>The rarer characters come first, and win a tie.</summary>
    private const string Candidates = "\t;|, ";

    /// <summary>This many characters of a line are enough to judge by.</summary>
    private const int LongestSample = 4000;

    /// <summary>The delimiter that a first line such as <c>sep=;</c> declares.</summary>
    public static char? Declared(string line, string file)
    {
        if (Declaration().Match(line) is not { Success: true } match)
            return null;
        char delimiter = match.Groups[1].Value[0];
        if (char.IsLetterOrDigit(delimiter) || "\"#.+-".Contains(delimiter, StringComparison.Ordinal))
            throw new InputException(
                $"{file} declares {InputException.Quote($"{delimiter}")} as its delimiter, "
                    + "which can be part of a cell; "
                    + "save it with commas, semicolons or tabs"
            );
        return delimiter;
    }

    /// <summary>The delimiter that splits most of the lines, and best leaves cells that read as values.</summary>
    public static char Detect(string[] lines)
    {
        string[] data = Array.ConvertAll(lines[(lines.Length / 2)..], line =>
            line[..Math.Min(line.Length, LongestSample)]
        );
        var trials =
            from delimiter in Candidates
            let rows = data.Select(line => RowScanner.Split(line, delimiter)).ToArray()
            where 2 * rows.Count(row => row.Length > 1) >= data.Length
            orderby delimiter != ' ' && HoldsAValue(rows) descending, rows.Average(ShareOfValues) >= 0.5 descending
            select delimiter;
        return trials.FirstOrDefault(',');
    }

    /// <summary>
    /// Blanks also separate words and the parts of a time, so they lose to anything that frees a value.
    /// </summary>
    private static bool HoldsAValue(string[][] rows) =>
        rows.All(row => row.Any(Cells.IsValue)) && !rows.Any(row => row.Any(HoldsSeveralNumbers));

    private static bool HoldsSeveralNumbers(string cell) =>
        !Cells.HasSeparators(cell) && RowScanner.Split(cell, ' ').Count(Cells.IsNumber) > 1;

    private static double ShareOfValues(string[] row) =>
        row.Length > 1
            ? row.Skip(1).Count(cell => Cells.IsValue(cell) || Cells.HasSeparators(cell)) / (row.Length - 1.0)
            : 0;

    [GeneratedRegex("^\"?sep=(.)\"?\\s*$", RegexOptions.IgnoreCase)]
    private static partial Regex Declaration();
}
