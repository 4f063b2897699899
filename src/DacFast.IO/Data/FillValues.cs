using DacFast.IO.Tables;
using DacFast.IO.Text;

namespace DacFast.IO.Data;

/// <summary>The numbers and words that the user declared to be missing readings.</summary>
internal sealed class FillValues(string[] declared)
{
    private readonly HashSet<string> words = new(declared, StringComparer.OrdinalIgnoreCase);
    private readonly double[] numbers =
    [
        .. declared.Select(text => Cells.TryNumber(text, out double value) ? value : double.NaN).Where(double.IsFinite),
    ];

    /// <summary>A cell's reading, or NaN if it is missing.</summary>
    public double Read(Table table, Row row, int column, DecimalMarks? marks) =>
        words.Count > 0 && words.Contains(row[column]) ? double.NaN : Mask(table.Number(row, column, marks));

    /// <summary>NaN for a fill value, even one that has passed through single precision.</summary>
    public double Mask(double value)
    {
        foreach (double fill in numbers)
        {
            bool isHuge = Math.Abs(fill) > 1e15;
            if (value == fill || value == (float)fill || (isHuge && Math.Abs((value / fill) - 1) < 1e-5))
                return double.NaN;
        }

        return value;
    }
}
