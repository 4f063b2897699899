using DacFast.Harness.Results;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Harness.Runs;

/// <summary>
/// The folder that <c>filter</c> writes to. A run works in its subfolder <c>partial</c> and moves its files up only
/// when it has ended well, so a failed one never touches an earlier one's results. It removes or replaces only files
/// that a run wrote, and none that this run reads.
/// </summary>
internal sealed class ResultFolder : IDisposable
{
    public const string MeanFile = "mean.csv";
    public const string VarianceFile = "variance.csv";
    public const string ReadingsPrefix = "readings-";
    public const string DrawsFile = "draws.csv";
    public const string ModelFile = "model.toml";
    public const string ParticlesFile = "particles.csv";
    public const string ReportFile = "report.html";
    public const string SummaryFile = "summary.json";

    /// <summary>In the subfolder: the names that its run may write there.</summary>
    private const string ListFile = "dacfast-files.txt";

    /// <summary>In the subfolder: the summary of the results that are being replaced.</summary>
    private const string ReplacedFile = "replaced-summary.json";

    private readonly string path;
    private readonly string partial;
    private readonly string[] outputs;
    private readonly string[] inputs;
    private readonly FileStream claim;

    /// <param name="tables">The names of the tables that the run will write.</param>
    /// <param name="inputs">Files that the run reads.</param>
    public ResultFolder(string path, IEnumerable<string> tables, IEnumerable<string> inputs)
    {
        this.path = path;
        this.inputs = [.. inputs];
        partial = Partial(path);
        outputs = [.. tables, ReportFile, SummaryFile];
        if (File.Exists(Path.Combine(path, "study.json")))
            throw new InputException($"{path} holds a study, whose report this run would replace; use another --out");
        Files.CreateFolder(path);
        Files.RequireNoInputAmong(outputs.Select(InFolder).Concat(outputs.Select(InPartial)), this.inputs);
        claim = Files.TryLock(InFolder(".dacfast-lock"))
            ?? throw new InputException($"another dacfast is writing to {path}; wait for it, or use another --out");
        try
        {
            Claim();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public static string Partial(string path) => Path.Combine(path, "partial");

    public static string QuantileFile(double probability) => $"quantile-{probability}.csv";

    /// <summary>Removes what a failed or discarded run left.</summary>
    public void ClearPartial()
    {
        Remove(OwnedInPartial().Select(InPartial));
        List(outputs);
    }

    /// <summary>The hash of each finished file, by which a later run knows it.</summary>
    public Dictionary<string, string> Hashes() =>
        outputs
            .Where(name => name != SummaryFile)
            .ToDictionary(name => name, name => Files.HashOfFile(InPartial(name)));

    /// <summary>
    /// Replaces an earlier run's files by the finished ones. The summary goes first and comes last, so a folder that
    /// has one is whole. If this is cut short, the next run completes it.
    /// </summary>
    public void Publish()
    {
        string[] finished = [.. OwnedFiles.Of(OwnedFiles.ReadSummary(InPartial(SummaryFile)), partial), SummaryFile];
        string[] earlier = RequireReplaceable(finished);
        if (File.Exists(InFolder(SummaryFile)))
            File.Move(InFolder(SummaryFile), InPartial(ReplacedFile), overwrite: true);
        File.Delete(InPartial(Checkpoint.FileName));
        string[] current = [.. OwnedFiles.ReadSummary(InPartial(SummaryFile))!.Files!.Keys];
        Remove(earlier.Except(current).Select(InFolder));
        foreach (string name in finished)
            File.Move(InPartial(name), InFolder(name), overwrite: true);
        Posix.SyncFolder(path);
        File.Delete(InPartial(ReplacedFile));
    }

    public void Dispose()
    {
        if (
            Directory.Exists(partial)
            && Directory.GetFileSystemEntries(partial).All(entry => Path.GetFileName(entry) == ListFile)
        )
        {
            File.Delete(InPartial(ListFile));
            if (new DirectoryInfo(partial).LinkTarget is null)
                Directory.Delete(partial);
        }

        claim.Dispose();
    }

    private string InFolder(string name) => Path.Combine(path, name);

    private string InPartial(string name) => Path.Combine(partial, name);

    private void Claim()
    {
        if (OwnedFiles.ReadSummary(InPartial(SummaryFile)) is { Failure: null, Files: not null })
            Publish();
        RequireReplaceable(outputs);

        string[] owned = OwnedInPartial();
        foreach (
            string name in outputs.Append(Checkpoint.FileName).Except(owned).Where(name => Path.Exists(InPartial(name)))
        )
            throw Signatures.Foreign(InPartial(name));
        Files.CreateFolder(partial);
        Remove(Directory.GetFiles(partial).Where(Files.IsTemporary));
        List(outputs.Union(owned));
    }

    /// <summary>Refuses names that hold someone else's file. Returns the earlier run's files.</summary>
    private string[] RequireReplaceable(string[] names)
    {
        Summary? summary = OwnedFiles.ReadSummary(InFolder(SummaryFile));
        string[] earlier = OwnedFiles.Of(summary ?? OwnedFiles.ReadSummary(InPartial(ReplacedFile)), path);
        foreach (
            string name in names
                .Except(earlier)
                .Where(name => Path.Exists(InFolder(name)) && (name != SummaryFile || summary is null))
        )
            throw Signatures.Foreign(InFolder(name));
        return earlier;
    }

    /// <summary>
    /// The first release kept no list, and its unfinished runs are known by their checkpoint or summary.
    /// </summary>
    private string[] OwnedInPartial()
    {
        if (File.Exists(InPartial(ListFile)))
            return
            [
                .. File.ReadLines(InPartial(ListFile)).Skip(1).Where(name => name == Path.GetFileName(name)),
                Checkpoint.FileName,
            ];
        if (
            !Checkpoint.Matches(InPartial(Checkpoint.FileName))
            && OwnedFiles.ReadSummary(InPartial(SummaryFile)) is null
        )
            return [];
        return
        [
            .. outputs,
            .. Directory.GetFiles(partial, "quantile-*.csv").Select(file => Path.GetFileName(file)),
            Checkpoint.FileName,
        ];
    }

    private void List(IEnumerable<string> names) =>
        Files.WriteAtomically(
            InPartial(ListFile),
            string.Join('\n', names.Prepend($"DacFast format {Files.SchemaVersion}")) + "\n",
            durable: false
        );

    private void Remove(IEnumerable<string> files)
    {
        foreach (string file in files.Where(file => !inputs.Any(input => Files.WouldReplace(file, input))))
            File.Delete(file);
    }
}
