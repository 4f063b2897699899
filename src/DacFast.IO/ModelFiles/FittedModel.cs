using DacFast.IO.Disk;
using DacFast.IO.Text;
using DacFast.Models;
using Tomlyn.Model;

namespace DacFast.IO.ModelFiles;

/// <summary>Writes a model file again with other values of its parameters, to be read from another folder.</summary>
internal static class FittedModel
{
    /// <summary>The keys whose text is never the path of a file.</summary>
    private static readonly string[] Words = ["family", "kernel", "column", "next", "rate", "names"];

    /// <param name="folder">Where the file will be, which its paths are relative to.</param>
    public static string Text(Problem problem, IReadOnlyDictionary<string, double> values, string folder)
    {
        var text = new StringBuilder(
            "# The estimates of a fit. Their errors are in the summary.json beside this file.\n"
                + $"version = {Files.SchemaVersion}\n"
        );
        if (ModelDescriptor.Find(problem.Origin) is not null)
        {
            text.Append(
                CultureInfo.InvariantCulture,
                $"builtin = {Quoted(problem.Origin)}\n\n[state]\ndim = {Quoted(problem.Shape)}\n\n[parameters]\n"
            );
            return text.AppendJoin("", values.Select(pair => $"{pair.Key} = {Value(pair.Value)}\n")).ToString();
        }

        TomlSection root = ModelFile.Root(problem.Origin, new ReadOptions());
        string Rebased(string given) =>
            root.PathOf(given) is var file && File.Exists(file)
                ? Path.GetRelativePath(Real(folder), Real(file))
                : given;
        foreach (string name in root.Keys.Where(key => root[key] is TomlTable))
        {
            text.Append(CultureInfo.InvariantCulture, $"\n[{name}]\n");
            foreach ((string key, object given) in (TomlTable)root[name]!)
            {
                object value = name == "parameters" ? WithEstimate(given, values[key]) : given;
                text.Append(
                    CultureInfo.InvariantCulture,
                    $"{Key(key)} = {Write(name == "inputs" ? "" : key, value, Rebased)}\n"
                );
            }
        }

        return text.ToString();
    }

    /// <summary>A path with its links followed, since the system resolves .. only after them.</summary>
    private static string Real(string path)
    {
        path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        if (Path.GetDirectoryName(path) is not { } parent)
            return path;
        string own = Path.Combine(Real(parent), Path.GetFileName(path));
        return Directory.Exists(own) && Directory.ResolveLinkTarget(own, returnFinalTarget: true) is { } target
            ? Real(target.FullName)
            : own;
    }

    private static object WithEstimate(object given, double estimate)
    {
        if (given is not TomlTable table)
            return estimate;
        table["value"] = estimate;
        return table;
    }

    private static string Write(string key, object? value, Func<string, string> rebase) =>
        value switch
        {
            string text => Quoted(Words.Contains(key) ? text : rebase(text)),
            TomlArray list => $"[{string.Join(", ", list.Select(item => Write(key, item, text => text)))}]",
            TomlTable table => "{ "
                + string.Join(", ", table.Select(pair => $"{Key(pair.Key)} = {Write(pair.Key, pair.Value, rebase)}"))
                + " }",
            bool flag => flag ? "true" : "false",
            _ => Value(Convert.ToDouble(value, CultureInfo.InvariantCulture)),
        };

    private static string Value(double number) =>
        double.IsInfinity(number)
            ? (number > 0 ? "inf" : "-inf")
            : number.ToString(Math.Abs(number) < 1e15 ? "R" : "E16", CultureInfo.InvariantCulture);

    private static string Key(string key) => key.All(c => char.IsAsciiLetterOrDigit(c) || c == '_') ? key : Quoted(key);

    private static string Quoted(string text) => $"\"{string.Concat(text.Select(Escaped))}\"";

    private static string Escaped(char c) =>
        c is '"' or '\\' ? $"\\{c}"
        : char.IsControl(c) ? $"\\u{(int)c:X4}"
        : $"{c}";
}
