using DacFast.Harness.Results;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Harness.Reports;

/// <summary>Writes a study's <c>report.html</c>, its figures and its exports.</summary>
internal static class StudyReport
{
    private const string ReportFile = "report.html";

    /// <summary>
    /// Refuses a folder in which the report would replace an input, or a file of anything but a study.
    /// </summary>
    public static void RequireRoom(string output, IEnumerable<string> inputs)
    {
        string[] paths = [.. Exports.FileNames.Append(ReportFile).Select(name => Path.Combine(output, name))];
        Files.RequireNoInputAmong(paths, inputs);
        Signatures.RequireOursOrAbsent(paths);
        if (
            File.Exists(Path.Combine(output, "summary.json"))
            && File.Exists(paths[^1])
            && ResultFiles.Manifest(output) is null
        )
            throw new InputException(
                $"{output} holds the report of a filtering run, which this one would replace; use another --out"
            );
    }

    /// <param name="folders">
    /// Result folders, oldest first. The report is about the last, and plots the history of all.
    /// </param>
    /// <returns>The cells of the last folder, and the warnings in the report.</returns>
    public static (CellResult[] Cells, string[] Warnings) Write(IReadOnlyList<string> folders, string output)
    {
        RequireRoom(output, []);
        static string NameOf(string folder) =>
            Path.GetFileName(Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder)));
        (string Name, CellResult[] Cells)[] history =
        [
            .. folders.Select(folder => (NameOf(folder), CellResult.Of(ResultFiles.Read(folder)))),
        ];
        CellResult[] cells = history[^1].Cells;

        var page = new Page(ResultFiles.Manifest(folders[^1])?.Title ?? "DacFast study");
        page.Paragraph(Provenance([.. cells.SelectMany(cell => cell.Runs)]));

        if (StudyTables.Answers(cells) is { Rows.Count: > 0 } answers)
        {
            page.Section(
                "Which filter reaches a given error soonest",
                "Among the cells that were run, by medians over repeats. Relative MSE is the squared error of the "
                    + "mean over the true variance: N exact draws give 1/N."
            );
            page.Table(answers);
        }

        string[] warnings =
        [
            .. ResultFiles.Manifest(folders[^1])?.Warnings ?? [],
            .. folders.Select(StudyFolder.MissingRuns).OfType<string>(),
            .. CellResult.Warnings(cells),
        ];
        foreach (string warning in warnings)
            page.Warning(warning);
        if (history.Length > 1)
            page.Section(
                "History",
                "Medians in each folder of results, in the order given.",
                StudyCharts.History(history)
            );
        AddResults(page, cells);
        string figures = Path.Combine(output, "figures");
        Signatures.RequireOursOrAbsent(page.Figures.Select(figure => Path.Combine(figures, figure.Name + ".svg")));
        Files.CreateFolder(figures);
        foreach ((string name, Chart chart) in page.Figures)
            Files.WriteAtomically(Path.Combine(figures, name + ".svg"), chart.Svg(), durable: false);
        Exports.Write(output, cells);
        Files.WriteAtomically(Path.Combine(output, ReportFile), page.ToString());
        return (cells, warnings);
    }

    private static void AddResults(Page page, CellResult[] cells)
    {
        var charts = new StudyCharts(cells);
        page.Section(
            "Error against time",
            "Lower and further left is better. A line joins a filter's medians as N grows; boxes span the quartiles "
                + "of the repeats, and whiskers their range. Distances are taken at the last step.",
            charts.ErrorAgainstTime()
        );
        foreach (bool inDimension in new[] { true, false })
        {
            page.Section(
                inDimension ? "Scaling in dimension" : "Scaling in particles",
                "Exponents are slopes on logarithmic axes, fitted to all runs, with 95% intervals.",
                charts.Scaling(inDimension)
            );
            page.Table(StudyTables.Exponents(cells, inDimension));
        }

        page.Section("Speed-up against threads", "Threads change the time and nothing else.", charts.SpeedUp());
        page.Section("Error over time", "The mean over repeats at each step.", charts.ErrorOverTime());
        page.Section(
            "Permutations by tree level",
            "Level 1 lies just above the leaves. Mass at the cap means that merges missed their ESS target. "
                + "A filter that never needed more than two is left out.",
            charts.Theta()
        );
        page.Section(
            "Lattice means against the reference",
            "The filtering mean at the last step, at a corner and in the middle, as N grows.",
            charts.LatticeMeans()
        );
        page.Section("All results", "Medians over repeats. Times cover the steps alone.");
        page.Table(StudyTables.Results(cells));
    }

    private static string Provenance(RunRecord[] runs)
    {
        string List(Func<RunRecord, object?> field) =>
            string.Join(" and ", runs.Select(field).OfType<object>().Distinct().DefaultIfEmpty("unknown"));
        return runs.Length == 0
            ? "No cell gave a result."
            : $"{runs.Length} runs of {List(run => run.Steps)} steps. CPU: {List(run => run.Cpu)}, "
                + $"{List(run => run.InstructionSet)}. Threads: {List(run => run.Threads)}. "
                + $"DacFast {List(run => run.Version)}, commit {List(run => run.ShortCommit)}, "
                + $"{List(run => run.Runtime)}.";
    }
}
