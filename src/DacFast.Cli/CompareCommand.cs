using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Cluster;
using DacFast.Harness.Reports;
using DacFast.Harness.Settings;
using DacFast.Harness.Studies;

namespace DacFast.Cli;

internal static class CompareCommand
{
    public static Command Create(Host host)
    {
        Command command = new Command(
            "compare",
            "Run filters over a grid of settings, and compare their time and error. Models, sizes, filters, threads and tuning options take lists."
        )
            .Word("DATA", "A data file to use in place of simulated data", optional: true)
            .Value("model", "M", $"{Flags.ModelHelp} [chain]")
            .Value("dim", "32,256", "Dimensions, or 8x8 for a lattice")
            .Value("particles", "100,1000", "Numbers of particles")
            .Value(
                "filter",
                "a,b",
                $"Among {string.Join(", ", Filter.Names)} [dac-local,dac-adaptive,guided,bootstrap]"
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
    public static CellResult[] Report(string[] folders, string output, Host host)
    {
        (CellResult[] cells, string[] warnings) = StudyReport.Write(folders, output);
        host.Print(StudyTables.Results(cells, brief: true));
        host.Print(StudyTables.Answers(cells));
        foreach (string warning in warnings)
            host.Warn(warning);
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
        string[] keys =
        [
            "model",
            "dim",
            "particles",
            "filter",
            "threads",
            "steps",
            "repeats",
            "burn-in",
            "time-limit",
            "seed",
            .. Tuning.All.Select(tuning => tuning.Name),
        ];
        Dictionary<string, string[]> flags = keys.Where(key => parsed.Text(key) is not null)
            .ToDictionary(
                key => key,
                key =>
                    key == "model" && File.Exists(parsed.Text(key))
                        ? [parsed.Text(key)!]
                        : Parse.List(key, parsed.Text(key)!)
            );
        if (parsed.Assignments() is { Length: > 0 } set)
            flags["set"] = set;
        if (parsed.Data() is { } data)
            flags["data"] = [data];

        using var study = new Study(flags, parsed.Text("study"), parsed.ReadOptions(host));
        string folder = parsed.Text("out")
            ?? Path.Combine("dacfast-results", $"{StudyManifest.Of(study).Fingerprint()}-{Machine.BuildId}");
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

        if (!host.IsFirstRank || parsed.Has("no-report") || ResultStore.Read(folder, required: false).Length == 0)
            return App.Done;
        CellResult[] cells = Report([folder], folder, host);

        return cells.All(cell => cell.Runs.Length == 0) && cells.Any(cell => cell.Skip?.Skipped == CostEstimate.Failed)
            ? App.Failed
            : App.Done;
    }

    private static int ShowEstimate((Cell Cell, int Runs, CostEstimate Cost)[] cells, double limit, Host host)
    {
        host.Print(
            new TextTable(
                ["cell", "runs", "time a run", "memory MB"],
                [
                    .. cells.Select(row =>
                        new[]
                        {
                            $"{row.Cell}{(row.Cell.Threads is { } threads ? $" threads={threads}" : "")}",
                            $"{row.Runs}",
                            row.Cost.Obstacle?.Status
                                ?? TextTable.Seconds(row.Cost.Seconds)
                                    + (row.Cost.Seconds > limit ? ", over the limit" : ""),
                            TextTable.Number(row.Cost.Bytes / 1e6),
                        }
                    ),
                ],
                1
            )
        );
        double total = cells.Sum(row => row.Cost.Seconds > limit ? limit : row.Runs * row.Cost.Seconds);
        double memory = cells
            .Where(row => row.Cost.Obstacle is null)
            .Select(row => row.Cost.Bytes)
            .DefaultIfEmpty()
            .Max();
        host.Print(
            $"{cells.Where(row => row.Cost.Obstacle is null).Sum(row => row.Runs)} runs to do: about {TextTable.Seconds(total)} of filtering, and {TextTable.Number(memory / 1e6)} MB of memory at most. Set-up, exact answers and scoring come on top."
        );
        return App.Done;
    }
}
