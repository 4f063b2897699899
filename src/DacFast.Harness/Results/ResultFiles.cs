using System.Text.Json;
using System.Text.RegularExpressions;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Harness.Results;

/// <summary>Reads a study's folder. An unfinished last line, as a kill leaves it, is ignored.</summary>
internal static partial class ResultFiles
{
    public const string ManifestFile = "study.json";
    public const string ResultsStem = "results";
    public const string SkipsStem = "skipped";

    public static StudyManifest? Manifest(string folder)
    {
        string path = Path.Combine(folder, ManifestFile);
        try
        {
            StudyManifest? manifest = File.Exists(path)
                ? JsonSerializer.Deserialize(File.ReadAllText(path), ResultJson.Default.StudyManifest)
                : null;
            if (manifest is not null)
                Files.RequireKnownVersion(path, manifest.SchemaVersion);
            return manifest is { Settings: null } or { Cells: null }
                ? throw new JsonException("it lists no settings or cells")
                : manifest;
        }
        catch (JsonException error)
        {
            throw new InputException($"{path} is damaged: {error.Message}");
        }
    }

    /// <summary>
    /// Every run in a folder, then the skipped ones that have no result. A run that two writers did counts once.
    /// </summary>
    public static RunRecord[] Read(string folder, bool required = true)
    {
        if (!Directory.Exists(folder))
            return required ? throw new InputException($"{folder}: no such folder") : [];
        RunRecord[] records =
        [
            .. FilesOf(folder, ResultsStem)
                .SelectMany(ReadFile)
                .Concat(FilesOf(folder, SkipsStem).SelectMany(ReadFile).Reverse())
                .DistinctBy(record => (record.Key, record.Steps, record.Repeat)),
        ];
        return records.Length > 0 || !required
            ? records
            : throw new InputException($"{folder} holds no results; compare writes them as results*.jsonl");
    }

    /// <summary>The shard that wrote a file, if its name shows one.</summary>
    public static Shard? ShardOf(string path) =>
        WritersFile().Match(Path.GetFileName(path)).Groups is var groups && groups[1].Success
            ? new Shard(
                int.Parse(groups[1].Value, CultureInfo.InvariantCulture),
                int.Parse(groups[2].Value, CultureInfo.InvariantCulture)
            )
            : null;

    /// <summary>True for the names that writers give their files. Others are read, but never changed.</summary>
    public static bool IsWritersFile(string path) => WritersFile().IsMatch(Path.GetFileName(path));

    [GeneratedRegex(@"^(?:results|skipped)(?:-([0-9]{1,9})-of-([0-9]{1,9}))?(?:-rank-[0-9]+)?\.jsonl$")]
    private static partial Regex WritersFile();

    public static string[] FilesOf(string folder, string kind) =>
        [.. Directory.EnumerateFiles(folder, $"{kind}*.jsonl").Order(StringComparer.Ordinal)];

    private static IEnumerable<RunRecord> ReadFile(string path)
    {
        using var reader = new StreamReader(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
        string[] lines = reader.ReadToEnd().Split('\n');
        return
        [
            .. lines
                .Select(
                    (line, k) =>
                        line.Trim().Length == 0
                            ? null
                            : Parse(line, $"{path}, line {k + 1}", mayBeTorn: k == lines.Length - 1)
                )
                .OfType<RunRecord>(),
        ];
    }

    public static RunRecord? Parse(string line, string place, bool mayBeTorn)
    {
        try
        {
            using JsonDocument document = JsonDocument.Parse(line);
            if (
                document.RootElement is { ValueKind: JsonValueKind.Object } root
                && root.TryGetProperty("schemaVersion", out JsonElement version)
                && version.ValueKind == JsonValueKind.Number
            )
            {
                Files.RequireKnownVersion(place, (int)version.GetDouble());
            }

            RunRecord? record = document.Deserialize(JsonLines.Default.RunRecord);
            return
                record
                    is { Model: not null, Filter: not null, Steps: > 0 }
                        and ({ FilterSeconds: > 0 } or { Skipped: not null })
                ? record
                : throw new JsonException("it needs a model, a filter, steps and filterSeconds above zero");
        }
        catch (JsonException error)
        {
            return mayBeTorn ? null : throw new InputException($"{place} is not a result: {error.Message}");
        }
    }
}
