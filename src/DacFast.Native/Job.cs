using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Runs;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;

namespace DacFast.Native;

/// <summary>What a handle of the C interface stands for: settings, a run or a stepping filter, and results.</summary>
internal sealed class Job : IDisposable
{
    /// <summary>The caller's progress function is called at most this often, in milliseconds.</summary>
    private const int Pause = 50;

    private static readonly string[] Commands = ["filter", "smooth", "forecast", "fit", "simulate", "start"];

    private readonly List<Diagnostic> warnings = [];
    private Stepper? stepper;

    public JobInputs Inputs { get; } = new();

    public JobResults Results { get; private set; } = new();

    /// <summary>Takes what is being done, how much is done and of how much. Returns true to stop.</summary>
    public Func<string, int, int, bool>? Progress { get; set; }

    private Stepper Stepping => stepper ?? throw new InputException("there is no filter to step; run start first");

    /// <exception cref="OperationCanceledException">The progress function asked to stop.</exception>
    public void Run(string command)
    {
        if (!Commands.Contains(command))
            throw InputException.Unknown("command", command, Commands);
        warnings.Clear();
        stepper?.Dispose();
        stepper = null;
        Results = new JobResults();
        ReadOptions reading = Inputs.Reading(Warn);
        using MemorySeries? data = command is "simulate" or "start"
            ? null
            : new MemorySeries(Inputs.Data ?? throw new InputException("there is no array named data"), reading);
        Problem problem = ModelCatalogue.Load(Inputs.Model, Inputs["dim"], Inputs.List("set"), data, reading);
        Results.Put("names", problem.Names);
        Results.Put("reading-names", data?.Columns ?? problem.SimulatedNames);
        if (data is not null)
            Analyse(Parse.Choice<RunKind>("command", command), problem, data);
        else if (command == "simulate")
            Simulate(problem);
        else
            Show(stepper = new Stepper(problem, Choose(problem).Name, Inputs.Options()));
    }

    public void Step(ReadOnlySpan<double> readings)
    {
        Stepping.Step(readings);
        Show(Stepping);
    }

    public void Save(string path) => Stepping.Save(path);

    public void Restore(string path)
    {
        Stepping.Restore(path);
        Show(Stepping);
    }

    public void Dispose()
    {
        stepper?.Dispose();
        Inputs.Dispose();
    }

    private void Warn(DiagnosticCode code, string message)
    {
        if (!warnings.Any(found => found.Message == message))
            warnings.Add(new Diagnostic(code, message));
    }

    private (string Name, string? Reason) Choose(Problem problem)
    {
        string asked = TuningFlag.KnownFilter(Inputs["filter"] ?? Catalogue.Auto);
        (string Name, string? Reason) chosen =
            asked == Catalogue.Auto ? Choice.Auto(problem.Model, Inputs.Options()) : (asked, null);
        foreach (
            TuningFlag tuning in TuningFlag.All.Where(tuning =>
                Inputs[tuning.Name] is not null && !tuning.Concerns(chosen.Name)
            )
        )
            Warn(DiagnosticCode.SettingUnused, $"{tuning.Name} has no effect on {chosen.Name}");
        return chosen;
    }

    private void Show(Stepper running)
    {
        Filter filter = running.Filter;
        Results.Put("mean", filter.Mean.Length, filter.Mean.ToArray());
        Results.Put("variance", filter.Mean.Length, filter.Variance.ToArray());
        Results.Put("log-likelihood", 1, [filter.LogLikelihood]);
        Results.Put("steps", 1, [filter.Steps]);
        Results.Put("filter", [running.Name]);
        Results.Put("warnings", warnings.Select(found => found.Message).Concat(filter.Warnings));
    }

    private void Simulate(Problem problem)
    {
        var times = new List<string>();
        foreach (
            (Step step, double[] state) in problem.Simulate(
                Inputs.Options().Seed,
                Inputs.Count("steps", problem.Inputs.StepCount ?? 100, 1)
            )
        )
        {
            Results.Write("readings", step.Label, step.Values);
            Results.Write("states", step.Label, state);
            times.Add(step.Label);
        }

        Results.Put("times", times);
        Results.Put("warnings", warnings.Select(found => found.Message));
    }

    private void Analyse(RunKind kind, Problem problem, MemorySeries data)
    {
        int ahead = kind == RunKind.Forecast ? Parse.Count("ahead", Inputs["ahead"] ?? "1") : 0;
        Series all = ahead > 0 ? data.Extended(ahead) : data;
        if (ahead > 0)
            problem.Check(all);
        (string filter, string? reason) = Choose(problem);
        var job = new FilterJob(all, problem, filter, Inputs.Options(), Path.GetTempPath())
        {
            Kind = kind,
            FilterReason = reason,
            Ahead = ahead,
            Draws = kind == RunKind.Smooth ? Inputs.Count("draws", 0, 0) : 0,
            Free = Inputs["free"] is null ? null : Inputs.List("free"),
            Quantiles = [.. Inputs.List("quantiles").Select(Parse.Probability).Distinct()],
        };
        using var run = new FilterRun(job, Watch(), Results);
        Results.Take(run.Run() ?? throw new OperationCanceledException());
        Results.Put("times", all.Steps().Skip(ahead > 0 ? data.StepCount : 0).Select(step => step.Label));
        Results.Put("observations", 1, [data.SeenCount]);
        if (run.Free is { } free)
            Results.Put("bounds", 2, free.SelectMany(parameter => new[] { parameter.Lower, parameter.Upper }));
        Results.Put("rows", 1, data.Rows().Select(step => (double)step.Row));
    }

    private Session Watch()
    {
        long last = Environment.TickCount64;
        bool stops = false;
        void Report(string label, int done, int total)
        {
            if (Progress is null || stops || Environment.TickCount64 - last < Pause)
                return;
            stops = Progress(label, done, total);
            last = Environment.TickCount64;
        }

        return new Session
        {
            Warn = Warn,
            Warnings = warnings,
            Progress = Report,
            Signal = () => stops ? 2 : 0,
        };
    }
}
