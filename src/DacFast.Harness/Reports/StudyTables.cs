using DacFast.Harness.Results;
using DacFast.Harness.Statistics;
using static DacFast.Harness.Results.Display;

namespace DacFast.Harness.Reports;

/// <summary>
/// The tables of a study. Every figure in them is a median over repeats, except the exponents, which are fitted to all
/// runs.
/// </summary>
internal static class StudyTables
{
    /// <param name="brief">Whether to keep to what fits a terminal.</param>
    public static TextTable Results(CellResult[] cells, bool brief = false)
    {
        bool threads = cells.DistinctBy(cell => cell.Key.Threads).Count() > 1;
        string[] Row(CellResult cell) =>
            [
                cell.Key.ModelName,
                cell.Key.FilterName,
                cell.Key.Shape,
                cell.HasParticles ? $"{cell.Key.Particles}" : "",
                threads ? $"{cell.Key.Threads}" : "",
                brief ? "" : $"{cell.Runs.Length}",
                cell.Runs.Length == 0 ? cell.Skip!.Skipped! : Seconds(cell.Time),
                Number(cell.Median(run => run.RelativeMse)),
                Number(cell.Median(run => run.Wasserstein)),
                Number(cell.Median(run => run.Kolmogorov)),
                cell.HasExact ? "" : Number(cell.Median(run => run.Rmse)),
                Number(cell.Median(run => run.Crps)),
                Number(cell.Median(run => run.Coverage)),
                (brief && cell.Errors.Length > 0)
                || cell.Runs.All(run => run.ExactLogLikelihood is not null || run.LogLikelihood is null)
                    ? ""
                    : $"{cell.Median(run => run.LogLikelihood):F2}",
                brief ? "" : Number(cell.Median(run => run.LogLikelihood - run.ExactLogLikelihood)),
                brief ? "" : Number(cell.Median(run => run.PeakMemoryBytes) / 1e6),
            ];
        return new TextTable(
            [
                "model",
                "filter",
                "d",
                "N",
                "threads",
                "runs",
                "time a step",
                "rel. MSE",
                "W1",
                "KS",
                "RMSE",
                "CRPS",
                "95% coverage",
                "log-lik.",
                "log-lik. miss",
                "peak MB",
            ],
            [.. cells.Select(Row)],
            2
        ).Trimmed();
    }

    /// <summary>
    /// For each model and dimension, the cell that reaches an error soonest, and the best of the other filters.
    /// </summary>
    public static TextTable Answers(CellResult[] cells)
    {
        static string Name(CellResult cell) =>
            cell.HasParticles ? $"{cell.Key.FilterName}, N = {cell.Key.Particles}" : cell.Key.FilterName;
        IEnumerable<string[]> rows =
            from size in cells
                .Where(cell => cell.Errors.Length > 0 && !cell.IsReference)
                .GroupBy(cell => (cell.Key.ModelName, cell.Key.Shape))
            from target in Targets([.. size])
            let reaching = size.Where(cell => target.Measure(cell) <= target.Most).OrderBy(cell => cell.Time).ToArray()
            let next = reaching.FirstOrDefault(cell => cell.Key.Filter != reaching[0].Key.Filter)
            select new[]
            {
                $"{size.Key.ModelName}, d = {size.Key.Shape}",
                $"{target.Name} {target.Most:G2}",
                Name(reaching[0]),
                Seconds(reaching[0].Time),
                next is null
                    ? "no other reaches it"
                    : $"{Name(next)}: {next.Time / reaching[0].Time:0.0} times as long",
            };
        return new TextTable(["problem", "error at most", "soonest", "time a step", "next filter"], [.. rows], 5);
    }

    /// <summary>How time and error grow with one of d and N while the other stands still.</summary>
    public static TextTable Exponents(CellResult[] cells, bool inDimension)
    {
        double Size(CellResult cell) => inDimension ? cell.Key.Dim : cell.Key.Particles;
        IEnumerable<string[]> rows =
            from line in cells
                .Where(cell => cell.Runs.Length > 0)
                .GroupBy(cell => inDimension ? cell.Key with { Dim = 0, Shape = "" } : cell.Key with { Particles = 0 })
            where line.DistinctBy(Size).Count() > 1
            let comparable = line.Where(cell => cell.HasExact == line.First().HasExact && !cell.IsReference)
            select new[]
            {
                line.Key.ModelName,
                line.Key.FilterName,
                inDimension ? $"{line.Key.Particles}" : line.Key.Shape,
                cells.DistinctBy(cell => cell.Key.Threads).Count() > 1 ? $"{line.Key.Threads}" : "",
                $"{line.Min(Size)} to {line.Max(Size)}",
                TextTable.Interval(
                    Sample.Exponent(line.SelectMany(cell => cell.Times.Select(time => (Size(cell), time))))
                ),
                TextTable.Interval(
                    Sample.Exponent(comparable.SelectMany(cell => cell.Errors.Select(error => (Size(cell), error))))
                ),
            };
        return new TextTable(
            [
                "model",
                "filter",
                inDimension ? "N" : "d",
                "threads",
                inDimension ? "d" : "N",
                "exponent of time",
                "exponent of error",
            ],
            [.. rows],
            2
        ).Trimmed();
    }

    /// <summary>
    /// First a tenth above the best score of the whole law that particles reach, and then errors of the mean.
    /// </summary>
    private static IEnumerable<(string Name, Func<CellResult, double> Measure, double Most)> Targets(CellResult[] cells)
    {
        double[] scores =
        [
            .. cells
                .Where(cell => cell.HasParticles)
                .DefaultIfEmpty(cells[0])
                .Select(cell => cell.Score)
                .Where(double.IsFinite),
        ];
        if (scores.Length > 0)
            yield return (cells[0].ScoreName, cell => cell.Score, 1.1 * scores.Min());
        foreach (double most in ErrorTargets(cells))
            yield return (cells[0].ErrorName, cell => cell.Error, most);
    }

    /// <summary>
    /// The powers of ten from a tenth down that some cell reaches; without an exact answer, a tenth above the best
    /// RMSE.
    /// </summary>
    private static IEnumerable<double> ErrorTargets(CellResult[] cells)
    {
        double best = cells.Min(cell => cell.Error);
        if (!cells[0].HasExact)
            return [1.1 * best];
        int lowest = (int)Math.Ceiling(Math.Log10(Math.Max(best, 1e-4)));
        return Enumerable
            .Range(lowest, 4)
            .Where(power => power == lowest || power < 0)
            .Reverse()
            .Select(power => Math.Pow(10, power));
    }
}
