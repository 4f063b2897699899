using CommunityToolkit.HighPerformance;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.IO.Text;

namespace DacFast.Harness.Results;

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

    /// <summary>False for a rival that carries one Gaussian law, whatever number of particles it was given.</summary>
    public bool HasParticles => Key.Filter != PropagationFilters.Descriptor.Name;

    public bool IsReference => Catalogue.TryFind(Key.Filter)?.IsReference == true;

    public bool HasExact => Runs.Any(run => run.RelativeMse is not null);

    public string ErrorName => HasExact ? "relative MSE" : "RMSE";

    public string ScoreName => HasExact ? "Wasserstein-1" : "CRPS";

    /// <summary>
    /// A measure of the whole law, which antithetic draws and probing noise cannot flatter as they do the mean.
    /// </summary>
    public double Score => Median(run => HasExact ? run.Wasserstein : run.Crps);

    public double Time => Quantiles.Median(Times);

    public double Error => Quantiles.Median(Errors);

    /// <summary>The warning of the first repeat whose weights collapsed.</summary>
    private string? Collapse =>
        Runs.Select(run => Level.Collapse(run.Filter, run.Levels ?? [])).OfType<string>().FirstOrDefault();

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
        if (NoiseWarning(cells) is { } noise)
            yield return noise;
        foreach (string collapse in Collapses(cells))
            yield return collapse;

        foreach (
            CellResult[] same in cells
                .Where(cell => cell.Skip is not null)
                .GroupBy(cell => cell.Skip!.Reason, (_, group) => group.ToArray())
        )
        {
            string more = same.Length > 1 ? $" and {same.Length - 1} more" : "";
            yield return $"{same[0].Key}{more}: {same[0].Skip!.Skipped}: {same[0].Skip!.Reason}";
        }
    }

    /// <summary>A warning for each filter whose weights collapsed.</summary>
    public static IEnumerable<string> Collapses(IEnumerable<CellResult> cells) =>
        from cell in cells
        where cell.Collapse is not null
        group cell by cell.Key.Filter into same
        let key = same.First().Key
        select $"in {Wording.Count(same.Count(), "cell")}, "
            + $"such as {key.ModelName} d={key.Shape} N={key.Particles}, {same.First().Collapse}";

    public double[] Values(Func<RunRecord, double?> field) => [.. Runs.Select(field).OfType<double>()];

    public double Median(Func<RunRecord, double?> field) => Quantiles.Median(Values(field));

    /// <summary>
    /// Short runs and adaptive merges vary by themselves, so only wide spread in many longer cells points at the
    /// machine.
    /// </summary>
    private static string? NoiseWarning(CellResult[] cells)
    {
        CellResult[] timed = [.. cells.Where(cell => cell.Runs.Length >= 4 && cell.Time * cell.Runs[0].Steps > 0.02)];
        int noisy = timed.Count(cell => Quantiles.At(cell.Times, 0.75) > 1.15 * Quantiles.At(cell.Times, 0.25));
        if (noisy == 0 || 3 * noisy < timed.Length)
            return null;
        return $"the machine looks noisy: in {noisy} of {timed.Length} cells the quartiles of the times are over 15% "
            + "apart; use a quiet or exclusive node, or more --repeats";
    }

    /// <summary>
    /// For different files of one name, by name and hash: their paths or, where those do not differ, their hashes.
    /// </summary>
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
