using DacFast.Execution;
using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Reports;
using DacFast.Harness.Results;
using DacFast.Harness.Runs;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;

namespace DacFast.Cli;

/// <summary>
/// The commands that run one filter over data: <c>filter</c>, <c>smooth</c>, <c>forecast</c> and <c>fit</c>.
/// </summary>
internal static class FilterCommand
{
    public static Command Create(RunKind kind, Host host)
    {
        Command command = Own(kind)
            .Word("DATA", "A table with a row for each step, a .npy array, a NetCDF file, or - for standard input")
            .Value("model", "M", Flags.ModelHelp, required: true)
            .Value("filter", "F", $"{string.Join(", ", Catalogue.Choices)} [{DefaultFilter(kind)}]")
            .Value("particles", "N", "Particles or ensemble members [1000]")
            .Value("out", "DIR", $"Folder for the results [{DefaultFolder(kind)}]")
            .Value("dim", "D", "The dimension, or 8x8 for a lattice [the number of columns]")
            .Value("quantiles", "0.05,0.5,0.95", "Also write these quantiles of every component")
            .Value("format", "csv|npy|netcdf", "The format of the tables of estimates [csv]")
            .Switch("save-particles", "Also write the last step's particles")
            .Value("checkpoint-every", "seconds", "Time between checkpoints [300]")
            .Switch("restart", "Discard a checkpoint in place of resuming from it")
            .Running()
            .Tunings()
            .Reading();
        command.SetAction(parsed => Run(kind, parsed, host));
        return command;
    }

    private static Command Own(RunKind kind) =>
        kind switch
        {
            RunKind.Smooth => new Command("smooth", "Estimate every state from all of the data.").Value(
                "draws",
                "K",
                "Also write this many whole paths [0]"
            ),
            RunKind.Forecast => new Command("forecast", "Forecast the states and readings past the data.").Value(
                "ahead",
                "K",
                "Steps past the data",
                required: true
            ),
            RunKind.Fit => new Command("fit", "Estimate a model's parameters by maximum likelihood.").Value(
                "free",
                "a,b",
                "The parameters to estimate [all that are not fixed]"
            ),
            _ => new Command("filter", "Filter a data file, and write estimates and a report."),
        };

    private static string DefaultFilter(RunKind kind) =>
        kind == RunKind.Filter ? Catalogue.Default.Name : Catalogue.Auto;

    private static string DefaultFolder(RunKind kind) => $"dacfast-{kind}".ToLowerInvariant();

    private static int Run(RunKind kind, ParseResult parsed, Host host)
    {
        Session session = host.Start(parsed.Has("mpi"), parsed.Text("threads"));
        string filter = TuningFlag.KnownFilter(parsed.Text("filter") ?? DefaultFilter(kind));
        int ahead = parsed.Text("ahead") is { } steps ? Parse.Count("ahead", steps) : 0;
        int draws = Parse.Count("draws", parsed.Text("draws") ?? "0", 0);
        FilterOptions options = Options(parsed);
        double[] quantiles = parsed.Text("quantiles") is { } list
            ? [.. Parse.List("quantiles", list).Select(Parse.Probability).Distinct()]
            : [];
        TimeSpan interval = CheckpointInterval(parsed);

        ReadOptions reading = parsed.ReadOptions(host) with { Ahead = ahead };
        using Series data = ModelCatalogue.OpenData(parsed.Data()!, [parsed.Text("model")!], reading);
        Problem problem = ModelCatalogue.Load(
            parsed.Text("model")!,
            parsed.Text("dim"),
            parsed.Assignments(),
            data,
            reading
        );
        string[]? free = parsed.Text("free") is { } names ? FreeNames(names, parsed.Text("model")!) : null;
        Series all = ahead > 0 ? data.Extended(ahead) : data;
        if (ahead > 0)
            problem.Check(all);
        Communicator sharing = kind is RunKind.Filter or RunKind.Forecast ? session.Ranks : Communicator.Single;
        string folder = parsed.Text("out") ?? DefaultFolder(kind);
        (filter, string? reason) = Choose(filter, problem, options with { Ranks = sharing }, folder, parsed, session);
        var job = new FilterJob(all, problem, filter, options, folder)
        {
            Kind = kind,
            Format = Parse.Choice<ResultFormat>("format", parsed.Text("format") ?? "csv"),
            Ahead = ahead,
            Draws = draws,
            Free = free,
            FilterReason = reason,
            Quantiles = quantiles,
            SaveParticles = parsed.Has("save-particles"),
            CheckpointEvery = interval,
            Restart = parsed.Has("restart"),
        };

        using var run = new FilterRun(job, session, (summary, folder, fan) =>
            FilterReport.Render(job, summary, folder, fan)
        );
        WarnOfUnusedFlags(job, run.Filter, parsed, session);
        if (run.Run() is not { } finished)
            return App.Signalled + run.Signal;
        if (kind == RunKind.Filter && parsed.Text("filter") is null)
            PointToBetterFilter(job, session);
        Show(job, finished, host);
        return App.Done;
    }

    private static void WarnOfUnusedFlags(FilterJob job, Filter filter, ParseResult parsed, Session session)
    {
        if (job.Kind == RunKind.Smooth && parsed.Text("checkpoint-every") is not null)
            session.Warn(
                DiagnosticCode.SettingUnused,
                "--checkpoint-every has no effect on smooth, which starts again if it is stopped"
            );
        string method = filter.Method!.Name;
        IEnumerable<TuningFlag> given = TuningFlag.All.Where(tuning => parsed.Text(tuning.Name) is not null);
        foreach (TuningFlag tuning in given.Where(tuning => !tuning.Concerns(method)))
        {
            if (tuning.Setting != FilterSetting.Correction || !tuning.Concerns(job.Filter))
                session.Warn(DiagnosticCode.SettingUnused, $"--{tuning.Name} has no effect on {method}");
        }
    }

    private static void PointToBetterFilter(FilterJob job, Session session)
    {
        (string best, string reason) = Choice.Auto(
            job.Problem.Model,
            job.Options with
            {
                Ranks = session.Ranks,
            },
            job.SaveParticles
        );
        if (!Catalogue.Find(best).Samples(job.Problem.Model))
            session.Note($"--filter auto would run {best}, which is more accurate here: {reason}");
    }

    /// <summary>Resolves <c>auto</c>, and returns the reason for its choice.</summary>
    private static (string Filter, string? Reason) Choose(
        string asked,
        Problem problem,
        FilterOptions options,
        string folder,
        ParseResult parsed,
        Session session
    )
    {
        (string Filter, string? Reason) chosen = (asked, null);
        if (asked == Catalogue.Auto)
        {
            chosen = Choice.Auto(problem.Model, options, parsed.Has("save-particles"));
            var checkpoint = new Checkpoint(Path.Combine(ResultFolder.Partial(folder), Checkpoint.FileName));
            if (!parsed.Has("restart") && checkpoint.SavedFilter() is { } saved && saved != chosen.Filter)
                chosen = (TuningFlag.KnownFilter(saved), Checkpoint.ResumedReason);
            session.Note($"auto chose {chosen.Filter}: {chosen.Reason}");
        }

        return chosen;
    }

    private static FilterOptions Options(ParseResult parsed)
    {
        var options = new FilterOptions
        {
            Particles = Parse.Count("particles", parsed.Text("particles") ?? "1000", 2),
            Seed = Parse.Seed(parsed.Text("seed") ?? "1"),
            Threads = parsed.Threads(),
        };
        foreach (TuningFlag tuning in TuningFlag.All.Where(tuning => parsed.Text(tuning.Name) is not null))
            options = InputException.Guard("", () => tuning.Apply(options, parsed.Text(tuning.Name)!).Validated());

        return options;
    }

    private static string[] FreeNames(string list, string model)
    {
        string[] names = Parse.List("free", list);
        string[] known = [.. ModelCatalogue.ParameterNames(model)];
        return names.Except(known).FirstOrDefault() is { } unknown
            ? throw InputException.Unknown("parameter", unknown, known, model)
            : names;
    }

    private static TimeSpan CheckpointInterval(ParseResult parsed)
    {
        double seconds = Parse.Real("checkpoint-every", parsed.Text("checkpoint-every") ?? "300");
        return seconds is >= 0 and <= 1e9
            ? TimeSpan.FromSeconds(seconds)
            : throw new InputException("checkpoint-every must be from 0 to 1e9 seconds");
    }

    private static void Show(FilterJob job, Summary summary, Host host)
    {
        Dictionary<string, TableFormat> tables = job.Formats();
        string PathOf(string table) => Path.Combine(job.Folder, tables[table].FileName);
        string means = PathOf(ResultFolder.MeanFile);
        string report = Path.Combine(job.Folder, ResultFolder.ReportFile);
        host.Print(
            $"{job.Filter} on {job.Problem.Name}, d = {job.Problem.Shape}: "
                + $"{summary.Steps} steps in {Display.Seconds(summary.FilterSeconds)}"
        );
        if (summary.Parameters is { } parameters)
            host.Print(FitSection.Estimates(parameters));
        host.Print($"log-likelihood: {summary.LogLikelihood:F4}" + (summary.Aic is { } aic ? $"; AIC: {aic:F2}" : ""));
        if (summary.Calibration is { } calibration)
            host.Print($"readings inside their 95% forecast intervals: {100 * calibration.Coverage:F1}%");
        host.Print(TextTable.Of(summary.Levels).Trimmed());
        if (job.Kind == RunKind.Fit)
            host.Print($"fitted model in {Path.Combine(job.Folder, ResultFolder.ModelFile)}");
        if (job.Kind == RunKind.Forecast)
            host.Print($"readings in {PathOf(ResultFolder.ReadingsPrefix + ResultFolder.MeanFile)}");
        host.Print($"estimates in {means} and {tables[ResultFolder.VarianceFile].FileName}; report in {report}");
    }
}
