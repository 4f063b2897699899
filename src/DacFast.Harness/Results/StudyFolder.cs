namespace DacFast.Harness.Results;

/// <summary>Whether a study's folder holds all that it should.</summary>
internal static class StudyFolder
{
    /// <summary>A warning if the folder lacks some of its study's runs, as when a shard never ran.</summary>
    public static string? MissingRuns(string folder)
    {
        if (ResultFiles.Manifest(folder) is not { } manifest)
            return null;
        RunRecord[] records = ResultFiles.Read(folder, required: false);

        // The first release did not record the repeats, so the highest that was run stands in.
        int repeats = Math.Max(
            manifest.Repeats ?? 0,
            records.Select(record => record.Repeat + 1).DefaultIfEmpty().Max()
        );
        long expected = (long)manifest.Cells.Length * repeats;
        long missing = expected - records.DistinctBy(record => (record.Cell ?? $"{record.Key}", record.Repeat)).Count();
        int[] shards = AbsentShards(folder);
        if (missing <= 0 && (shards.Length == 0 || manifest.Repeats is not null))
            return null;
        string amount = missing > 0 ? $"{missing} of the study's {expected} runs are missing" : "runs may be missing";
        string cause = shards.Length == 0 ? "" : $", with nothing from shard {string.Join(", ", shards.Take(20))}";
        return $"{amount} from {folder}{cause}; the study's compare command, without --shard, does them";
    }

    private static int[] AbsentShards(string folder)
    {
        Shard[] present = [.. Directory.GetFiles(folder, "*.jsonl").Select(ResultFiles.ShardOf).OfType<Shard>()];
        return present.DistinctBy(shard => shard.Count).Count() == 1
            ? [.. Enumerable.Range(1, present[0].Count).Except(present.Select(shard => shard.Number)).Take(1000)]
            : [];
    }
}
