using DacFast.IO.Text;
using DacFast.Models;
using Tomlyn.Model;

namespace DacFast.IO.ModelFiles;

/// <summary>The [parameters] of a model file.</summary>
internal static class ModelParameters
{
    public static Parameter[] Read(TomlSection section) => [.. section.Keys.Select(name => Read(section, name))];

    /// <summary>Refuses a name that a formula could not use.</summary>
    public static void RequireName(TomlSection section, string name)
    {
        if (name is "" || char.IsDigit(name[0]) || !name.All(c => char.IsLetterOrDigit(c) || c == '_'))
            throw section.Bad(
                name,
                "is no name for a formula, which has letters, digits and _ and starts with no digit"
            );
        if (Vocabulary.Reserved.Contains(name))
            throw section.Bad(name, $"needs another name, since formulas keep {Wording.List(Vocabulary.Reserved)}");
    }

    private static Parameter Read(TomlSection section, string name)
    {
        RequireName(section, name);
        if (section[name] is not TomlTable)
            return new Parameter(name, section.Number(name)!.Value);
        TomlSection keys = section.Section(name).Allow("value", "lower", "upper", "fixed");
        double Bound(string key, double none) =>
            keys[key] is double given && given == none ? none : keys.Number(key) ?? none;
        var parameter = new Parameter(name, keys.Number("value") ?? throw keys.Bad("value", "is missing"))
        {
            Lower = Bound("lower", double.NegativeInfinity),
            Upper = Bound("upper", double.PositiveInfinity),
            IsFixed = keys.Flag("fixed") ?? false,
        };
        if (parameter.Lower >= parameter.Upper)
            throw keys.Bad("lower", "must be below upper");
        if (parameter.Default < parameter.Lower || parameter.Default > parameter.Upper)
            throw keys.Bad("value", $"is {parameter.Default}, which lies outside its bounds");
        return parameter;
    }
}
