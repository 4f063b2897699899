using DacFast.Harness.Results;
using DacFast.IO;

namespace DacFast.Harness.Statistics;

internal enum Verdict
{
    Unchanged,
    Better,
    Worse,
    Inconclusive,
    TooFewRepeats,
}

/// <summary>One measure of one cell, new against base.</summary>
internal sealed record Change(
    CellKey Key,
    string Measure,
    double Base,
    double New,
    Estimate Ratio,
    double PValue,
    Verdict Verdict
);

/// <summary>
/// Compares two studies cell by cell, in time a step and in error. A change counts when a rank test, corrected for the
/// number of comparisons, finds it and the medians differ by at least the least effect that matters.
/// </summary>
internal sealed class Regression
{
    /// <summary>The chance of a false alarm in each direction, over all comparisons.</summary>
    public const double Alpha = 0.025;

    public const double LeastTime = 0.05;
    public const double LeastError = 0.1;

    /// <summary>Errors below this are those of exact filters, and differ by rounding alone.</summary>
    private const double Rounding = 1e-18;

    public Regression(
        RunRecord[] before,
        RunRecord[] after,
        double leastTime = LeastTime,
        double leastError = LeastError
    )
    {
        CellResult[] olds = CellResult.Of(before);
        CellResult[] news = CellResult.Of(after);
        Dictionary<CellKey, CellResult> byKey = news.ToDictionary(cell => cell.Identity);
        (CellResult Old, CellResult New)[] pairs =
        [
            .. olds.Where(cell => cell.Runs.Length > 0 && byKey.GetValueOrDefault(cell.Identity)?.Runs.Length > 0)
                .Select(cell => (cell, byKey[cell.Identity])),
        ];
        Broken =
        [
            .. olds.Where(cell => cell.Skip is null && byKey.GetValueOrDefault(cell.Identity)?.Skip is not null)
                .Select(cell => byKey[cell.Identity]),
        ];
        if (pairs.Length == 0 && Broken.Length == 0)
            throw new InputException(
                $"the two studies have no cell with results in common: the base has {olds[0].Key}, "
                    + $"and the new one has {news[0].Key}"
            );

        Comparison[] tests = [.. pairs.SelectMany(pair => Comparisons(pair.Old, pair.New, leastTime, leastError))];
        double[] worse = RankTest.Holm([.. tests.Select(test => RankTest.Larger(test.New, test.Old))]);
        double[] better = RankTest.Holm([.. tests.Select(test => RankTest.Larger(test.Old, test.New))]);
        Changes = [.. tests.Select((test, k) => Judge(test, worse[k], better[k], tests.Length))];
        Notes = [.. Remarks(olds, news, pairs)];
    }

    public Change[] Changes { get; }

    /// <summary>Cells that ran in the base and now fail or are too costly.</summary>
    public CellResult[] Broken { get; }

    /// <summary>What limits the comparison.</summary>
    public string[] Notes { get; }

    public int Count => Broken.Length + Changes.Count(change => change.Verdict == Verdict.Worse);

    private static double[] Floor(double[] errors) => Array.ConvertAll(errors, error => Math.Max(error, Rounding));

    private static IEnumerable<Comparison> Comparisons(
        CellResult before,
        CellResult after,
        double leastTime,
        double leastError
    )
    {
        yield return new Comparison(before.Key, "time", before.Times, after.Times, leastTime);
        if (before.HasExact == after.HasExact && before.Errors.Length > 0 && after.Errors.Length > 0)
            yield return new Comparison(
                before.Key,
                before.ErrorName,
                Floor(before.Errors),
                Floor(after.Errors),
                leastError
            );
    }

    /// <param name="worse">The adjusted p-value of a rise.</param>
    /// <param name="better">The adjusted p-value of a fall.</param>
    /// <param name="count">The number of comparisons in all.</param>
    private static Change Judge(Comparison test, double worse, double better, int count)
    {
        Estimate ratio = Sample.Ratio(test.New, test.Old);
        double least = 1 + test.Least;
        Verdict verdict = Verdict.Unchanged;
        if (worse <= Alpha && ratio.Value >= least)
            verdict = Verdict.Worse;
        else if (better <= Alpha && ratio.Value <= 1 / least)
            verdict = Verdict.Better;
        else if (RankTest.Least(test.Old.Length, test.New.Length) * count > Alpha)
            verdict = Verdict.TooFewRepeats;
        else if (ratio.Low > least || ratio.High < 1 / least)
            verdict = Verdict.Inconclusive;
        return new Change(
            test.Key,
            test.Measure,
            Quantiles.Median(test.Old),
            Quantiles.Median(test.New),
            ratio,
            Math.Min(worse, better),
            verdict
        );
    }

    private static IEnumerable<string> Unpaired(CellResult[] cells, IEnumerable<CellKey> paired, string lacking)
    {
        const int MostShown = 5;
        CellKey[] alone =
        [
            .. cells
                .Where(cell => cell.Runs.Length > 0)
                .ExceptBy(paired, cell => cell.Identity)
                .Select(cell => cell.Key),
        ];
        if (alone.Length == 0)
            yield break;
        string subject = alone.Length == 1 ? "1 cell is" : $"{alone.Length} cells are";
        string list = string.Join("; ", alone.Take(MostShown)) + (alone.Length > MostShown ? "; ..." : "");
        yield return $"{subject} missing from the {lacking} results: {list}";
    }

    private static string Hardware(CellResult[] cells)
    {
        static string Of(RunRecord run) => $"{run.Cpu ?? "an unknown CPU"}, {run.InstructionSet}, {run.Runtime}";
        return string.Join(" and ", cells.SelectMany(cell => cell.Runs).Select(Of).Distinct().Order());
    }

    private static bool SawOtherData(RunRecord before, RunRecord after) =>
        before.Steps != after.Steps || (before.Repeat == after.Repeat && before.Seed != after.Seed);

    private IEnumerable<string> Remarks(CellResult[] olds, CellResult[] news, (CellResult Old, CellResult New)[] pairs)
    {
        int few = Changes.Count(change => change.Verdict == Verdict.TooFewRepeats);
        if (few > 0)
        {
            int needed = Enumerable.Range(2, 100).First(n => RankTest.Least(n, n) * Changes.Length <= Alpha);
            yield return $"too few repeats to tell in {few} of {Changes.Length} comparisons: "
                + $"this many need at least {needed} repeats on each side";
        }

        CellKey[] paired = [.. pairs.Select(pair => pair.Old.Identity)];
        foreach (string note in Unpaired(olds, paired, "new").Concat(Unpaired(news, paired, "base")))
            yield return note;
        if (pairs.Length > 0 && Hardware(olds) != Hardware(news))
            yield return $"the machines differ, so the times may not be comparable: base {Hardware(olds)}; "
                + $"new {Hardware(news)}";
        if (pairs.Any(pair => SawOtherData(pair.Old.Runs[0], pair.New.Runs[0])))
            yield return "the studies differ in seed or steps, "
                + "so they saw different data and their errors may not be comparable";
    }

    /// <param name="Least">The least relative change that matters.</param>
    private sealed record Comparison(CellKey Key, string Measure, double[] Old, double[] New, double Least);
}
