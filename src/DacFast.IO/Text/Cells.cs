using System.Text.RegularExpressions;

namespace DacFast.IO.Text;

/// <summary>What one cell of a table says.</summary>
internal static partial class Cells
{
    private static readonly HashSet<string> Missing = new(
        ["", "NA", "NaN", "-NaN", "N/A", "#N/A", "<NA>", "null", "None", "missing"],
        StringComparer.OrdinalIgnoreCase
    );

    public static bool IsMissing(string cell) => Missing.Contains(cell);

    /// <summary>A finite number with either decimal mark, a typographic minus or a Fortran exponent.</summary>
    public static bool TryNumber(string cell, out double value)
    {
        if (double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out value))
            return double.IsFinite(value);
        if (cell.Length > 64 || !cell.AsSpan().ContainsAnyInRange('0', '9'))
            return false;
        string plain = FortranExponent().Replace(cell.Replace(',', '.').Replace('\u2212', '-'), "e");
        return double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out value)
            && double.IsFinite(value);
    }

    public static bool IsNumber(string cell) => TryNumber(cell, out _);

    public static bool IsValue(string cell) => IsMissing(cell) || IsNumber(cell);

    public static bool HasSeparators(string cell) => Grouped().IsMatch(cell);

    /// <summary>True for text such as 1,234 or 1.234, whose mark may separate thousands.</summary>
    public static bool MayGroupThousands(string cell) => Thousands().IsMatch(cell);

    /// <summary>Why a cell is no number.</summary>
    public static string Complaint(string cell) =>
        InputException.Quote(cell)
        + (
            HasSeparators(cell) ? " has thousands separators; save the numbers without them"
            : double.TryParse(
                cell.Replace("inf", "Infinity", StringComparison.OrdinalIgnoreCase),
                CultureInfo.InvariantCulture,
                out double value
            ) && double.IsInfinity(value)
                ? " is not finite; write NA for a missing value"
            : " is not a number; a missing value is empty, NA or NaN"
        );

    // Fortran writes D for the exponent's letter, and drops the letter before an exponent of three digits.
    [GeneratedRegex(@"(?<=[\d.])[dD](?=[+-]?\d+$)|(?<=\.\d+)(?=[+-]\d{3}$)")]
    private static partial Regex FortranExponent();

    [GeneratedRegex(@"^[+-]?[1-9]\d{0,2}[.,]\d{3}$")]
    private static partial Regex Thousands();

    [GeneratedRegex(@"^[+-]?\d{1,3}([.,'\u00a0\u202f ]\d{3})+([.,]\d+)?$")]
    private static partial Regex Grouped();
}
