using System.Text.RegularExpressions;

namespace DacFast.IO.Text;

/// <summary>What one cell of a table says.</summary>
internal static partial class Cells
{
    /// <summary>A spreadsheet's "not available", in the languages that it is saved in.</summary>
    private static readonly string[] NotAvailable =
    [
        "#N/A",
        "#NV",
        "#N/D",
        "#N/B",
        "#I/T",
        "#SAKNAS!",
        "#PUUTTUU!",
        "#Н/Д",
    ];

    private static readonly HashSet<string> Missing = new(
        ["", "NA", "NaN", "-NaN", "N/A", "<NA>", "null", "None", "missing", .. NotAvailable],
        StringComparer.OrdinalIgnoreCase
    );

    public static bool IsMissing(string cell) => Missing.Contains(cell);

    /// <summary>A finite number with either decimal mark, a typographic minus or a Fortran exponent.</summary>
    public static bool TryNumber(string cell, out double value)
    {
        value = 0;
        if (cell.Length == 0 || char.IsAsciiLetter(cell[0]))
            return false;
        if (
            Decimals.TryParse(cell, out value)
            || double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out value)
        )
            return double.IsFinite(value);
        if (cell.Length > 64 || !cell.AsSpan().ContainsAnyInRange('0', '9') || char.IsLetter(cell[0]))
            return false;
        string plain = FortranExponent().Replace(cell.Replace(',', '.').Replace('\u2212', '-'), "e");
        return double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out value)
            && double.IsFinite(value);
    }

    public static bool IsNumber(string cell) => TryNumber(cell, out _);

    public static bool IsValue(string cell) => IsMissing(cell) || IsNumber(cell);

    /// <summary>True for digits alone, with or without a sign.</summary>
    public static bool IsWhole(string cell) =>
        long.TryParse(cell, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out _);

    /// <summary>True for what a spreadsheet shows in place of a number that it lacks or has no room for.</summary>
    public static bool IsErrorValue(string cell) =>
        cell is ['#', ..] && (IsMissing(cell) || ErrorValue().IsMatch(cell));

    /// <summary>True for a name or a remark, as opposed to a value or a spoiled one such as "12 mm" or "inf".</summary>
    public static bool IsWord(string cell) =>
        !IsValue(cell) && !IsErrorValue(cell) && cell.Any(char.IsLetterOrDigit) && !SpoiledNumber().IsMatch(cell);

    public static bool HasSeparators(string cell) => Grouped().IsMatch(cell);

    /// <summary>True for text such as 1,234 or 1.234, whose mark may separate thousands.</summary>
    public static bool MayGroupThousands(string cell) => Thousands().IsMatch(cell);

    /// <summary>Why a cell is no number.</summary>
    public static string Complaint(string cell)
    {
        string quoted = InputException.Quote(cell);
        if (HasSeparators(cell))
            return $"{quoted} has thousands separators; save the numbers without them";
        if (cell.Length > 1 && cell.All(c => c == '#'))
            return $"{quoted} is a number that did not fit its column; "
                + "widen the column in the spreadsheet, and save it again";
        string spelled = cell.Replace("inf", "Infinity", StringComparison.OrdinalIgnoreCase);
        if (double.TryParse(spelled, CultureInfo.InvariantCulture, out double value) && double.IsInfinity(value))
            return $"{quoted} is not finite; write NA for a missing value";
        return $"{quoted} is not a number; a missing value is empty, NA, NaN or named by --missing";
    }

    [GeneratedRegex(@"^#(#+|[\p{Lu}¡¿][\p{Lu}/0_ ]*[!?])$")]
    private static partial Regex ErrorValue();

    [GeneratedRegex(
        @"^([<>=~$€£(+\u2212\s-]*[0-9.,][0-9.,'\s]*([eE][+-]?[0-9]+)?[^0-9]{0,6}|[+-]?inf(inity)?)$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex SpoiledNumber();

    // Fortran writes D for the exponent's letter, and drops the letter before an exponent of three digits.
    [GeneratedRegex(@"(?<=[\d.])[dD](?=[+-]?\d+$)|(?<=\.\d+)(?=[+-]\d{3}$)")]
    private static partial Regex FortranExponent();

    [GeneratedRegex(@"^[+-]?[1-9]\d{0,2}[.,]\d{3}$")]
    private static partial Regex Thousands();

    [GeneratedRegex(@"^[+-]?\d{1,3}([.,'\u00a0\u202f ]\d{3})+([.,]\d+)?$")]
    private static partial Regex Grouped();
}
