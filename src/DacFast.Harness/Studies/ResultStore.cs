using System.Text.Json;
using System.Text.RegularExpressions;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Harness.Studies;

/// <summary>The contents of <c>study.json</c>: what a folder's runs have in common.</summary>
internal sealed record StudyManifest(
    int SchemaVersion,
    string? Title,
    Dictionary<string, string> Settings,
    string[] Cells
)
{
    /// <summary>The most repeats that any command has asked of this folder.</summary>
    public int? Repeats { get; init; }

    /// <summary>What was said of the input when the study began.</summary>
    public string[]? Warnings { get; init; }

    public static StudyManifest Of(Study study) =>
        new(
            Files.SchemaVersion,
            study.Title,
            new Dictionary<string, string>()
            {
                ["seed"] = $"{study.Seed}",
                ["steps"] = string.Join(',', study.Cells.Select(cell => cell.Case.Steps).Distinct()),
                ["burn-in"] = $"{study.BurnIn}",
                ["model"] = string.Join(
                    ", ",
                    study
                        .Cells.Select(cell => $"{cell.Case.Problem.Name} {cell.Case.Problem.Identity}".TrimEnd())
                        .Distinct()
                        .Order(StringComparer.Ordinal)
                ),
                ["data"] = study.Data?.Hash ?? "simulated",
            },
            [
                .. study
                    .Cells.Select(cell =>
                        $"{cell} {cell.Case.Problem.Identity}".TrimEnd()
                        + (cell.Threads is { } threads ? $" threads={threads}" : "")
                    )
                    .Order(StringComparer.Ordinal),
            ]
        );

    /// <summary>A short name that differs between studies.</summary>
    public string Fingerprint() => $"{Files.Hash(string.Join('|', Settings.Values.Concat(Cells))):x16}"[..8];
}

/// <summary>
/// A study's folder. Each writer appends to files of its own, a line a run, so shards and ranks need not coordinate.
/// A kill can leave only an unfinished last line, which readers ignore and the next writer removes.
/// </summary>
internal sealed partial class ResultStore : IDisposable
{
    private const string ManifestFile = "study.json";
    private const string Results = "results";
    private const string Skips = "skipped";
    private readonly string folder;
    private readonly string suffix;
    private readonly FileStream claim;

    /// <param name="suffix">Tells this writer's files from those of other shards and ranks.</param>
    public ResultStore(string folder, Study study, string suffix, IEnumerable<string> warnings)
    {
        this.folder = folder;
        this.suffix = suffix;
        StudyManifest mine = StudyManifest.Of(study) with { Repeats = study.Repeats, Warnings = [.. warnings] };
        Files.CreateFolder(folder);
        bool orphans =
            Directory.EnumerateFiles(folder).Any(IsWritersFile)
            || FilesOf(folder, Results).Length > 0
            || File.Exists(Path.Combine(folder, "summary.json"));
        StudyManifest? theirs = Manifest(folder);
        if (theirs is not null)
            RequireSame(theirs, mine);
        else if (orphans)
            throw new InputException(
                $"{folder} holds results of something else, as it has no {ManifestFile}; use another --out"
            );
        if (!(theirs?.Repeats >= mine.Repeats))
            Files.WriteAtomically(
                Path.Combine(folder, ManifestFile),
                JsonSerializer.Serialize(mine, JsonFiles.Default.StudyManifest) + "\n"
            );

        // Another writer may hold this lock for a moment, to mend this writer's file.
        FileStream? held = null;
        for (int attempt = 0; attempt < 20 && (held = Files.TryLock(LockOf(suffix))) is null; attempt++)
            Thread.Sleep(50);
        claim = held ?? throw new InputException($"another dacfast is running this part of the study in {folder}");
        foreach (string kind in new[] { Results, Skips })
        {
            foreach (string path in FilesOf(folder, kind).Where(IsWritersFile))
                Mend(path, Path.GetFileNameWithoutExtension(path)[kind.Length..]);
        }
    }

    public static StudyManifest? Manifest(string folder)
    {
        string path = Path.Combine(folder, ManifestFile);
        try
        {
            StudyManifest? manifest = File.Exists(path)
                ? JsonSerializer.Deserialize(File.ReadAllText(path), JsonFiles.Default.StudyManifest)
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

    /// <summary>Every run in a folder, then the skipped ones that have no result. A run that two writers did counts once.</summary>
    public static RunRecord[] Read(string folder, bool required = true)
    {
        if (!Directory.Exists(folder))
            return required ? throw new InputException($"{folder}: no such folder") : [];
        RunRecord[] records =
        [
            .. FilesOf(folder, Results)
                .SelectMany(ReadFile)
                .Concat(FilesOf(folder, Skips).SelectMany(ReadFile).Reverse())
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

    public void Append(RunRecord record)
    {
        using var stream = new FileStream(
            Path.Combine(folder, $"{(record.Skipped is null ? Results : Skips)}{suffix}.jsonl"),
            FileMode.Append,
            FileAccess.Write,
            FileShare.ReadWrite
        );
        stream.Write([.. JsonSerializer.SerializeToUtf8Bytes(record, JsonLines.Default.RunRecord), (byte)'\n']);
    }

    public void Dispose() => claim.Dispose();

    /// <summary>True for the names that writers give their files. Others are read, but never changed.</summary>
    private static bool IsWritersFile(string path) => WritersFile().IsMatch(Path.GetFileName(path));

    [GeneratedRegex(@"^(?:results|skipped)(?:-([0-9]{1,9})-of-([0-9]{1,9}))?(?:-rank-[0-9]+)?\.jsonl$")]
    private static partial Regex WritersFile();

    private static string[] FilesOf(string folder, string kind) =>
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

    private static RunRecord? Parse(string line, string place, bool mayBeTorn)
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

    private string LockOf(string writer) => Path.Combine(folder, $".dacfast-lock{writer}");

    private void RequireSame(StudyManifest theirs, StudyManifest mine)
    {
        string? difference = mine
            .Settings.Where(pair => theirs.Settings.GetValueOrDefault(pair.Key) != pair.Value)
            .Select(pair =>
                pair.Key is "model" or "data"
                    ? $"its {pair.Key}, with any parameters and files, is not this one"
                    : $"its {pair.Key} is {theirs.Settings.GetValueOrDefault(pair.Key)}, not {pair.Value}"
            )
            .Concat(
                theirs.Cells.Except(mine.Cells).Select(cell => $"it has the cell '{cell}', which this command lacks")
            )
            .Concat(mine.Cells.Except(theirs.Cells).Select(cell => $"it lacks the cell '{cell}'"))
            .FirstOrDefault();
        if (difference is not null)
            throw new InputException($"{folder} holds a study with other settings: {difference}; use another --out");
    }

    /// <summary>Ends the file at a whole line, unless its writer is still at work.</summary>
    private void Mend(string path, string writer)
    {
        byte[] bytes = File.ReadAllBytes(path);
        if (bytes is [] or [.., (byte)'\n'])
            return;
        using FileStream? other = writer == suffix ? null : Files.TryLock(LockOf(writer));
        if (writer != suffix && other is null)
            return;
        using var stream = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        int end = Array.LastIndexOf(bytes, (byte)'\n') + 1;
        if (stream.Seek(0, SeekOrigin.End) != bytes.Length)
            return;
        if (Parse(Encoding.UTF8.GetString(bytes.AsSpan(end)), path, mayBeTorn: true) is null)
            stream.SetLength(end);
        else
            stream.WriteByte((byte)'\n');
    }
}
