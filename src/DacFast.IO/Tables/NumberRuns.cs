using DacFast.IO.Text;

namespace DacFast.IO.Tables;

/// <summary>Recognises cells that count, as labels do and readings do not.</summary>
internal static class NumberRuns
{
    /// <summary>True for three or more numbers that rise or fall in equal steps.</summary>
    public static bool IsEven(IReadOnlyList<string> cells)
    {
        double[] values = [.. cells.Select(cell => Cells.TryNumber(cell, out double value) ? value : double.NaN)];
        if (values.Length < 3)
            return false;
        double step = values[1] - values[0];
        return values
            .Zip(values.Skip(1))
            .All(pair => Math.Abs(pair.Second - pair.First - step) < 1e-6 * Math.Abs(step));
    }

    /// <summary>True for the whole numbers from a given one on.</summary>
    public static bool CountsFrom(int first, IEnumerable<string> cells) =>
        cells.Index().All(pair => pair.Item == $"{first + pair.Index}");
}
