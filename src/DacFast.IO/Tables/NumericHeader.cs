using DacFast.Filters;
using DacFast.IO.Text;

namespace DacFast.IO.Tables;

/// <summary>Judges a first row of numbers, which may be data or the numbers of stations.</summary>
internal static class NumericHeader
{
    /// <summary>True where the row is written as text and the rest is not: in quotes, or with leading zeros.</summary>
    public static bool IsWrittenAsText(List<Row> rows)
    {
        static bool IsPadded(string cell) => cell is ['0', _, ..] && cell.All(char.IsAsciiDigit);

        string[] cells = rows[0].Cells;
        Row[] below = [.. rows.Skip(1)];
        bool quoted = rows[0].Quoted == cells.Length && below.All(row => row.Quoted < cells.Length);
        bool padded =
            cells.Any(IsPadded)
            && cells.All(cell => cell.Length == 0 || Cells.IsWhole(cell))
            && !below.Any(row => row.Cells.Skip(1).Any(IsPadded));
        bool decimalCommas = cells.Any(cell => cell.Contains(',', StringComparison.Ordinal));
        return below.Length > 0
            && AreDistinct(cells)
            && !decimalCommas
            && (quoted || (padded && below.Any(row => !row.Cells.All(Cells.IsWhole))));
    }

    /// <summary>Whether a data file's first row names its columns. Any doubt is warned of.</summary>
    public static bool Decide(List<Row> rows, string file, Warner warn)
    {
        if (Judge(rows) is not { } isHeader)
            return false;
        warn(
            DiagnosticCode.HeaderAssumed,
            $"{file}, line {rows[0].Line} holds numbers unlike those below it, and is read as "
                + (
                    isHeader
                        ? "column names; if it is data, give --header no"
                        : "data; if it names the columns, give --header yes"
                )
        );
        return isHeader;
    }

    /// <summary>Null where nothing sets the row apart.</summary>
    private static bool? Judge(List<Row> rows)
    {
        string[] cells = rows[0].Cells;
        if (rows.Count < 2 || !cells.All(Cells.IsNumber) || !AreDistinct(cells))
            return null;
        if (IsWrittenAsText(rows))
            return true;

        string[] below = [.. rows.Skip(1).SelectMany(row => row.Cells).Where(Cells.IsNumber)];
        int fractions = below.Count(cell => !Cells.IsWhole(cell));
        bool whole = cells.All(Cells.IsWhole);
        bool counts = NumberRuns.CountsFrom(0, cells) || (cells.Length > 2 && NumberRuns.CountsFrom(1, cells));
        bool farOut = rows.Count > 4 && Enumerable.Range(0, cells.Length).All(column => IsFarOut(rows, column));
        if (counts && cells.Length > 2 && fractions > 0)
            return true;
        if (whole && farOut && cells.Length > 1)
            return true;
        bool onlyWholeRow = whole && cells.Length > 1 && below.Length >= 6 && fractions >= 0.7 * below.Length;
        bool doubtful =
            (counts && (cells.Length > 1 || fractions > 0))
            || farOut
            || onlyWholeRow
            || (cells.Length > 3 && NumberRuns.IsEven(cells));
        return doubtful ? false : null;
    }

    private static bool AreDistinct(string[] cells) => cells.Distinct().Count() == cells.Length;

    private static bool IsFarOut(List<Row> rows, int column)
    {
        double Value(Row row) =>
            column < row.Cells.Length && Cells.TryNumber(row.Cells[column], out double value) ? value : double.NaN;
        double[] below = [.. rows.Skip(1).Select(Value).Where(double.IsFinite)];
        if (below.Length == 0)
            return true;
        double distance = Math.Max(Value(rows[0]) - below.Max(), below.Min() - Value(rows[0]));
        return distance > 5 * Math.Max(below.Max() - below.Min(), below.All(double.IsInteger) ? 10 : 0);
    }
}
