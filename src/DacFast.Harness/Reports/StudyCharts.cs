using CommunityToolkit.HighPerformance;
using DacFast.Filters;
using DacFast.Harness.Results;

namespace DacFast.Harness.Reports;

/// <summary>The figures of a study. A filter keeps its colour throughout.</summary>
internal sealed class StudyCharts
{
    public static readonly Scale TimeScale = new("time a step", Log: true, seconds => seconds < 0.9e-3
            ? $"{seconds * 1e6:0.##} µs"
        : seconds < 0.9 ? $"{seconds * 1e3:0.##} ms"
        : $"{seconds:0.##} s");
    private readonly CellResult[] all;
    private readonly CellResult[] cells;
    private readonly List<string> filters;

    public StudyCharts(CellResult[] results)
    {
        all = [.. results.Where(cell => cell.Runs.Length > 0)];
        filters =
        [
            .. all.OrderBy(cell => Filter.Names.ToList().IndexOf(cell.Key.Filter))
                .Select(cell => cell.Key.FilterName)
                .Distinct(),
        ];

        // Threads change no result, so all but the speed-up figure show the most threads that a cell ran with.
        cells =
        [
            .. all.GroupBy(cell => cell.Key with { Threads = 0 })
                .Select(group => group.MaxBy(cell => cell.Key.Threads)!),
        ];
    }

    private IEnumerable<IGrouping<string, CellResult>> Problems =>
        cells.GroupBy(cell => $"{cell.Key.ModelName}, d = {cell.Key.Shape}");

    public IEnumerable<Chart> ErrorAgainstTime() =>
        from problem in Problems
        from measure in problem.First().HasExact
            ? new (string Name, Func<RunRecord, double?> Read)[]
            {
                ("relative MSE", run => run.RelativeMse),
                ("Wasserstein-1", run => run.Wasserstein),
                ("Kolmogorov-Smirnov", run => run.Kolmogorov),
            }
            : [("RMSE", run => run.Rmse), ("CRPS", run => run.Crps)]
        select Boxes(
            new Chart($"{problem.Key}: {measure.Name}", TimeScale, new Scale(measure.Name, Log: true)),
            problem.Where(cell => cell.Key.Filter != "exact"),
            cell => cell.Values(measure.Read)
        );

    /// <summary>Time and error against d at the best covered N, or against N at the best covered d.</summary>
    public IEnumerable<Chart> Scaling(bool inDimension)
    {
        double Size(CellResult cell) => inDimension ? cell.Key.Dim : cell.Key.Particles;
        foreach (IGrouping<string, CellResult> model in cells.GroupBy(cell => cell.Key.ModelName))
        {
            CellResult[] slice =
            [
                .. model
                    .GroupBy(cell => inDimension ? cell.Key.Particles : cell.Key.Dim)
                    .MaxBy(group => (group.Count(), group.Key))!,
            ];
            if (slice.DistinctBy(Size).Count() < 2)
                continue;
            string name = inDimension
                ? $"{model.Key}, N = {slice[0].Key.Particles}"
                : $"{model.Key}, d = {slice[0].Key.Shape}";
            string against = inDimension ? "d" : "N";
            Scale axis = new(inDimension ? "dimension d" : "particles N", Log: true);
            yield return Lines(new Chart($"{name}: time against {against}", axis, TimeScale), slice, cell =>
                [(Size(cell), cell.Time)]
            );
            yield return Lines(
                new Chart($"{name}: error against {against}", axis, new Scale(slice[0].ErrorName, Log: true)),
                slice.Where(cell => cell.HasExact == slice[0].HasExact && cell.Key.Filter != "exact"),
                cell => [(Size(cell), cell.Error)]
            );
        }
    }

    public IEnumerable<Chart> SpeedUp() =>
        from slice in all.GroupBy(cell => $"{cell.Key.ModelName}, d = {cell.Key.Shape}, N = {cell.Key.Particles}")
        let least = slice.Min(cell => cell.Key.Threads)
        let most = slice.Max(cell => cell.Key.Threads)
        where most > least
        select Lines(
            new Chart(
                $"{slice.Key}: speed-up",
                new Scale("threads", Whole: true),
                new Scale($"speed-up over {least} thread{(least == 1 ? "" : "s")}")
            ).Line("ideal", -1, [(least, 1), (most, (double)most / least)]),
            slice,
            cell =>
                slice
                    .Where(other => other.Key == cell.Key with { Threads = least })
                    .Select(other => ((double)cell.Key.Threads, other.Time / cell.Time))
        );

    public IEnumerable<Chart> ErrorOverTime() =>
        from problem in Problems
        let largest = problem
            .Where(cell =>
                cell.Key.Filter != "exact"
                && cell.Runs.All(run => run.ErrorByStep?.Length == cell.Runs[0].ErrorByStep?.Length)
            )
            .GroupBy(cell => cell.Key.Particles)
            .MaxBy(size => (size.Count(), size.Key))
        where largest is not null
        select Lines(
            new Chart(
                $"{problem.Key}, N = {largest.Key}: error over time",
                new Scale("step", Whole: true),
                new Scale(problem.First().ErrorName, Log: true)
            ),
            largest,
            MeanErrors,
            markers: false
        );

    /// <summary>The distribution of theta at each level, for the adaptive merges at their largest N.</summary>
    public IEnumerable<Chart> Theta()
    {
        IEnumerable<CellResult> adaptive = cells
            .Where(cell => cell.Key.Filter is "dac-adaptive" or "dac-local")
            .GroupBy(cell => cell.Key with { Particles = 0 })
            .Select(group => group.MaxBy(cell => cell.Key.Particles)!);
        foreach (CellResult cell in adaptive)
        {
            var chart = new Chart(
                $"{cell.Key.ModelName}, d = {cell.Key.Shape}, {cell.Key.FilterName}, N = {cell.Key.Particles}: theta",
                new Scale("permutations, theta", Whole: true),
                new Scale("share of merges")
            );
            IGrouping<int, Level>[] levels =
            [
                .. cell
                    .Runs.SelectMany(run => run.Levels ?? [])
                    .Where(level => level.Number > 0 && level.ThetaCounts is not null)
                    .GroupBy(level => level.Number),
            ];
            int most = levels
                .SelectMany(level => level)
                .SelectMany(level => level.ThetaCounts!.Keys)
                .DefaultIfEmpty()
                .Max();
            foreach (IGrouping<int, Level> level in most > 2 ? levels : [])
            {
                chart.Line(
                    $"level {level.Key}",
                    level.Key - 1,
                    Enumerable
                        .Range(1, most)
                        .Select(theta =>
                            (
                                (double)theta,
                                (double)level.Sum(run => run.ThetaCounts!.GetValueOrDefault(theta))
                                    / level.Sum(run => run.Merges)
                            )
                        )
                );
            }

            yield return chart;
        }
    }

    public IEnumerable<Chart> LatticeMeans() =>
        from problem in Problems
        from probe in problem.First().Runs[0].Probes ?? []
        let chart = Boxes(
            new Chart($"{problem.Key}: mean at site {probe.Site}", TimeScale, new Scale("filtering mean")),
            problem,
            cell => cell.Values(run => run.Probes?.FirstOrDefault(other => other.Site == probe.Site)?.Mean)
        )
        select probe.Reference is { } exact
            ? chart.Line(
                "reference",
                -1,
                [(problem.Min(cell => cell.Time) / 1.2, exact), (problem.Max(cell => cell.Time) * 1.2, exact)]
            )
            : chart;

    /// <summary>Each cell's time and error in a run of result folders.</summary>
    public static IEnumerable<Chart> History((string Name, CellResult[] Cells)[] folders)
    {
        Scale axis = new(
            "results",
            Format: k =>
                k >= 0 && k < folders.Length && folders[(int)k].Name is var name
                    ? (name.Length > 14 ? ".." + name[^12..] : name)
                    : "",
            Whole: true
        );
        var lines = folders
            .SelectMany(
                (folder, k) =>
                    folder.Cells.Where(cell => cell.Runs.Length > 0).Select(cell => (At: (double)k, Cell: cell))
            )
            .GroupBy(point => point.Cell.Key)
            .ToArray();
        bool threads = lines.DistinctBy(line => line.Key.Threads).Count() > 1;
        foreach (var problem in lines.GroupBy(line => $"{line.Key.ModelName}, d = {line.Key.Shape}"))
        {
            Chart time = new($"{problem.Key}: history of time", axis, TimeScale);
            Chart error = new(
                $"{problem.Key}: history of error",
                axis,
                new Scale(problem.First().First().Cell.ErrorName, Log: true)
            );
            foreach ((int style, var line) in problem.Index())
            {
                string label =
                    $"{line.Key.FilterName} N={line.Key.Particles}" + (threads ? $" x{line.Key.Threads}" : "");
                time.Line(label, style, line.Select(point => (point.At, point.Cell.Time)));
                error.Line(label, style, line.Select(point => (point.At, point.Cell.Error)));
            }

            yield return time;
            yield return error;
        }
    }

    private static IEnumerable<(double, double)> MeanErrors(CellResult cell)
    {
        int count = cell.Runs[0].ErrorByStep?.Length ?? 0;
        return Enumerable
            .Range(0, count)
            .Select(k => ((k + 1.0) * cell.Runs[0].Steps / count, cell.Runs.Average(run => run.ErrorByStep![k])));
    }

    private Chart Lines(
        Chart chart,
        IEnumerable<CellResult> shown,
        Func<CellResult, IEnumerable<(double X, double Y)>> points,
        bool markers = true
    )
    {
        foreach (
            IGrouping<string, CellResult> filter in shown
                .GroupBy(cell => cell.Key.FilterName)
                .OrderBy(filter => filters.IndexOf(filter.Key))
        )
        {
            chart.Line(filter.Key, filters.IndexOf(filter.Key), filter.SelectMany(points), markers);
        }

        return chart;
    }

    private Chart Boxes(Chart chart, IEnumerable<CellResult> shown, Func<CellResult, double[]> values)
    {
        CellResult[] boxed = [.. shown];
        double width =
            boxed.Length == 0
                ? 0
                : 0.03 * Math.Max(1, Math.Log(boxed.Max(cell => cell.Time) / boxed.Min(cell => cell.Time)));
        foreach (CellResult cell in boxed)
            chart.Box(filters.IndexOf(cell.Key.FilterName), cell.Time, values(cell), width);
        return Lines(chart, boxed, cell => [(cell.Time, Quantiles.Median(values(cell)))]);
    }
}
