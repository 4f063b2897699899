using System.Text.Json;
using DacFast.Harness.Results;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Harness.Studies;

/// <summary>
/// A study's folder. Each writer appends to files of its own, a line a run, so shards and ranks need not coordinate.
/// A kill can leave only an unfinished last line, which readers ignore and the next writer removes.
/// </summary>
internal sealed class ResultStore : IDisposable
{
    private readonly string folder;
    private readonly string suffix;
    private readonly FileStream claim;

    /// <param name="suffix">Tells this writer's files from those of other shards and ranks.</param>
    public ResultStore(string folder, Study study, string suffix, IEnumerable<string> warnings)
    {
        this.folder = folder;
        this.suffix = suffix;
        StudyManifest mine = study.Manifest() with { Repeats = study.Repeats, Warnings = [.. warnings] };
        Files.CreateFolder(folder);
        bool orphans =
            Directory.EnumerateFiles(folder).Any(ResultFiles.IsWritersFile)
            || ResultFiles.FilesOf(folder, ResultFiles.ResultsStem).Length > 0
            || File.Exists(Path.Combine(folder, "summary.json"));
        StudyManifest? theirs = ResultFiles.Manifest(folder);
        if (theirs is not null)
            RequireSame(theirs, mine);
        else if (orphans)
            throw new InputException(
                $"{folder} holds results of something else, as it has no {ResultFiles.ManifestFile}; use another --out"
            );
        if (!(theirs?.Repeats >= mine.Repeats))
            Files.WriteAtomically(
                Path.Combine(folder, ResultFiles.ManifestFile),
                JsonSerializer.Serialize(mine, ResultJson.Default.StudyManifest) + "\n"
            );

        // Another writer may hold this lock for a moment, to mend this writer's file.
        FileStream? held = null;
        for (int attempt = 0; attempt < 20 && (held = Files.TryLock(LockOf(suffix))) is null; attempt++)
            Thread.Sleep(50);
        claim = held ?? throw new InputException($"another dacfast is running this part of the study in {folder}");
        foreach (string kind in new[] { ResultFiles.ResultsStem, ResultFiles.SkipsStem })
        {
            foreach (string path in ResultFiles.FilesOf(folder, kind).Where(ResultFiles.IsWritersFile))
                Mend(path, Path.GetFileNameWithoutExtension(path)[kind.Length..]);
        }
    }

    public void Append(RunRecord record)
    {
        using var stream = new FileStream(
            Path.Combine(
                folder,
                $"{(record.Skipped is null ? ResultFiles.ResultsStem : ResultFiles.SkipsStem)}{suffix}.jsonl"
            ),
            FileMode.Append,
            FileAccess.Write,
            FileShare.ReadWrite
        );
        stream.Write([.. JsonSerializer.SerializeToUtf8Bytes(record, JsonLines.Default.RunRecord), (byte)'\n']);
    }

    public void Dispose() => claim.Dispose();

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
        if (ResultFiles.Parse(Encoding.UTF8.GetString(bytes.AsSpan(end)), path, mayBeTorn: true) is null)
            stream.SetLength(end);
        else
            stream.WriteByte((byte)'\n');
    }
}
