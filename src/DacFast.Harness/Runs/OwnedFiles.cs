using System.Text.Json;
using DacFast.Harness.Results;
using DacFast.IO.Disk;

namespace DacFast.Harness.Runs;

/// <summary>Tells from a summary which files of a folder a filtering run wrote.</summary>
internal static class OwnedFiles
{
    /// <summary>The summary at a path, or null if that is not one of DacFast's.</summary>
    public static Summary? ReadSummary(string path)
    {
        try
        {
            Summary? summary = File.Exists(path)
                ? JsonSerializer.Deserialize(File.ReadAllBytes(path), ResultJson.Default.Summary)
                : null;
            return summary?.Settings is null ? null : summary;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>The names of the files in a folder that are still as the summary's run wrote them.</summary>
    public static string[] Of(Summary? summary, string folder)
    {
        string PathOf(string name) => Path.Combine(folder, name);
        if (summary is null)
            return [];
        if (summary.Files is not { } hashes)
            return [.. Unlisted(summary, folder).Where(name => File.Exists(PathOf(name)))];
        return
        [
            .. hashes.Keys.Where(name =>
                name == Path.GetFileName(name)
                && File.Exists(PathOf(name))
                && Files.HashOfFile(PathOf(name)) == hashes[name]
            ),
        ];
    }

    /// <summary>
    /// Summaries of the first release list no files, so theirs are known by their names and how they begin.
    /// </summary>
    private static IEnumerable<string> Unlisted(Summary summary, string folder)
    {
        string? Header(string name) =>
            File.Exists(Path.Combine(folder, name))
                ? File.ReadLines(Path.Combine(folder, name)).FirstOrDefault()
                : null;

        string[] quantiles = summary
            .Settings.GetValueOrDefault("quantiles", "")
            .Split(',', StringSplitOptions.RemoveEmptyEntries);
        string[] tables =
        [
            ResultFolder.MeanFile,
            ResultFolder.VarianceFile,
            .. quantiles.Select(probability => $"quantile-{probability}.csv"),
        ];
        string? header =
            Header(ResultFolder.MeanFile) == Header(ResultFolder.VarianceFile) ? Header(ResultFolder.MeanFile) : null;
        foreach (string table in tables.Where(name => header is not null && Header(name) == header))
            yield return table;
        if (
            header?.Split(',', 2)[^1] is { } names
            && (Header(ResultFolder.ParticlesFile) == names || Header(ResultFolder.ParticlesFile) == $"weight,{names}")
        )
            yield return ResultFolder.ParticlesFile;
        if (Signatures.IsOurs(Path.Combine(folder, ResultFolder.ReportFile)))
            yield return ResultFolder.ReportFile;
    }
}
