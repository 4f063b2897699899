using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using DacFast.Execution;
using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.Inference;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.Harness.Runs;

/// <summary>
/// Filters a series into a folder, with checkpoints; fits the model first, and smooths or forecasts after, if asked.
/// Every rank runs it, and rank 0 writes.
/// </summary>
internal sealed class FilterRun : IDisposable
{
    private readonly FilterJob job;
    private readonly Session session;
    private readonly Renderer render;
    private readonly Communicator ranks;

    private readonly Checkpoint checkpoint;
    private readonly string partial;
    private readonly FreeParameters? free;
    private Filter filter;
    private EstimateWriter estimates;
    private Calibration calibration;
    private Dictionary<string, string> settings;
    private string? methodReason;
    private List<Diagnostic> diagnostics = [];
    private Smoother? smoother;
    private FitResult? fit;
    private double? fitSeconds;

    /// <summary>Why a fit's states could not be smoothed, if they could not.</summary>
    private string? smoothingFailure;
    private ResultFolder? folder;
    private ResultTables? tables;

    /// <summary>Where the rows go: the tables on rank 0, or the caller's own.</summary>
    private IStepTables? rows;
    private double seconds;
    private double bytesSent;
    private int stepsRun;

    public FilterRun(FilterJob job, Session session, Renderer render)
    {
        this.render = render;
        this.job = job;
        this.session = session;
        ranks = session.Ranks;
        partial = ResultFolder.Partial(job.Folder);
        checkpoint = new Checkpoint(Path.Combine(partial, Checkpoint.FileName));
        FilterOptions options = job.Restart ? job.Options : checkpoint.Complete(job.Filter, job.Options);
        // Ranks share a fit's evaluations and not its filter, and smoothing needs the whole state in one place.
        Build(job.Problem.Model, options with { Ranks = job.Smooths ? Communicator.Single : ranks });
        if (job.Kind == RunKind.Fit)
            free = InputException.Guard(job.Problem.Name, () =>
                new FreeParameters(job.Problem.Model.Source?.Parameters ?? new Parameters([]), job.Free)
            );
        if (job.Kind == RunKind.Smooth && ranks.Size > 1)
            session.Warn(
                DiagnosticCode.RanksUnused,
                "smoothing does not spread over ranks, so one does it all; use threads"
            );
        if (job.SaveParticles && filter.ParticleCount == 0)
            throw new InputException($"{job.Filter} has no particles to save");
        if (job.SaveParticles)
            InputException.Guard("", () =>
                MemoryBudget.Require(
                    8.0 * filter.ParticleCount * filter.Mean.Length,
                    "--save-particles",
                    "use fewer particles"
                )
            );
    }

    /// <summary>A run that hands its rows to the caller. It writes no file, and so cannot be resumed.</summary>
    public FilterRun(FilterJob job, Session session, IStepTables rows)
        : this(job with { Restart = true }, session, (_, _, _) => "") => this.rows = rows;

    public Filter Filter => filter;

    /// <summary>The parameters that a fit estimates.</summary>
    public IReadOnlyList<Parameter>? Free => free?.Free;

    /// <summary>Makes the report's page from the summary and the folder that holds the finished tables.</summary>
    public delegate string Renderer(Summary summary, string folder, Fan fan);

    /// <summary>The signal that stopped the run, or 0.</summary>
    public int Signal { get; private set; }

    /// <summary>Returns the summary of a whole run, or null if a signal stopped it.</summary>
    /// <exception cref="RunException">A step failed. The steps before it are kept.</exception>
    public Summary? Run()
    {
        session.Signal(); // From here on a signal waits for a checkpoint.
        bool resumes = Claim();
        if (free is not null && !Fit(free, resumes))
            return null;
        Begin(resumes && !job.Smooths);
        if (methodReason is not null)
            session.Note($"{job.Filter} chose {filter.Method!.Name}: {methodReason}");
        bool isDone = job.Smooths ? ranks.Rank > 0 || Smooth() : FilterAll();
        if (job.Smooths && ranks.Any(!isDone))
        {
            Signal = Signal > 0 ? Signal : 15;
            return null;
        }

        return isDone ? Finish() : null;
    }

    public void Dispose()
    {
        smoother?.Dispose();
        tables?.Dispose();
        folder?.Dispose();
        filter.StopThreads();
    }

    [MemberNotNull(nameof(filter), nameof(estimates), nameof(calibration), nameof(settings))]
    private void Build(StateSpaceModel model, FilterOptions options)
    {
        filter = InputException.Guard("", () =>
            Filters.Filter.Create(job.Filter, model, options with { KeepsForecasts = true })
        );
        estimates = new EstimateWriter(job, filter);
        calibration = new Calibration(filter, job.Data.StepCount - job.Ahead);
        settings = job.Settings(filter.Options);
        if (job.Filter != LocalFilter.Descriptor.Name)
            return;
        (string method, string reason) = Choice.Local(model, job.Options);
        methodReason = method == filter.Method!.Name ? reason : Checkpoint.ResumedReason;
    }

    /// <summary>Takes the folder, and returns true if it holds a checkpoint to go on from.</summary>
    private bool Claim()
    {
        if (rows is not null)
            return false;
        if (ranks.Rank == 0)
        {
            folder = new ResultFolder(job.Folder, job.Outputs(), [job.Data.Source, .. job.Problem.Sources]);
            if (job.Restart)
                checkpoint.Delete();
        }

        bool resumes = ranks.Any(ranks.Rank == 0 && checkpoint.Exists);
        if (resumes && job.Kind == RunKind.Smooth)
            throw checkpoint.Refused("comes from another command");
        if (!resumes)
            folder?.ClearPartial();
        return resumes;
    }

    /// <summary>Returns false if a signal stopped it.</summary>
    private bool Fit(FreeParameters parameters, bool resumes)
    {
        long start = Stopwatch.GetTimestamp();
        var search = new FitSearch(job, session, checkpoint) { Saves = folder is not null };
        fit = search.Run(filter.Options with { Ranks = ranks }, parameters, resumes);
        fitSeconds = Stopwatch.GetElapsedTime(start).TotalSeconds;
        Signal = search.Signal;
        if (fit is null)
            return false;
        (StateSpaceModel model, FilterOptions options) = fit.Filter;
        if (model != job.Problem.Model)
            Build(model, options with { Ranks = Communicator.Single });
        filter.Restart(fit.Values);
        if (folder is not null)
            Files.WriteAtomically(
                Path.Combine(partial, ResultFolder.ModelFile),
                FittedModel.Text(job.Problem, fit.Values, job.Folder)
            );
        return true;
    }

    /// <summary>Returns false if a signal stopped it. The steps ahead are few, and are not saved.</summary>
    private bool FilterAll()
    {
        var pace = new SavePace(job, session);
        foreach (Step step in job.Steps().Skip(filter.Steps))
        {
            Take(step);
            if (job.Ahead == 0 || step.IsAhead)
                estimates.WriteStep(rows, step.Label);
            if (step.IsAhead)
                estimates.WriteReadings(rows, step.Label);
            if (filter.Steps == job.Data.StepCount || step.IsAhead || !pace.IsDue())
                continue;
            Save();
            pace.Saved();
            Signal = pace.Signal;
            if (Signal > 0)
            {
                session.Note($"stopped after step {filter.Steps} of {job.Data.StepCount}; the same command resumes");
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Returns false if a signal stopped it. Its history is too large to save, so it then starts again.
    /// </summary>
    private bool Smooth()
    {
        void Watch()
        {
            Signal = session.Signal();
            if (Signal > 0)
                throw new OperationCanceledException();
        }

        var plan = new SmoothingPlan(job.Data.StepCount, job.Draws, job.Quantiles, job.Spill())
        {
            Progress = (done, total) =>
            {
                session.Progress("steps of smoothing", done, total);
                Watch();
            },
        };
        try
        {
            try
            {
                smoother = InputException.Guard("", () => Smoother.For(filter, Catalogue.Find(job.Filter), plan));
                foreach (Step step in job.Steps())
                {
                    Take(step);
                    smoother.Take(step.Values);
                    Watch();
                }

                smoother.GoBack();
            }
            catch (Exception error)
                when (fit is not null
                    && error
                        is InputException
                            or ArithmeticException
                            or ArgumentException
                            or OutOfMemoryException
                            or IOException
                )
            {
                smoothingFailure = error.Message;
                WriteFiltered(Watch);
                return true;
            }

            foreach ((SmoothedStep smoothed, Step step) in smoother.Results().Zip(job.Data.Steps()))
                estimates.WriteSmoothed(rows!, step.Label, smoothed);
            return true;
        }
        catch (OperationCanceledException)
        {
            session.Note("stopped; the same command starts the smoothing again");
            return false;
        }
    }

    /// <summary>
    /// Gives a fit whose states cannot be smoothed the filter's estimates, so that its search is not lost.
    /// </summary>
    private void WriteFiltered(Action watch)
    {
        smoother?.Dispose();
        smoother = null;
        filter.Reset();
        calibration = new Calibration(filter, job.Data.StepCount);
        seconds = 0;
        foreach (Step step in job.Steps())
        {
            Take(step);
            estimates.WriteStep(rows, step.Label);
            watch();
        }
    }

    private void Begin(bool resumes)
    {
        CheckpointHeader? header = resumes ? checkpoint.Restore(settings, Persist) : null;
        if (folder is not null)
            rows = tables = new ResultTables(partial, job.Formats(), header?.Tables, checkpoint.Refused);
        if (header is null)
            return;

        seconds = header.FilterSeconds;
        session.Note($"resuming after step {filter.Steps} of {job.Data.StepCount}");
        if (header.InstructionSet != Machine.InstructionSet || header.Version != Machine.Version)
            session.Warn(
                DiagnosticCode.OtherBuild,
                $"the checkpoint was made by version {header.Version} with {header.InstructionSet}; "
                    + "the results stay valid, but will not be the very bytes of an unbroken run"
            );
    }

    private void Take(Step step)
    {
        long sentBefore = ranks.BytesSent;
        long start = Stopwatch.GetTimestamp();
        try
        {
            if (step.IsAhead)
                filter.StepAhead(step.Inputs);
            else
                filter.StepWith(step.Values, step.Inputs);
        }
        catch (FilterException error)
        {
            throw Failed(
                step,
                $"{error.Message}. Check that reading, and that the model's noise is wide enough for the data"
            );
        }
        catch (ArgumentException error)
        {
            throw Failed(step, $"step {filter.Steps + 1} has no valid model: {error.Message}");
        }

        seconds += Stopwatch.GetElapsedTime(start).TotalSeconds;
        bytesSent += ranks.BytesSent - sentBefore;
        stepsRun++;
        if (ranks.Rank == 0 && !step.IsAhead)
            calibration.Take(step.Values);
        session.Progress("steps", filter.Steps, job.Data.StepCount);
    }

    /// <summary>
    /// Keeps the steps before a failure. Other ranks may be anywhere, so nothing here waits for them.
    /// </summary>
    private RunException Failed(Step step, string cause)
    {
        string failure = $"{step.Place} (time {step.Label}): {cause}";
        if (tables is not null)
        {
            tables.Flush();
            WriteSummary(Summarise([Machine.PeakMemory], null) with { Failure = failure });
            checkpoint.Delete();
        }

        string fitted = fit is null ? "" : $"the fit's {ResultFolder.ModelFile} and {ResultFolder.SummaryFile}, and ";
        string kept = $"{partial} holds {fitted}the {Wording.Count(filter.Steps, "step")} before it";
        return new RunException(rows != tables ? failure : $"{failure}; {kept}");
    }

    /// <summary>
    /// A checkpoint from before version 3 has no calibration, which then covers only the steps after it.
    /// </summary>
    private void Persist(IArchive archive)
    {
        filter.Persist(archive, t => job.Steps().Select(step => (step.Inputs, step.Values)).ElementAt(t));
        if (archive.Version > 2)
            calibration.Persist(archive);
    }

    private void Save()
    {
        if (tables is null)
            Checkpoint.Accompany(Persist);
        else
            checkpoint.Save(
                new CheckpointHeader(settings, Machine.InstructionSet, Machine.Version, seconds, tables.Flush()),
                Persist
            );
    }

    private Summary Finish()
    {
        long[] memory = ByRank(Machine.PeakMemory);
        long[]? traffic = ranks.Size == 1 ? null : ByRank(bytesSent / Math.Max(1, stepsRun));
        if (job.SaveParticles)
            estimates.WriteParticles(folder is null ? null : Path.Combine(partial, ResultFolder.ParticlesFile));
        Summary summary = Summarise(memory, traffic);
        if (tables is null || folder is null)
            return summary;

        tables.Flush();
        tables.Dispose();
        Files.WriteAtomically(Path.Combine(partial, ResultFolder.ReportFile), render(summary, partial, estimates.Fan));
        WriteSummary(summary with { Files = folder.Hashes() });
        folder.Publish();
        foreach (Diagnostic found in diagnostics)
            session.Warn(found.Code, found.Message);
        return summary;
    }

    private long[] ByRank(double own)
    {
        double[] all = new double[ranks.Size];
        all[ranks.Rank] = own;
        ranks.Sum(all);
        return Array.ConvertAll(all, value => (long)value);
    }

    private void WriteSummary(Summary summary) =>
        Files.WriteAtomically(
            Path.Combine(partial, ResultFolder.SummaryFile),
            JsonSerializer.Serialize(summary, ResultJson.Default.Summary) + "\n"
        );

    private Summary Summarise(long[] memory, long[]? traffic)
    {
        var check = new CalibrationResults(job, calibration);
        diagnostics =
        [
            .. session.Warnings,
            .. fit?.Diagnostics ?? [],
            .. FilterWarnings.Of(job, filter, check),
            .. smoother?.Diagnostics ?? [],
        ];
        if (smoothingFailure is not null)
            diagnostics.Add(
                new Diagnostic(
                    DiagnosticCode.NotSmoothed,
                    "the fit stands, but its states could not be smoothed, "
                        + $"so the tables hold the filter's estimates: {smoothingFailure}"
                )
            );
        return new()
        {
            LogLikelihood = filter.LogLikelihood,
            Command = $"{job.Kind}".ToLowerInvariant(),
            Converged = fit?.Converged,
            Aic = fit?.Aic,
            Smoothed = fit is null ? null : smoothingFailure is null,
            Parameters = fit is null ? null : ParameterSummary.Of(fit),
            FitSeconds = fitSeconds,
            FilterSeconds = seconds,
            Steps = Math.Min(filter.Steps, job.Data.StepCount - job.Ahead),
            Data = job.Data.Name,
            Model = job.Problem.Name,
            Dim = job.Problem.Model.Dimension,
            Filter = job.Filter,
            FilterReason = job.FilterReason,
            Method = filter.Method!.Name,
            MethodReason = methodReason,
            Particles = job.Options.Particles,
            Seed = job.Options.Seed,
            Threads = job.Options.Threads,
            Settings = settings,
            PeakMemoryBytes = memory,
            BytesSentPerStep = traffic,
            Levels = Level.Of(filter),
            Calibration = check.Summary(),
            Warnings = [.. diagnostics.Select(found => found.Message)],
            Diagnostics = [.. diagnostics.Select(found => DiagnosticSummary.Of(found, check.Column))],
        };
    }
}
