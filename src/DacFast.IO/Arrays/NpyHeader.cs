using System.Text.RegularExpressions;

namespace DacFast.IO.Arrays;

/// <summary>What the Python dictionary at the head of a .npy file says.</summary>
/// <param name="Kind">NumPy's letter for the type: f, i, u or b.</param>
/// <param name="Size">The bytes of one value.</param>
internal sealed partial record NpyHeader(char Kind, int Size, bool IsBigEndian, bool IsByColumn, int Rows, int Columns)
{
    private static readonly Dictionary<string, string> TypeNames = new()
    {
        ["d"] = "f8",
        ["f"] = "f4",
        ["e"] = "f2",
        ["?"] = "b1",
        ["float"] = "f8",
        ["double"] = "f8",
        ["bool"] = "b1",
    };

    public static NpyHeader Parse(string text, string file)
    {
        Match dictionary = Dictionary().Match(Comment().Replace(text, ""));
        var entries = new Dictionary<string, string>();
        foreach (
            (Capture key, Capture value) in dictionary.Groups["key"].Captures.Zip(dictionary.Groups["value"].Captures)
        )
            entries[key.Value] = value.Value;
        if (
            !entries.TryGetValue("descr", out string? type)
            || !entries.TryGetValue("shape", out string? shape)
            || entries.GetValueOrDefault("fortran_order") is not ("True" or "False")
        )
            throw new InputException(
                $"{file} has a damaged .npy header, or holds records; save it with numpy.save after astype(float)"
            );

        type = type.TrimStart('u', 'b', 'r').Trim('\'', '"');
        if (PlainType(type.TrimStart('<', '>', '|', '=')) is not [var kind, var size])
            throw new InputException($"{file} does not hold plain real numbers; save it with astype(float)");
        if (Shape().Match(shape) is not { Success: true } sides)
            throw new InputException(
                $"{file} must have one or two dimensions: a row for each step and a column for each reading"
            );

        int Side(int group) =>
            sides.Groups[group].Success ? int.Parse(sides.Groups[group].Value, CultureInfo.InvariantCulture) : 1;
        return new NpyHeader(
            kind,
            size - '0',
            type.StartsWith('>'),
            entries["fortran_order"] == "True",
            Side(1),
            Side(2)
        );
    }

    /// <summary>
    /// A type as its letter and size in bytes, such as f8 for float64, or null if it is not a real number.
    /// </summary>
    private static string? PlainType(string name)
    {
        if (NamedType().Match(name) is { Success: true } named)
            name = $"{name[0]}{int.Parse(named.Groups[1].Value, CultureInfo.InvariantCulture) / 8}";
        name = TypeNames.GetValueOrDefault(name, name);
        return name is ['f', '2' or '4' or '8'] or ['i' or 'u', '1' or '2' or '4' or '8'] or "b1" ? name : null;
    }

    [GeneratedRegex(
        """
            ^\s*\{
            (?>
                \s* [ubr]?['"](?<key>\w+)['"] \s*:
                \s* (?<value> [ubr]?'[^']*' | [ubr]?"[^"]*" | \([^()]*\) | \w+ )
                \s* (?: , | (?=\}) )
            )*
            \s*\}[\s\0]*$
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex Dictionary();

    [GeneratedRegex("#.*")]
    private static partial Regex Comment();

    [GeneratedRegex("^(?:float|u?int)(8|16|32|64)$")]
    private static partial Regex NamedType();

    [GeneratedRegex(@"^\(\s*([0-9]{1,9})L?\s*,\s*(?:([0-9]{1,9})L?\s*,?\s*)?\)$")]
    private static partial Regex Shape();
}
