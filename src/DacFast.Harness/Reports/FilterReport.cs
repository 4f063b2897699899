using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.Harness.Runs;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.Harness.Reports;

/// <summary>
/// The <c>report.html</c> of one filtering run. It is drawn from the finished tables, thinned as they stream past, so
/// neither a long series nor a resumed run needs anything more.
/// </summary>
internal sealed class FilterReport
{
    private const int MostPoints = 400;
    private const int MostSites = 4096;

    private readonly FilterJob job;
    private readonly Summary summary;

    /// <summary>The components that get a panel.</summary>
    private readonly int[] shown;

    /// <summary>The steps that the tables have: those ahead for a forecast, and otherwise those of the data.</summary>
    private readonly int rows;

    /// <summary>One step in this many is drawn, the last among them.</summary>
    private readonly int stride;
    private readonly ThinnedTable means;
    private readonly ThinnedTable variances;

    /// <summary>At each drawn step, its time and each panel's reading.</summary>
    private readonly (string Label, double[] Values)[] data;

    private FilterReport(FilterJob job, Summary summary, string folder)
    {
        this.job = job;
        this.summary = summary;
        shown = Fan.Spread(summary.Dim);
        rows = job.Ahead > 0 ? job.Ahead : summary.Steps;
        stride = (rows + MostPoints - 1) / MostPoints;
        means = ThinnedTable.Read(job, folder, ResultFolder.MeanFile, shown, IsDrawn);
        variances = ThinnedTable.Read(job, folder, ResultFolder.VarianceFile, shown, IsDrawn);
        StateSpaceModel model = Problem.Model.Copy();
        if (summary.Parameters is { } fitted)
            model.SetParameters(
                fitted.Aggregate(model.Source!.Parameters, (known, pair) => known.With(pair.Key, pair.Value.Estimate))
            );
        int skipped = job.Data.StepCount - rows;
        (string, double[]) Drawn(Step step, int t)
        {
            model.EnterStep(t, step.Inputs, step.Values);
            return (step.Label, Array.ConvertAll(shown, i => OwnReading(model.Observation, step, i)));
        }

        data =
        [
            .. job.Steps()
                .Index()
                .Where(step => step.Index >= skipped && IsDrawn(step.Index - skipped))
                .Select(step => Drawn(step.Item, step.Index)),
        ];
    }

    private Problem Problem => job.Problem;

    public static string Render(FilterJob job, Summary summary, string folder, Fan fan) =>
        new FilterReport(job, summary, folder).Render(fan);

    private string Render(Fan fan)
    {
        string title = job.Kind switch
        {
            RunKind.Smooth => "Smoothed estimates for",
            RunKind.Forecast => "Forecast from",
            RunKind.Fit => "Fit to",
            _ => "Filtered estimates for",
        };
        var page = new Page($"{title} {Path.GetFileName(summary.Data)}");
        string particles = Catalogue.Find(summary.Filter).Samples(Problem.Model)
            ? $" with {summary.Particles} particles"
            : "";
        page.Paragraph(
            $"{summary.Steps} steps of {Problem.Name} in {Wording.Count(summary.Dim, "dimension")}, "
                + $"filtered by {summary.Filter}{particles}"
                + $" in {Display.Seconds(summary.FilterSeconds)}. Log-likelihood: {summary.LogLikelihood:F2}."
        );
        if (summary.FilterReason is { } reason)
            page.Paragraph($"That filter was chosen because {reason}.");
        if (summary.MethodReason is { } why)
            page.Paragraph($"It ran {summary.Method}, because {why}.");
        foreach (string warning in summary.Warnings)
            page.Warning(warning);
        if (summary.Parameters is not null)
            FitSection.Add(page, summary);
        if (job.Ahead > 0)
            FanSection.Add(page, job, fan);
        page.Section("Map", $"At the last step, {data[^1].Label}.", Maps());
        string[] names = Problem.Names;
        page.Section(
            job.Ahead > 0 ? "Forecasts of the states" : "Data and estimates",
            PanelsCaption(),
            shown.Select((i, k) => Panel(names[i], k))
        );
        if (summary.Calibration is { } calibration)
            CalibrationSection.Add(page, calibration, summary.Steps);
        AddDiagnostics(page);
        return page.ToString();
    }

    private bool IsDrawn(int step) => (rows - 1 - step) % stride == 0;

    /// <summary>What a reading that sees this component alone says of it, or NaN if there is none.</summary>
    private static double OwnReading(Observation observation, Step step, int component)
    {
        int j = observation
            .Readers.ColumnsOf([component])
            .FirstOrDefault(reading => observation.Matrix.Columns(reading).Length == 1, -1);
        if (j < 0)
            return double.NaN;
        var own = new Reading(step.Values[j], 1 / observation.Noise.Scales[j], observation.Family.Shape(j));
        if (observation.Family.OnlyBounds(own))
            return double.NaN;
        return (observation.Family.OnPredictorScale(own) - observation.Offset[j]) / observation.Matrix[j, component];
    }

    private string PanelsCaption()
    {
        string scale = Problem.Model.Observation.Family.ScaleDescription is { } how ? $" {how}" : "";
        string some =
            shown.Length < summary.Dim
                ? $" These are {shown.Length} of the {summary.Dim} components; the tables beside this "
                    + "page hold them all."
                : "";
        string thinned = stride > 1 ? $" One step in {stride} is drawn." : "";
        string given =
            job.Smooths && summary.Smoothed != false ? "all the data"
            : job.Ahead > 0 ? "the data"
            : "the data up to each step";
        Family family = Problem.Model.Observation.Family;
        string bounds =
            family.IsBounded ? " Counts of none or all have no place on it, and are left out."
            : family.IsLogConcave ? " Zeros have no place on it, and are left out."
            : "";
        string dots = job.Ahead > 0 ? "" : $" Readings of one component alone are drawn on its scale{scale}.{bounds}";
        return $"The mean given {given}, with a band of two standard deviations.{dots}{some}{thinned}";
    }

    private Chart Panel(string name, int k)
    {
        string Label(double at) => at > -0.5 && at < data.Length - 0.5 ? data[(int)Math.Round(at)].Label : "";
        (double, double, double) Band(double[] row, int t)
        {
            double half = 2 * Math.Sqrt(variances.Shown[t][k]);
            return (t, row[k] - half, row[k] + half);
        }

        return new Chart(name, new Scale(job.Data.TimeName, Format: Label, Whole: true), new Scale("state"))
            .Band("95% band", 0, [.. means.Shown.Select(Band)])
            .Line("mean", 0, means.Shown.Select((row, t) => ((double)t, row[k])), markers: false)
            .Dots("data", data.Select((step, t) => ((double)t, step.Values[k])));
    }

    private void AddDiagnostics(Page page)
    {
        const string Explanation =
            "By level of the tree, over all steps; level 0 is a weighting that pairs nothing. "
            + "A merge has collapsed when its ESS is below a twentieth of the particles.";
        page.Section("Diagnostics", summary.Levels.Length == 0 ? "This run weighted no particles." : Explanation);
        page.Table(TextTable.Of(summary.Levels).Trimmed());
        IEnumerable<string[]> settings =
            from pair in summary.Settings
            where pair.Value.Length > 0
            orderby pair.Key
            select new[] { pair.Key, pair.Value };
        page.Table(new TextTable(["setting", "value"], [.. settings], 2));
        page.Paragraph(
            $"DacFast {summary.Version}, {summary.Runtime}, on {summary.Cpu} with {summary.InstructionSet}. Threads: "
                + $"{summary.Threads}."
        );
    }

    private Chart[] Maps()
    {
        if (Problem.Map is not [var xs, var ys, ..])
            return [];
        bool grid = Problem.Shape.Contains('x', StringComparison.Ordinal);
        double excess = (double)xs.Length / MostSites;
        int thinning = (int)Math.Ceiling(grid ? Math.Sqrt(excess) : excess);
        bool IsMapped(int i) => grid ? xs[i] % thinning == 0 && ys[i] % thinning == 0 : i % thinning == 0;
        int[] sites = [.. Enumerable.Range(0, xs.Length).Where(IsMapped)];
        (Scale across, Scale up) = MapScales(grid);
        double aspect = Problem.IsGeographic ? Math.Max(0.1, double.CosPi(ys.Average() / 180)) : 1;

        Chart Map(string name, double[] values) =>
            new Chart(name, across, up).Map(
                name.ToLowerInvariant(),
                [.. sites.Select(i => (xs[i], ys[i], values[i]))],
                grid,
                aspect
            );
        return [Map("Mean", means.Last()), Map("Standard deviation", Array.ConvertAll(variances.Last(), Math.Sqrt))];
    }

    private (Scale Across, Scale Up) MapScales(bool grid)
    {
        if (grid)
            return (
                new Scale("column", Format: x => $"{x + 1}", Whole: true),
                new Scale("row", Format: y => $"{1 - y}", Whole: true)
            );
        return Problem.IsGeographic
            ? (new Scale("longitude"), new Scale("latitude"))
            : (new Scale("x"), new Scale("y"));
    }
}
