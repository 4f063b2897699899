using System.Text.RegularExpressions;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Harness.Filtering;

/// <summary>
/// The folder that <c>filter</c> writes to. A run works in its subfolder <c>partial</c> and moves its files up only when
/// it has ended well, so a failed one never touches an earlier one's results.
/// </summary>
internal sealed partial class ResultFolder : IDisposable
{
    public const string SummaryFile = "summary.json";
    private readonly string path;
    private readonly FileStream claim;

    /// <param name="inputs">Files that the run reads, and must not replace.</param>
    public ResultFolder(string path, IEnumerable<string> inputs)
    {
        this.path = path;
        foreach (
            string input in inputs.Where(input =>
                Own().IsMatch(Path.GetFileName(input))
                && Path.GetDirectoryName(Path.GetFullPath(input))
                    == Path.TrimEndingDirectorySeparator(Path.GetFullPath(path))
            )
        )
        {
            throw new InputException($"the results would replace {input}, which this run reads; use another --out");
        }

        if (Directory.Exists(path) && File.Exists(Path.Combine(path, "study.json")))
            throw new InputException($"{path} holds a study, whose report this run would replace; use another --out");
        Files.CreateFolder(path);
        claim = Files.TryLock(Path.Combine(path, ".lock"))
            ?? throw new InputException($"another dacfast is writing to {path}; wait for it, or use another --out");
        Files.CreateFolder(Partial(path));
        foreach (string stale in Directory.GetFiles(Partial(path), "*.tmp"))
            File.Delete(stale);
    }

    public static string Partial(string path) => Path.Combine(path, "partial");

    /// <summary>Removes what a failed or discarded run left.</summary>
    public void ClearPartial()
    {
        foreach (string file in OwnFiles(Partial(path)))
            File.Delete(file);
    }

    /// <summary>Replaces an earlier run's files by the finished ones. The summary goes last, so a folder that has one is whole.</summary>
    public void Publish()
    {
        File.Delete(Path.Combine(path, SummaryFile));
        foreach (
            string stale in OwnFiles(path)
                .Where(file => !File.Exists(Path.Combine(Partial(path), Path.GetFileName(file))))
        )
            File.Delete(stale);
        foreach (string file in OwnFiles(Partial(path)).OrderBy(file => Path.GetFileName(file) == SummaryFile))
            File.Move(file, Path.Combine(path, Path.GetFileName(file)), overwrite: true);
    }

    public void Dispose()
    {
        if (Directory.Exists(Partial(path)) && !Directory.EnumerateFileSystemEntries(Partial(path)).Any())
            Directory.Delete(Partial(path));
        claim.Dispose();
    }

    private static string[] OwnFiles(string folder) =>
        [.. Directory.EnumerateFiles(folder).Where(file => Own().IsMatch(Path.GetFileName(file)))];

    [GeneratedRegex(@"^((mean|variance|particles|quantile-[\d.E-]+)\.csv|summary\.json|report\.html)$")]
    private static partial Regex Own();
}
