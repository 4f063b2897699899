using DacFast.IO.Disk;
using Tomlyn;
using Tomlyn.Model;
using Tomlyn.Parsing;
using Tomlyn.Serialization;
using Tomlyn.Syntax;

namespace DacFast.IO.Text;

/// <summary>A table of a TOML file, whose complaints name the file and the key.</summary>
internal sealed class TomlSection(string file, string prefix, TomlTable table, Func<string, string>? locate = null)
{
    public IEnumerable<string> Keys => table.Keys;

    public object? this[string key] => table.TryGetValue(key, out object? value) ? value : null;

    /// <summary>Reads a file, and checks its optional format version.</summary>
    public static TomlSection Read(string path, ReadOptions options)
    {
        string[] lines = [.. new TextFile(path, options).Lines().Select(line => line.TrimEnd('\u001a'))];
        var root = new TomlSection(path, "", Parse(path, lines), options.Locate);
        if (!root.Keys.Any())
            throw new InputException($"{path} is empty");
        Files.RequireKnownVersion(path, root.Whole("version") ?? 1);
        return root;
    }

    public string Place(string key) => $"{file}: {prefix}{key}";

    public InputException Bad(string key, string problem) => new($"{Place(key)} {problem}");

    public TomlSection Allow(params string[] known) =>
        table.Keys.FirstOrDefault(key => !known.Contains(key)) is { } unknown
            ? throw InputException.Unknown(
                "key",
                unknown,
                known,
                prefix.Length == 0 ? file : $"{file}: [{prefix[..^1]}]"
            )
            : this;

    public TomlSection Section(string key) =>
        new(
            file,
            $"{prefix}{key}.",
            this[key] switch
            {
                null => [],
                TomlTable inner => inner,
                _ => throw Bad(key, "must be a table"),
            },
            locate
        );

    public IEnumerable<TomlSection> Sections(string key) =>
        this[key] switch
        {
            null => [],
            TomlTableArray tables => tables.Select(inner => new TomlSection(file, $"{prefix}{key}.", inner)),
            TomlArray list when list.All(item => item is TomlTable) => list.Select(inner => new TomlSection(
                file,
                $"{prefix}{key}.",
                (TomlTable)inner!
            )),
            _ => throw Bad(key, $"must be a list of tables, each written [[{key}]]"),
        };

    public double? Number(string key) => this[key] is { } value ? Number(key, value) : null;

    public double Number(string key, object? value) =>
        value switch
        {
            long whole => whole,
            double real when double.IsFinite(real) => real,
            string text when Cells.IsNumber(text) => throw Bad(
                key,
                $"holds {InputException.Quote(text)} in quotes; write a number without them"
            ),
            _ => throw Bad(key, $"must hold finite numbers, and holds {InputException.Quote($"{value}")}"),
        };

    public int? Whole(string key) =>
        Number(key) is not { } value ? null
        : double.IsInteger(value) && value is >= 0 and <= int.MaxValue ? (int)value
        : throw Bad(key, "must be a whole number");

    public string? Text(string key) =>
        this[key] is null or string ? (string?)this[key] : throw Bad(key, "must be text in quotes");

    public bool? Flag(string key) =>
        this[key] is null or bool ? (bool?)this[key] : throw Bad(key, "must be true or false");

    /// <summary>A value or a list of values, each as it would be typed after a flag.</summary>
    public string[]? Words(string key) =>
        this[key] switch
        {
            null => null,
            TomlArray { Count: 0 } => throw Bad(key, "is an empty list"),
            TomlArray list => [.. list.Select(value => Word(key, value))],
            var value => [Word(key, value)],
        };

    /// <summary>A path given relative to this file, with either kind of slash.</summary>
    public string PathOf(string given) =>
        locate?.Invoke(given) ?? Path.Combine(Path.GetDirectoryName(file) ?? "", given.Replace('\\', '/'));

    private static TomlTable Parse(string path, string[] lines)
    {
        string text = string.Join('\n', lines) + "\n";
        try
        {
            // The syntax parser says where and why; the serialiser alone does not, and lets a repeated key pass.
            DiagnosticMessage? error = SyntaxParser
                .Parse(text)
                .Diagnostics.FirstOrDefault(found => found.Kind == DiagnosticMessageKind.Error);
            if (error is null)
                return TomlSerializer.Deserialize(text, TomlContext.Default.TomlTable)!;
            string line = lines.ElementAtOrDefault(error.Span.Start.Line) ?? "";
            throw new InputException(
                $"{path}, line {error.Span.Start.Line + 1}: {InputException.Quote(line.Trim())} is not valid TOML: "
                    + $"{error.Message.TrimEnd('.')}{Hint(line)}"
            );
        }
        catch (Exception error) when (error is not (InputException or OutOfMemoryException))
        {
            // The library throws several kinds of exception on text that it cannot hold, such as tables nested too
            // deep.
            throw new InputException($"{path} cannot be read as TOML: {error.Message.TrimEnd('.')}");
        }
    }

    private static string Hint(string line)
    {
        if (line.AsSpan().ContainsAny("\u201c\u201d\u2018\u2019"))
            return "; use straight quotes";
        if (line.Contains('\\', StringComparison.Ordinal))
            return "; write paths with / or in single quotes";
        return line.Contains('\u00a0', StringComparison.Ordinal) ? "; the line holds a no-break space" : "";
    }

    private string Word(string key, object? value) =>
        value switch
        {
            bool flag => flag ? "true" : "false",
            string or long or double => Convert.ToString(value, CultureInfo.InvariantCulture)!,
            _ => throw Bad(key, "must be a value or a list of values"),
        };
}

[TomlSerializable(typeof(TomlTable))]
internal sealed partial class TomlContext : TomlSerializerContext;
