using DacFast.Filters;
using DacFast.Harness.Statistics;

namespace DacFast.Harness.Studies;

/// <summary>The repeats of one cell.</summary>
/// <param name="Skip">A repeat that gave no result, if there was one.</param>
internal sealed record CellResult(CellKey Key, RunRecord[] Runs, RunRecord? Skip)
{
    /// <summary>Each repeat's seconds a step.</summary>
    public double[] Times => Values(run => run.FilterSeconds / run.Steps);

    /// <summary>Each repeat's relative MSE or, without an exact answer, its RMSE against the truth.</summary>
    public double[] Errors => Values(run => HasExact ? run.RelativeMse : run.Rmse);

    /// <summary>The key as it is in any study, whatever other models are there.</summary>
    public CellKey Identity => Key with { Distinction = null };

    public bool HasExact => Runs.Any(run => run.RelativeMse is not null);

    public string ErrorName => HasExact ? "relative MSE" : "RMSE";

    public double Time => Sample.Median(Times);

    public double Error => Sample.Median(Errors);

    /// <summary>Cells by model and dimension, with filters in the catalogue's order.</summary>
    public static CellResult[] Of(RunRecord[] records)
    {
        List<string> filters = [.. Filter.Names];
        Dictionary<(string, string), string> distinctions = Distinctions(records);
        IEnumerable<CellResult> cells =
            from cell in records.GroupBy(record => record.Key)
            let key = cell.Key with
            {
                Distinction = distinctions.GetValueOrDefault((cell.Key.Model, cell.Key.Parameters)),
            }
            orderby key.ModelName, key.Dim, key.Shape, filters.IndexOf(
                key.Filter
            ), key.Filter, key.Options.Length, key.Options, key.Particles, key.Threads
            let runs = cell.Where(run => run.Skipped is null).OrderBy(run => run.Repeat)
            select new CellResult(key, [.. runs], cell.FirstOrDefault(run => run.Skipped is not null));
        return [.. cells];
    }

    /// <summary>What a reader should know before trusting these cells.</summary>
    public static IEnumerable<string> Warnings(CellResult[] cells)
    {
        // Short runs and adaptive merges vary by themselves, so only wide spread in many longer cells points at the machine.
        CellResult[] timed = [.. cells.Where(cell => cell.Runs.Length >= 4 && cell.Time * cell.Runs[0].Steps > 0.02)];
        int noisy = timed.Count(cell => Sample.Quantile(cell.Times, 0.75) > 1.15 * Sample.Quantile(cell.Times, 0.25));
        if (noisy > 0 && 3 * noisy >= timed.Length)
            yield return $"the machine looks noisy: in {noisy} of {timed.Length} cells the quartiles of the times are over 15% apart; use a quiet or exclusive node, or more --repeats";
        foreach (
            IGrouping<string, CellResult> filter in cells
                .Where(cell => cell.Runs.Any(run => Level.Collapse(run.Filter, run.Levels ?? []) is not null))
                .GroupBy(cell => cell.Key.Filter)
        )
        {
            CellResult first = filter.First();
            yield return $"in {filter.Count()} cell{(filter.Count() == 1 ? "" : "s")}, such as {first.Key.ModelName} d={first.Key.Shape} N={first.Key.Particles}, "
                + first.Runs.Select(run => Level.Collapse(run.Filter, run.Levels ?? [])).OfType<string>().First();
        }

        foreach (
            IGrouping<string?, CellResult> skipped in cells
                .Where(cell => cell.Skip is not null)
                .GroupBy(cell => cell.Skip!.Reason)
        )
        {
            yield return $"{skipped.First().Key}{(skipped.Count() > 1 ? $" and {skipped.Count() - 1} more" : "")}: {skipped.First().Skip!.Skipped}: {skipped.Key}";
        }
    }

    public double[] Values(Func<RunRecord, double?> field) => [.. Runs.Select(field).OfType<double>()];

    public double Median(Func<RunRecord, double?> field) => Sample.Median(Values(field));

    /// <summary>For different files of one name, by name and hash: their paths or, where those do not differ, their hashes.</summary>
    private static Dictionary<(string, string), string> Distinctions(RunRecord[] records)
    {
        var names =
            from namesakes in records
                .DistinctBy(record => (record.Model, record.Key.Parameters))
                .GroupBy(record => record.Key.ModelName)
            where namesakes.Count() > 1
            let byPath = namesakes.Select(record => record.ModelPath).OfType<string>().Distinct().Count()
                == namesakes.Count()
            from record in namesakes
            select (
                (record.Model, record.Key.Parameters),
                byPath ? record.ModelPath! : $"{record.Model} [{record.Parameters}]"
            );
        return names.ToDictionary();
    }
}
