using DacFast.Harness;
using DacFast.Harness.Reports;
using DacFast.Harness.Results;
using DacFast.Harness.Settings;
using DacFast.Harness.Statistics;
using DacFast.IO.Text;

namespace DacFast.Cli;

/// <summary>The commands that work on folders of results.</summary>
internal static class ResultCommands
{
    public static Command Report(Host host)
    {
        var folders = new Argument<string[]>("DIR")
        {
            Description = "Folders of results, oldest first",
            Arity = ArgumentArity.OneOrMore,
        };
        Command command = new Command(
            "report",
            "Write a study's report, figures and exports. Several folders add their history."
        )
        {
            folders,
        }.Value("out", "DIR", "Where to write [the last folder]");
        command.SetAction(parsed =>
        {
            string output = parsed.Text("out") ?? parsed.GetRequiredValue(folders)[^1];
            CompareCommand.Report(parsed.GetRequiredValue(folders), output, host);
            return App.Done;
        });
        return command;
    }

    public static Command Regress(Host host)
    {
        Command command = new Command("regress", "Compare two studies cell by cell. Exits with 1 on a regression.")
            .Word("BASE_DIR", "The earlier results")
            .Word("NEW_DIR", "The later results")
            .Thresholds();
        command.SetAction(parsed =>
            Judge(
                parsed.GetRequiredValue<string>("BASE_DIR"),
                parsed.GetRequiredValue<string>("NEW_DIR"),
                Thresholds(parsed),
                host
            )
        );
        return command;
    }

    public static Command Duel(Host host)
    {
        var study = new Argument<string[]>("FLAGS")
        {
            Description = "After --, the flags of compare that define the study",
            Arity = ArgumentArity.ZeroOrMore,
        };
        Command command = new Command(
            "duel",
            "Run one study under two binaries in alternation, then compare them as regress does."
        )
            .Word("BASE", "The earlier binary")
            .Word("NEW", "The later binary")
            .Value("rounds", "R", "Repeats of each cell [10]")
            .Value("out", "DIR", "Folder for both sets of results", required: true)
            .Thresholds();
        command.Arguments.Add(study);
        command.SetAction(parsed =>
        {
            Session session = host.Start(useMpi: false);
            (double, double) least = Thresholds(parsed);
            (string before, string after) = Harness.Studies.Duel.Run(
                parsed.GetRequiredValue<string>("BASE"),
                parsed.GetRequiredValue<string>("NEW"),
                Parse.Count("rounds", parsed.Text("rounds") ?? "10"),
                parsed.Text("out")!,
                parsed.GetValue(study) ?? [],
                session
            );
            return session.Signal() > 0 ? App.Signalled + session.Signal() : Judge(before, after, least, host);
        });
        return command;
    }

    private static Command Thresholds(this Command command) =>
        command
            .Value("least-time", "share", $"The least slowdown that matters [{Regression.LeastTime}]")
            .Value("least-error", "share", $"The least rise in error that matters [{Regression.LeastError}]");

    private static (double Time, double Error) Thresholds(ParseResult parsed) =>
        (
            Parse.Positive("least-time", parsed.Text("least-time") ?? $"{Regression.LeastTime}"),
            Parse.Positive("least-error", parsed.Text("least-error") ?? $"{Regression.LeastError}")
        );

    private static int Judge(string before, string after, (double Time, double Error) least, Host host)
    {
        var result = new Regression(ResultFiles.Read(before), ResultFiles.Read(after), least.Time, least.Error);
        string[] header = ["cell", "measure", "verdict", "base", "new", "new / base [95%]", "adjusted p"];
        host.Print(new TextTable(header, [.. result.Changes.Select(RowOf)], 3));
        foreach (CellResult cell in result.Broken)
            host.Print(
                $"REGRESSION: {cell.Key} ran in the base, and is now marked {cell.Skip!.Skipped}: {cell.Skip.Reason}"
            );
        host.Warn(result.Notes.Concat(new[] { before, after }.Select(StudyFolder.MissingRuns).OfType<string>()));
        int untold = result.Changes.Count(change => change.Verdict == Verdict.TooFewRepeats);
        string found = result.Count == 0 ? "no regressions" : Wording.Count(result.Count, "regression");
        string caveat = untold > 0 ? $", {untold} of them with too few repeats to tell" : "";
        host.Print($"{found} found in {result.Changes.Length} comparisons{caveat}");
        return result.Count > 0 ? App.Regressed : App.Done;
    }

    private static string[] RowOf(Change change)
    {
        Func<double, string> show = change.Measure == "time" ? Display.Seconds : Display.Number;
        string verdict = change.Verdict switch
        {
            Verdict.Worse => "REGRESSION",
            Verdict.Better => "better",
            Verdict.TooFewRepeats => "too few repeats",
            Verdict.Inconclusive => "inconclusive",
            _ => "no change",
        };
        return
        [
            $"{change.Key}",
            change.Measure,
            verdict,
            show(change.Base),
            show(change.New),
            TextTable.Interval(change.Ratio),
            Display.Number(change.PValue),
        ];
    }
}
