using DacFast.Harness.Studies;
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
                $"the two studies have no cell with results in common: the base has {olds[0].Key}, and the new one has {news[0].Key}"
            );

        (CellKey Key, string Measure, double[] Old, double[] New, double Least)[] tests =
        [
            .. pairs
                .SelectMany(pair =>
                    new[]
                    {
                        (pair.Old.Key, "time", Old: pair.Old.Times, New: pair.New.Times, leastTime),
                        (
                            pair.Old.Key,
                            pair.Old.ErrorName,
                            Old: Floor(pair.Old.Errors),
                            New: pair.Old.HasExact == pair.New.HasExact ? Floor(pair.New.Errors) : [],
                            leastError
                        ),
                    }
                )
                .Where(test => test.Old.Length > 0 && test.New.Length > 0),
        ];
        double[] worse = RankTest.Holm([.. tests.Select(test => RankTest.Larger(test.New, test.Old))]);
        double[] better = RankTest.Holm([.. tests.Select(test => RankTest.Larger(test.Old, test.New))]);
        Changes =
        [
            .. tests.Select(
                (test, k) =>
                {
                    Estimate ratio = Sample.Ratio(test.New, test.Old);
                    Verdict verdict =
                        worse[k] <= Alpha && ratio.Value >= 1 + test.Least ? Verdict.Worse
                        : better[k] <= Alpha && ratio.Value <= 1 / (1 + test.Least) ? Verdict.Better
                        : RankTest.Least(test.Old.Length, test.New.Length) * tests.Length > Alpha
                            ? Verdict.TooFewRepeats
                        : ratio.Low > 1 + test.Least || ratio.High < 1 / (1 + test.Least) ? Verdict.Inconclusive
                        : Verdict.Unchanged;
                    return new Change(
                        test.Key,
                        test.Measure,
                        Sample.Median(test.Old),
                        Sample.Median(test.New),
                        ratio,
                        Math.Min(worse[k], better[k]),
                        verdict
                    );
                }
            ),
        ];
        Notes = [.. Remarks(olds, news, pairs)];
    }

    public Change[] Changes { get; }

    /// <summary>Cells that ran in the base and now fail or are too costly.</summary>
    public CellResult[] Broken { get; }

    /// <summary>What limits the comparison.</summary>
    public string[] Notes { get; }

    public int Count => Broken.Length + Changes.Count(change => change.Verdict == Verdict.Worse);

    private static double[] Floor(double[] errors) => Array.ConvertAll(errors, error => Math.Max(error, Rounding));

    private IEnumerable<string> Remarks(CellResult[] olds, CellResult[] news, (CellResult Old, CellResult New)[] pairs)
    {
        if (Changes.Count(change => change.Verdict == Verdict.TooFewRepeats) is > 0 and var few)
        {
            int needed = Enumerable.Range(2, 100).First(n => RankTest.Least(n, n) * Changes.Length <= Alpha);
            yield return $"too few repeats to tell in {few} of {Changes.Length} comparisons: this many need at least {needed} repeats on each side";
        }

        foreach ((CellResult[] cells, string lacking) in new[] { (olds, "new"), (news, "base") })
        {
            CellKey[] alone =
            [
                .. cells
                    .Where(cell => cell.Runs.Length > 0)
                    .ExceptBy(pairs.Select(pair => pair.Old.Identity), cell => cell.Identity)
                    .Select(cell => cell.Key),
            ];
            if (alone.Length > 0)
                yield return $"{alone.Length} cell{(alone.Length == 1 ? " is" : "s are")} missing from the {lacking} results: {string.Join("; ", alone.Take(5))}{(alone.Length > 5 ? "; ..." : "")}";
        }

        string Hardware(CellResult[] cells) =>
            string.Join(
                " and ",
                cells
                    .SelectMany(cell => cell.Runs)
                    .Select(run => $"{run.Cpu ?? "an unknown CPU"}, {run.InstructionSet}, {run.Runtime}")
                    .Distinct()
                    .Order()
            );
        if (pairs.Length > 0 && Hardware(olds) != Hardware(news))
            yield return $"the machines differ, so the times may not be comparable: base {Hardware(olds)}; new {Hardware(news)}";
        if (
            pairs.Any(pair =>
                pair.Old.Runs[0].Steps != pair.New.Runs[0].Steps
                || (
                    pair.Old.Runs[0].Repeat == pair.New.Runs[0].Repeat && pair.Old.Runs[0].Seed != pair.New.Runs[0].Seed
                )
            )
        )
        {
            yield return "the studies differ in seed or steps, so they saw different data and their errors may not be comparable";
        }
    }
}
