using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Filtering;
using DacFast.Harness.Reports;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;

namespace DacFast.Cli;

internal static class FilterCommand
{
    public static Command Create(Host host)
    {
        Command command = new Command("filter", "Filter a data file, and write estimates and a report.")
            .Word("DATA", "A table with a row for each step, a .npy array, or - for standard input")
            .Value("model", "M", Flags.ModelHelp, required: true)
            .Value("filter", "F", $"{string.Join(", ", Filter.Names)} [{Catalogue.Default.Name}]")
            .Value("particles", "N", "Particles or ensemble members [1000]")
            .Value("out", "DIR", "Folder for the results [dacfast-filter]")
            .Value("dim", "D", "The dimension, or 8x8 for a lattice [the number of columns]")
            .Value("quantiles", "0.05,0.5,0.95", "Also write these quantiles of every component")
            .Switch("save-particles", "Also write the last step's particles")
            .Value("checkpoint-every", "seconds", "Time between checkpoints [300]")
            .Switch("restart", "Discard a checkpoint in place of resuming from it")
            .Running()
            .Tunings()
            .Reading();
        command.SetAction(parsed => Run(parsed, host));
        return command;
    }

    private static int Run(ParseResult parsed, Host host)
    {
        Session session = host.Start(parsed.Has("mpi"), parsed.Text("threads"));
        string filter = Tuning.KnownFilter(parsed.Text("filter") ?? Catalogue.Default.Name);
        string folder = parsed.Text("out") ?? "dacfast-filter";
        var options = new FilterOptions
        {
            Particles = Parse.Count("particles", parsed.Text("particles") ?? "1000", 2),
            Seed = Parse.Seed(parsed.Text("seed") ?? "1"),
            Threads = parsed.Threads(),
        };
        foreach (Tuning tuning in Tuning.All.Where(tuning => parsed.Text(tuning.Name) is not null))
        {
            options = InputException.Guard("", () => tuning.Apply(options, parsed.Text(tuning.Name)!).Validated());
            if (!tuning.Concerns(filter))
                host.Warn($"--{tuning.Name} has no effect on {filter}");
        }

        double[] quantiles = parsed.Text("quantiles") is { } list
            ? [.. Parse.List("quantiles", list).Select(Probability).Distinct()]
            : [];
        double interval = Parse.Real("checkpoint-every", parsed.Text("checkpoint-every") ?? "300");
        if (interval is < 0 or > 1e9)
            throw new InputException("checkpoint-every must be from 0 to 1e9 seconds");

        ReadOptions reading = parsed.ReadOptions(host);
        using Series data = Series.Open(parsed.Data()!, reading);
        Problem problem = ModelCatalogue.Load(
            parsed.Text("model")!,
            parsed.Text("dim"),
            parsed.Assignments(),
            data,
            reading
        );
        using var run = new FilterRun(
            new FilterJob(data, problem, filter, options, folder)
            {
                Quantiles = quantiles,
                SaveParticles = parsed.Has("save-particles"),
                CheckpointEvery = TimeSpan.FromSeconds(interval),
                Restart = parsed.Has("restart"),
            },
            session
        );
        if (run.Run() is not { } summary)
            return App.Signalled + run.Signal;

        host.Print(
            $"{filter} on {problem.Name}, d = {problem.Shape}: {summary.Steps} steps in {TextTable.Seconds(summary.FilterSeconds)}"
        );
        host.Print($"log-likelihood: {summary.LogLikelihood:F4}");
        host.Print(TextTable.Of(summary.Levels).Trimmed());
        host.Print(
            $"estimates in {Path.Combine(folder, "mean.csv")} and variance.csv; report in {Path.Combine(folder, "report.html")}"
        );
        return App.Done;
    }

    private static double Probability(string text) =>
        Parse.Real("a quantile", text) is > 0 and < 1 and var value
            ? value
            : throw new InputException($"a quantile must lie between 0 and 1, not {text}");
}
