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

    public bool HasExact => Runs.Any(run => run.RelativeMse is not null);

    public string ErrorName => HasExact ? "relative MSE" : "RMSE";

    public double Time => Sample.Median(Times);

    public double Error => Sample.Median(Errors);

    /// <summary>Cells by model and dimension, with filters in the catalogue's order.</summary>
    public static CellResult[] Of(IEnumerable<RunRecord> records) =>
        [
            .. from cell in records.GroupBy(record => record.Key)
            let key = cell.Key
            orderby key.ModelName, key.Dim, key.Shape, Filter
                .Names.ToList()
                .IndexOf(key.Filter), key.Filter, key.Options.Length, key.Options, key.Particles, key.Threads
            select new CellResult(
                key,
                [.. cell.Where(run => run.Skipped is null).OrderBy(run => run.Repeat)],
                cell.FirstOrDefault(run => run.Skipped is not null)
            ),
        ];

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
}
