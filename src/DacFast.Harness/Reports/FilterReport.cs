using DacFast.Harness.Filtering;
using DacFast.IO.ModelFiles;
using DacFast.Models;

namespace DacFast.Harness.Reports;

/// <summary>
/// The <c>report.html</c> of one filtering run. It is drawn from the finished tables, thinned as they stream past, so
/// neither a long series nor a resumed run needs anything more.
/// </summary>
internal static class FilterReport
{
    private const int MostPanels = 12;
    private const int MostPoints = 400;
    private const int MostSites = 4096;

    public static string Render(FilterJob job, Summary summary, string meanPath, string variancePath)
    {
        Problem problem = job.Problem;
        int d = summary.Dim;
        int[] shown =
        [
            .. Enumerable.Range(0, Math.Min(d, MostPanels)).Select(k => (int)((long)k * d / Math.Min(d, MostPanels))),
        ];
        int stride = (summary.Steps + MostPoints - 1) / MostPoints;
        bool Kept(int t) => (summary.Steps - 1 - t) % stride == 0;
        (double[][] means, double[] lastMean) = Read(meanPath, shown, Kept, summary.Steps);
        (double[][] variances, double[] lastVariance) = Read(variancePath, shown, Kept, summary.Steps);
        int[] readings = [.. shown.Select(i => OwnReading(problem.Model.Observation, i))];
        (int Step, string Label, double[] Values)[] data =
        [
            .. job
                .Data.Steps()
                .Index()
                .Where(pair => Kept(pair.Index))
                .Select(pair =>
                    (
                        pair.Index,
                        pair.Item.Label,
                        readings
                            .Select(
                                (j, k) =>
                                    j < 0
                                        ? double.NaN
                                        : OnStateScale(problem.Model.Observation, j, shown[k], pair.Item.Values[j])
                            )
                            .ToArray()
                    )
                ),
        ];

        var page = new Page($"Filtered estimates for {Path.GetFileName(summary.Data)}");
        page.Paragraph(
            $"{summary.Steps} steps of {problem.Name} in {d} dimension{(d == 1 ? "" : "s")}, filtered by {summary.Filter}"
                + (summary.Filter == "exact" ? "" : $" with {summary.Particles} particles")
                + $" in {TextTable.Seconds(summary.FilterSeconds)}. Log-likelihood: {summary.LogLikelihood:F2}."
        );
        foreach (string warning in summary.Warnings)
            page.Warning(warning);
        page.Section("Map", $"At the last step, {data[^1].Label}.", Maps(problem, lastMean, lastVariance));

        string[] names = problem.Names;
        Scale time = new(
            job.Data.TimeName,
            Format: at => at > -0.5 && at < data.Length - 0.5 ? data[(int)Math.Round(at)].Label : "",
            Whole: true
        );
        page.Section(
            "Data and estimates",
            "The filtering mean, with a band of two standard deviations. Readings of one component alone are drawn on its scale"
                + (
                    problem.Model.Observation.Family switch
                    {
                        Family.Poisson => " as log(count + 1/2).",
                        Family.Volatility => " as the log of their square, less its mean bias.",
                        _ => ".",
                    }
                )
                + (
                    shown.Length < d
                        ? $" These are {shown.Length} of the {d} components; mean.csv and variance.csv hold them all."
                        : ""
                )
                + (stride > 1 ? $" One step in {stride} is drawn." : ""),
            shown.Select(
                (i, k) =>
                    new Chart(names[i], time, new Scale("state"))
                        .Band(
                            "95% band",
                            0,
                            [
                                .. means.Select(
                                    (row, t) =>
                                        (
                                            (double)t,
                                            row[k] - (2 * Math.Sqrt(variances[t][k])),
                                            row[k] + (2 * Math.Sqrt(variances[t][k]))
                                        )
                                ),
                            ]
                        )
                        .Line("mean", 0, means.Select((row, t) => ((double)t, row[k])), markers: false)
                        .Dots("data", data.Select((step, t) => ((double)t, step.Values[k])))
            )
        );

        page.Section(
            "Diagnostics",
            summary.Levels.Length == 0
                ? "This run weighted no particles."
                : "By level of the tree, over all steps; level 0 is a weighting that pairs nothing. A merge has collapsed when its ESS is below a twentieth of the particles."
        );
        page.Table(TextTable.Of(summary.Levels).Trimmed());
        page.Table(
            new TextTable(
                ["setting", "value"],
                [
                    .. summary
                        .Settings.Where(pair => pair.Value.Length > 0)
                        .OrderBy(pair => pair.Key)
                        .Select(pair => new[] { pair.Key, pair.Value }),
                ],
                2
            )
        );
        page.Paragraph(
            $"DacFast {summary.Version}, {summary.Runtime}, on {summary.Cpu} with {summary.InstructionSet}. Threads: {summary.Threads}."
        );
        return page.ToString();
    }

    private static int OwnReading(Observation observation, int component) =>
        observation.Readers.ColumnsOf([component]).FirstOrDefault(j => observation.Matrix.Columns(j).Length == 1, -1);

    private static double OnStateScale(Observation observation, int reading, int component, double y)
    {
        const double MeanLogChiSquare = -1.2704;
        double predictor = observation.Family switch
        {
            Family.Poisson => Math.Log(y + 0.5),
            Family.Volatility => Math.Log(y * y / observation.Noise.Scales[reading]) - MeanLogChiSquare,
            _ => y,
        };
        return (predictor - observation.Offset[reading]) / observation.Matrix[reading, component];
    }

    private static IEnumerable<Chart> Maps(Problem problem, double[] mean, double[] variance)
    {
        if (problem.Map is not [var xs, var ys, ..])
            return [];
        bool grid = problem.Shape.Contains('x', StringComparison.Ordinal);
        int thinning = (int)
            Math.Ceiling(grid ? Math.Sqrt((double)xs.Length / MostSites) : (double)xs.Length / MostSites);
        int[] sites =
        [
            .. Enumerable
                .Range(0, xs.Length)
                .Where(i => grid ? xs[i] % thinning == 0 && ys[i] % thinning == 0 : i % thinning == 0),
        ];
        (Scale across, Scale up) =
            grid
                ? (
                    new Scale("column", Format: x => $"{x + 1}", Whole: true),
                    new Scale("row", Format: y => $"{1 - y}", Whole: true)
                )
            : problem.IsGeographic ? (new Scale("longitude"), new Scale("latitude"))
            : (new Scale("x"), new Scale("y"));
        return new[]
        {
            (Name: "Mean", Values: mean),
            (Name: "Standard deviation", Values: Array.ConvertAll(variance, Math.Sqrt)),
        }.Select(layer =>
            new Chart(layer.Name, across, up).Map(
                layer.Name.ToLowerInvariant(),
                [.. sites.Select(i => (xs[i], ys[i], layer.Values[i]))],
                grid,
                problem.IsGeographic ? Math.Max(0.1, double.CosPi(ys.Average() / 180)) : 1
            )
        );
    }

    /// <summary>The shown components at the kept steps, and all components at the last.</summary>
    private static (double[][] Shown, double[] Last) Read(string path, int[] shown, Func<int, bool> kept, int steps)
    {
        // The header holds users' text, which may span lines; a row's numbers are the cells after its label.
        using var text = new StreamReader(path);
        string? Record()
        {
            string? line = text.ReadLine();
            while (line is not null && line.AsSpan().Count('"') % 2 == 1)
                line += text.ReadLine();
            return line?[(line.LastIndexOf('"') + 1)..];
        }

        var rows = new List<double[]>();
        string[] cells = [];
        Record();
        for (int t = 0; t < steps && Record() is { } line; t++)
        {
            if (!kept(t))
                continue;
            cells = line.Split(',');
            rows.Add([.. shown.Select(i => double.Parse(cells[i + 1], CultureInfo.InvariantCulture))]);
        }

        return ([.. rows], [.. cells.Skip(1).Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))]);
    }
}
