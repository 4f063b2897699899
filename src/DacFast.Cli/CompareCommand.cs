using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Cluster;
using DacFast.Harness.Reports;
using DacFast.Harness.Results;
using DacFast.Harness.Settings;
using DacFast.Harness.Studies;

namespace DacFast.Cli;

internal static class CompareCommand
{
    public static Command Create(Host host)
    {
        Command command = new Command(
            "compare",
            "Run filters over a grid of settings, and compare their time and error. Models, sizes, filters, "
                + "threads and tuning options take lists."
        )
            .Word("DATA", "A data file to use in place of simulated data", optional: true)
            .Value(
                "model",
                "M",
                $"{Flags.ModelHelp} [{string.Join(',', Study.DefaultModels)}; with --dim or --set, the first]"
            )
            .Value("dim", "32,256", "Dimensions, or 8x8 for a lattice")
            .Value("particles", "100,1000", "Numbers of particles")
            .Value(
                "filter",
                "a,b",
                $"Among {string.Join(", ", Catalogue.Choices)} [{string.Join(',', Study.DefaultFilters)}]"
            )
            .Value("steps", "T", "Time steps [10, or all of the data]")
            .Value("repeats", "R", "Runs of each cell [5]")
            .Value("burn-in", "T", "First steps to leave out of the scores [0]")
            .Value("study", "FILE.toml", "Read the settings from a file; flags override it")
            .Value("shard", "K/OF", "Do only part K of OF")
            .Value("time-limit", "seconds", "Mark a cell as too costly when one run takes longer")
            .Switch("dry-run", "Estimate time and memory, and run nothing")
            .Switch("no-report", "Write the result lines only")
            .Value("out", "DIR", "Folder for the results; the same command resumes there [under dacfast-results]")
            .Running()
            .Tunings()
            .Reading();
        command.SetAction(parsed => Run(parsed, host));
        return command;
    }

    /// <summary>Writes the report of the last folder, and prints its tables and warnings.</summary>
    /// <param name="withBaselines">Whether to print the collapses of filters other than the default, which the report
    /// always has.</param>
    public static CellResult[] Report(string[] folders, string output, Host host, bool withBaselines = true)
    {
        (CellResult[] cells, string[] warnings) = StudyReport.Write(folders, output);
        host.Print(StudyTables.Results(cells, brief: true));
        host.Print(StudyTables.Answers(cells));
        IEnumerable<string> expected = CellResult.Collapses(
            cells.Where(cell => cell.Key.Filter != Catalogue.Default.Name)
        );
        host.Warn(withBaselines ? warnings : warnings.Except(expected));
        host.Print($"report: {Path.Combine(output, "report.html")}");
        return cells;
    }

    private static int Run(ParseResult parsed, Host host)
    {
        Session session = host.Start(
            parsed.Has("mpi"),
            parsed.Text("threads"),
            isShard: parsed.Text("shard") is not null
        );
        using var study = new Study(StudyFlags(parsed), parsed.Text("study"), parsed.ReadOptions(host));
        string folder = parsed.Text("out")
            ?? Path.Combine("dacfast-results", $"{study.Manifest().Fingerprint()}-{Machine.BuildId}");
        var runner = new StudyRunner(
            study,
            parsed.Text("shard") is { } shard ? Shard.Parse(shard) : Shard.Whole,
            Launch.Current.DefaultThreads(parsed.Has("mpi")),
            session
        );
        if (parsed.Has("dry-run"))
            return ShowEstimate([.. runner.Estimate(folder)], study.TimeLimit, host);

        if (!parsed.Has("no-report"))
            StudyReport.RequireRoom(folder, study.Sources);
        int signal = runner.Run(folder);
        if (session.Ranks.Any(signal > 0))
        {
            host.Note($"stopped; the finished runs are in {folder}, and the same command resumes");
            return App.Signalled + (signal > 0 ? signal : 15);
        }

        if (!host.IsFirstRank || parsed.Has("no-report") || ResultFiles.Read(folder, required: false).Length == 0)
            return App.Done;
        CellResult[] cells = Report([folder], folder, host, study.NamesFilters);

        return cells.All(cell => cell.Runs.Length == 0) && cells.Any(cell => cell.Skip?.Skipped == RunRecord.Failed)
            ? App.Failed
            : App.Done;
    }

    private static Dictionary<string, string[]> StudyFlags(ParseResult parsed)
    {
        var flags = new Dictionary<string, string[]>();
        foreach (string key in StudyKeys.OfGrids.Concat(StudyKeys.OfStudy).Except(["set", "data"]))
        {
            // The name of a file that exists is no list, whatever commas it has.
            if (parsed.Text(key) is { } text)
                flags[key] = key == "model" && File.Exists(text) ? [text] : Parse.List(key, text);
        }

        if (parsed.Assignments() is { Length: > 0 } set)
            flags["set"] = set;
        if (parsed.Data() is { } data)
            flags["data"] = [data];
        return flags;
    }

    private static int ShowEstimate((Cell Cell, int Runs, CostEstimate Cost)[] cells, double limit, Host host)
    {
        string Time(CostEstimate cost) =>
            cost.Obstacle?.Status ?? Display.Seconds(cost.Seconds) + (cost.Seconds > limit ? ", over the limit" : "");
        IEnumerable<string[]> rows = cells.Select(row =>
            new[]
            {
                $"{row.Cell}{row.Cell.ThreadsSuffix}",
                $"{row.Runs}",
                Time(row.Cost),
                Display.Number(row.Cost.Bytes / 1e6),
            }
        );
        host.Print(new TextTable(["cell", "runs", "time a run", "memory MB"], [.. rows], 1));

        var runnable = cells.Where(row => row.Cost.Obstacle is null).ToList();
        string time = Display.Seconds(cells.Sum(row => row.Cost.Seconds > limit ? limit : row.Runs * row.Cost.Seconds));
        string memory = Display.Number(runnable.Select(row => row.Cost.Bytes).DefaultIfEmpty().Max() / 1e6);
        host.Print(
            $"{runnable.Sum(row => row.Runs)} runs to do: about {time} of filtering, "
                + $"and {memory} MB of memory at most. Exact answers and scoring come on top."
        );
        return App.Done;
    }
}
