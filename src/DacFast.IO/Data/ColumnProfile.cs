using DacFast.IO.Text;

namespace DacFast.IO.Data;

/// <summary>What the cells of one column have in common, learnt a cell at a time.</summary>
internal sealed class ColumnProfile
{
    private double last;
    private double step;

    public long Rows { get; private set; }

    public long Words { get; private set; }

    /// <summary>True where every cell is a word or is missing.</summary>
    public bool HasNoNumbers { get; private set; } = true;

    /// <summary>True where whole numbers rise, or fall, from each row to the next.</summary>
    public bool IsMonotone { get; private set; } = true;

    /// <summary>True where numbers change by the same amount from each row to the next.</summary>
    public bool IsEven { get; private set; } = true;

    /// <summary>True where whole numbers go up or down by one.</summary>
    public bool Counts => IsMonotone && IsEven && Math.Abs(step) == 1;

    public bool Falls => step < 0;

    /// <summary>False once the cells are known to be ordinary readings.</summary>
    public bool IsRemarkable => HasNoNumbers || IsMonotone || IsEven;

    public void See(string cell)
    {
        bool isNumber = Cells.TryNumber(cell, out double value);
        bool isWord = !isNumber && Cells.IsWord(cell);
        Words += isWord ? 1 : 0;
        HasNoNumbers &= isWord || Cells.IsMissing(cell);
        if (Rows == 1)
            step = value - last;
        IsMonotone &= isNumber && double.IsInteger(value) && (Rows == 0 || (value - last) * step > 0);
        IsEven &= isNumber && (Rows == 0 || Math.Abs(value - last - step) < 1e-6 * Math.Abs(step));
        last = value;
        Rows++;
    }
}
