using DacFast.IO.Text;

namespace DacFast.IO.Tables;

/// <summary>Watches a table's numbers, and refuses it where a point or a comma could be read in two ways.</summary>
internal sealed class DecimalMarks(char delimiter, char? given)
{
    private (string Place, string Cell)? first;
    private char mark;
    private bool certain;
    private bool anyWhole;

    /// <summary>
    /// True once the mark is known to be a point, so that numbers which have no other need not be seen.
    /// </summary>
    public bool TakesPoints => certain && mark == '.';

    public void See(string cell, double value, Table table, Row row, int column)
    {
        int at = cell.AsSpan().IndexOfAny('.', ',');
        if (at < 0)
        {
            // A table that writes 1234 without a separator does not group thousands.
            anyWhole = true;
            certain = certain || Math.Abs(value) >= 1000;
            return;
        }

        if (first is null)
        {
            first = (table.Place(row, column), cell);
            mark = given ?? cell[at];
        }
        if (cell[at] != mark)
        {
            string against = given is null ? InputException.Quote(first.Value.Cell) : "--decimal";
            throw new InputException(
                $"{table.Place(row, column)}: {InputException.Quote(cell)} and {against} use different decimal "
                    + "marks; use one, and no thousands separators"
            );
        }

        certain = certain || !Cells.MayGroupThousands(cell);
    }

    public void Finish()
    {
        bool usual = mark == (delimiter == ';' ? ',' : '.');
        if (first is not { } example || certain || given is not null || (usual && (mark == '.' || !anyWhole)))
            return;
        throw new InputException(
            $"{example.Place}: {InputException.Quote(example.Cell)} may hold a decimal mark or a thousands separator; "
                + $"give --decimal {(mark == ',' ? "comma" : "point")} for the first, "
                + "or save the numbers without separators"
        );
    }
}
