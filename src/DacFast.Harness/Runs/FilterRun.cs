using System.Diagnostics;
using System.Text.Json;
using DacFast.Execution;
using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.Inference;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.Disk;

namespace DacFast.Harness.Runs;

/// <summary>Filters a series into a folder, with checkpoints. Every rank runs it, and rank 0 writes.</summary>
internal sealed class FilterRun : IDisposable
{
    private readonly FilterJob job;
    private readonly Session session;
    private readonly Func<Summary, string, string> render;
    private readonly Communicator ranks;
    private readonly Filter filter;
    private readonly EstimateWriter estimates;
    private readonly Calibration calibration;
    private readonly Checkpoint checkpoint;
    private readonly Dictionary<string, string> settings;
    private readonly string partial;
    private ResultFolder? folder;
    private ResultTables? tables;
    private double seconds;
    private double bytesSent;
    private int stepsRun;

    /// <param name="render">
    /// Makes the report's page from the summary and the folder that holds the finished tables.
    /// </param>
    public FilterRun(FilterJob job, Session session, Func<Summary, string, string> render)
    {
        this.render = render;
        this.job = job;
        this.session = session;
        ranks = session.Ranks;
        partial = ResultFolder.Partial(job.Folder);
        checkpoint = new Checkpoint(Path.Combine(partial, Checkpoint.FileName));
        FilterOptions options = job.Restart ? job.Options : checkpoint.Complete(job.Filter, job.Options);
        filter = InputException.Guard("", () =>
            Filter.Create(job.Filter, job.Problem.Model, options with { Ranks = ranks, KeepsForecasts = true })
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
        estimates = new EstimateWriter(job, filter);
        calibration = new Calibration(filter, job.Data.StepCount);
        settings = job.Settings(filter.Options);
    }

    /// <summary>The signal that stopped the run, or 0.</summary>
    public int Signal { get; private set; }

    /// <summary>Returns the summary of a whole run, or null if a signal stopped it.</summary>
    /// <exception cref="RunException">A step failed. The steps before it are kept.</exception>
    public Summary? Run()
    {
        session.Signal(); // From here on a signal waits for a checkpoint.
        Begin();
        long saved = Stopwatch.GetTimestamp();
        foreach (Step step in job.Steps().Skip(filter.Steps))
        {
            Take(step);
            session.Progress("steps", filter.Steps, job.Data.StepCount);
            if (filter.Steps == job.Data.StepCount)
                break;
            if (!AgreeToSave(Stopwatch.GetElapsedTime(saved) >= job.CheckpointEvery))
                continue;
            Save();
            saved = Stopwatch.GetTimestamp();
            if (Signal > 0)
            {
                session.Note($"stopped after step {filter.Steps} of {job.Data.StepCount}; the same command resumes");
                return null;
            }
        }

        return Finish();
    }

    public void Dispose()
    {
        tables?.Dispose();
        folder?.Dispose();
        filter.StopThreads();
    }

    private void Begin()
    {
        if (ranks.Rank == 0)
        {
            string[] files = job.SaveParticles ? [.. job.StepTables, ResultFolder.ParticlesFile] : job.StepTables;
            folder = new ResultFolder(job.Folder, files, [job.Data.Source, .. job.Problem.Sources]);
            if (job.Restart)
                checkpoint.Delete();
        }

        CheckpointHeader? header = ranks.Any(ranks.Rank == 0 && checkpoint.Exists)
            ? checkpoint.Restore(settings, Persist)
            : null;
        if (header is null)
            folder?.ClearPartial();
        if (folder is not null)
            tables = new ResultTables(
                partial,
                job.StepTables,
                [job.Data.TimeName, .. job.Problem.Names],
                header?.Tables,
                checkpoint.Refused
            );
        if (header is null)
            return;

        seconds = header.FilterSeconds;
        session.Note($"resuming after step {filter.Steps} of {job.Data.StepCount}");
        if (header.InstructionSet != Machine.InstructionSet || header.Version != Machine.Version)
            session.Warn(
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
        if (ranks.Rank == 0)
            calibration.Take(step.Values);
        estimates.WriteStep(tables, step.Label);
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

        return new RunException($"{failure}; the {filter.Steps} steps before it are in {partial}");
    }

    /// <summary>
    /// True on every rank if a checkpoint is due on rank 0 or any rank has had a signal, which it then notes.
    /// </summary>
    private bool AgreeToSave(bool due)
    {
        int own = session.Signal();
        Span<double> votes = [own > 0 ? 1 : 0, own, ranks.Rank == 0 && due ? 1 : 0];
        ranks.Sum(votes);
        if (votes[0] > 0)
            Signal = own > 0 ? own : (int)(votes[1] / votes[0]);
        return votes[0] + votes[2] > 0;
    }

    /// <summary>
    /// A checkpoint from before version 3 has no calibration, which then covers only the steps after it.
    /// </summary>
    private void Persist(IArchive archive)
    {
        filter.Persist(archive);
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

        // A launcher ends the job when its first rank exits, so none may leave before the file is whole.
        ranks.Any(false);
    }

    private Summary Finish()
    {
        long[] memory = ByRank(Machine.PeakMemory);
        long[]? traffic = ranks.Size == 1 ? null : ByRank(bytesSent / stepsRun);
        if (job.SaveParticles)
            estimates.WriteParticles(folder is null ? null : Path.Combine(partial, ResultFolder.ParticlesFile));
        Summary summary = Summarise(memory, traffic);
        if (tables is null || folder is null)
            return summary;

        tables.Flush();
        tables.Dispose();
        Files.WriteAtomically(Path.Combine(partial, ResultFolder.ReportFile), render(summary, partial));
        WriteSummary(summary with { Files = folder.Hashes() });
        folder.Publish();
        foreach (string warning in summary.Warnings)
            session.Warn(warning);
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
        var fit = new CalibrationResults(job, calibration);
        return new()
        {
            LogLikelihood = filter.LogLikelihood,
            FilterSeconds = seconds,
            Steps = filter.Steps,
            Data = job.Data.Name,
            Model = job.Problem.Name,
            Dim = job.Problem.Model.Dimension,
            Filter = job.Filter,
            FilterReason = job.FilterReason,
            Particles = job.Options.Particles,
            Seed = job.Options.Seed,
            Threads = job.Options.Threads,
            Settings = settings,
            PeakMemoryBytes = memory,
            BytesSentPerStep = traffic,
            Levels = Level.Of(filter),
            Calibration = fit.Summary(),
            Warnings = [.. session.Warnings, .. FilterWarnings.Of(job, filter, fit)],
        };
    }
}
