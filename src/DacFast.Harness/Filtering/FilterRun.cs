using System.Diagnostics;
using System.Text.Json;
using DacFast.Execution;
using DacFast.Filters;
using DacFast.Harness.Reports;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;
using DacFast.IO.Text;
using DacFast.Metrics;

namespace DacFast.Harness.Filtering;

/// <summary>What <c>dacfast filter</c> was asked to do.</summary>
internal sealed record FilterJob(Series Data, Problem Problem, string Filter, FilterOptions Options, string Folder)
{
    public double[] Quantiles { get; init; } = [];

    public bool SaveParticles { get; init; }

    public TimeSpan CheckpointEvery { get; init; } = TimeSpan.FromMinutes(5);

    public bool Restart { get; init; }
}

/// <summary>Filters a series into a folder, with checkpoints. Every rank runs it, and rank 0 writes.</summary>
internal sealed class FilterRun : IDisposable
{
    private const string MeanFile = "mean.csv";
    private const string VarianceFile = "variance.csv";
    private readonly FilterJob job;
    private readonly Session session;
    private readonly Communicator ranks;
    private readonly Filter filter;
    private readonly Checkpoint checkpoint;
    private readonly Dictionary<string, string> settings;
    private readonly string partial;
    private readonly double[][] quantiles;
    private ResultFolder? folder;
    private ResultTables? tables;
    private Marginals? marginals;
    private double seconds;
    private double bytesSent;
    private int stepsRun;

    public FilterRun(FilterJob job, Session session)
    {
        this.job = job;
        this.session = session;
        ranks = session.Ranks;
        partial = ResultFolder.Partial(job.Folder);
        filter = InputException.Guard("", () =>
            Filter.Create(job.Filter, job.Problem.Model, job.Options with { Ranks = ranks })
        );
        if (job.SaveParticles && filter.ParticleCount == 0)
            throw new InputException($"{job.Filter} has no particles to save");
        checkpoint = new Checkpoint(Path.Combine(partial, "checkpoint.bin"));
        quantiles = [.. job.Quantiles.Select(_ => new double[job.Problem.Model.Dimension])];
        settings = new Dictionary<string, string>(Tuning.Describe(job.Filter, filter.Options))
        {
            ["filter"] = job.Filter,
            ["particles"] = $"{job.Options.Particles}",
            ["seed"] = $"{job.Options.Seed}",
            ["model"] = job.Problem.Name,
            ["parameters"] = job.Problem.Identity,
            ["dim"] = job.Problem.Shape,
            ["dataHash"] = job.Data.Hash,
            ["steps"] = $"{job.Data.StepCount}",
            ["quantiles"] = string.Join(',', job.Quantiles),
        };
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
        foreach (Step step in job.Data.Steps().Skip(filter.Steps))
        {
            Take(step);
            session.Progress("steps", filter.Steps, job.Data.StepCount);
            if (filter.Steps == job.Data.StepCount)
                break;

            // All ranks must agree on when to save and stop.
            double[] votes =
            [
                session.Signal() > 0 ? 1 : 0,
                session.Signal(),
                ranks.Rank == 0 && Stopwatch.GetElapsedTime(saved) >= job.CheckpointEvery ? 1 : 0,
            ];
            ranks.Sum(votes);
            if (votes[0] + votes[2] == 0)
                continue;
            Save();
            saved = Stopwatch.GetTimestamp();
            if (votes[0] == 0)
                continue;
            Signal = session.Signal() > 0 ? session.Signal() : (int)(votes[1] / votes[0]);
            session.Note($"stopped after step {filter.Steps} of {job.Data.StepCount}; the same command resumes");
            return null;
        }

        return Finish();
    }

    public void Dispose()
    {
        tables?.Dispose();
        folder?.Dispose();
    }

    private static string QuantileFile(double probability) => $"quantile-{probability}.csv";

    private void Begin()
    {
        if (ranks.Rank == 0)
            folder = new ResultFolder(job.Folder, [job.Data.Name]);
        if (ranks.Rank == 0 && job.Restart)
            checkpoint.Delete();
        CheckpointHeader? header = ranks.Any(ranks.Rank == 0 && checkpoint.Exists)
            ? checkpoint.Restore(settings, filter)
            : null;
        if (header is null)
            folder?.ClearPartial();
        if (folder is not null)
            tables = new ResultTables(
                partial,
                [MeanFile, VarianceFile, .. job.Quantiles.Select(QuantileFile)],
                [job.Data.TimeName, .. job.Problem.Names],
                header?.Tables,
                checkpoint.Refused
            );
        if (header is null)
            return;

        seconds = header.FilterSeconds;
        session.Note($"resuming after step {filter.Steps} of {job.Data.StepCount}");
        if (header.InstructionSet != Machine.InstructionSet || header.Version != Machine.Version)
        {
            session.Warn(
                $"the checkpoint was made by version {header.Version} with {header.InstructionSet}; the results stay valid, but will not be the very bytes of an unbroken run"
            );
        }
    }

    private void Take(Step step)
    {
        long start = Stopwatch.GetTimestamp();
        long sent = ranks.BytesSent;
        try
        {
            filter.Step(step.Values);
        }
        catch (FilterException error)
        {
            // Other ranks may be anywhere, so nothing here waits for them.
            tables?.Flush();
            string kept =
                $"{step.Place} (time {step.Label}): {error.Message}. Check that reading, and that the model's noise is wide enough for the data";
            if (tables is not null)
                WriteSummary(Summarise([Machine.PeakMemory], null) with { Failure = kept });
            if (tables is not null)
                checkpoint.Delete();
            throw new RunException($"{kept}; the {filter.Steps} steps before it are in {partial}");
        }

        seconds = seconds + Stopwatch.GetElapsedTime(start).TotalSeconds;
        bytesSent = bytesSent + ranks.BytesSent - sent;
        stepsRun = stepsRun + 1;
        tables?.Write(MeanFile, step.Label, filter.Mean);
        tables?.Write(VarianceFile, step.Label, filter.Variance);
        for (int i = 0; quantiles.Length > 0 && i < filter.Mean.Length; i++)
        {
            Marginals marginal = (marginals ??= new Marginals(filter)).Of(i);
            for (int k = 0; k < quantiles.Length; k++)
                quantiles[k][i] = marginal.Quantile(job.Quantiles[k]);
        }

        for (int k = 0; k < quantiles.Length; k++)
            tables?.Write(QuantileFile(job.Quantiles[k]), step.Label, quantiles[k]);
    }

    private void Save()
    {
        if (tables is null)
            Checkpoint.Accompany(filter);
        else
            checkpoint.Save(
                new CheckpointHeader(settings, Machine.InstructionSet, Machine.Version, seconds, tables.Flush()),
                filter
            );

        // A launcher ends the job when its first rank exits, so none may leave before the file is whole.
        ranks.Any(false);
    }

    private Summary Finish()
    {
        double[] memory = new double[ranks.Size];
        double[] traffic = new double[ranks.Size];
        memory[ranks.Rank] = Machine.PeakMemory;
        traffic[ranks.Rank] = bytesSent / stepsRun;
        ranks.Sum(memory);
        ranks.Sum(traffic);
        Summary summary = Summarise(
            [.. memory.Select(bytes => (long)bytes)],
            ranks.Size == 1 ? null : [.. traffic.Select(bytes => (long)bytes)]
        );
        if (job.SaveParticles)
            SaveParticles();
        if (tables is null || folder is null)
            return summary;

        tables.Flush();
        tables.Dispose();
        Files.WriteAtomically(
            Path.Combine(partial, "report.html"),
            FilterReport.Render(job, summary, Path.Combine(partial, MeanFile), Path.Combine(partial, VarianceFile))
        );
        WriteSummary(summary);
        checkpoint.Delete();
        folder.Publish();
        foreach (string warning in summary.Warnings)
            session.Warn(warning);
        return summary;
    }

    /// <summary>A row a particle, after its weight where the weights are unequal.</summary>
    private void SaveParticles()
    {
        int d = filter.Mean.Length;
        int first = filter.Weights.IsEmpty ? 0 : 1;
        double[][] columns = new double[d][];
        for (int i = 0; i < d; i++)
            filter.CopyParticles(
                i,
                columns[i] = i == 0 || ranks.Rank == 0 ? new double[filter.ParticleCount] : columns[0]
            );
        if (ranks.Rank > 0)
            return;
        Files.WriteAtomically(Path.Combine(partial, "particles.csv"), stream =>
        {
            Csv.WriteHeader(stream, first == 0 ? job.Problem.Names : ["weight", .. job.Problem.Names]);
            double[] row = new double[first + d];
            for (int n = 0; n < filter.ParticleCount; n++)
            {
                if (first > 0)
                    row[0] = filter.Weights[n];
                for (int i = 0; i < d; i++)
                    row[first + i] = columns[i][n];
                Csv.WriteRow(stream, null, row);
            }
        });
    }

    private string? LikelihoodCaveat() =>
        job.Filter is "letkf" or "block" && job.Data.Width > 1
            ? $"the log-likelihood of {job.Filter} ignores the dependence between {(job.Filter == "block" ? "blocks" : "readings")}, so it is no basis for choosing between models"
            : null;

    private void WriteSummary(Summary summary) =>
        Files.WriteAtomically(
            Path.Combine(partial, ResultFolder.SummaryFile),
            JsonSerializer.Serialize(summary, JsonFiles.Default.Summary) + "\n"
        );

    private Summary Summarise(long[] memory, long[]? traffic) =>
        new()
        {
            LogLikelihood = filter.LogLikelihood,
            FilterSeconds = seconds,
            Steps = filter.Steps,
            Data = job.Data.Name,
            Model = job.Problem.Name,
            Dim = job.Problem.Model.Dimension,
            Filter = job.Filter,
            Particles = job.Options.Particles,
            Seed = job.Options.Seed,
            Threads = job.Options.Threads,
            Settings = settings,
            PeakMemoryBytes = memory,
            BytesSentPerStep = traffic,
            Levels = Level.Of(filter),
            Warnings = [.. new[] { Level.Collapse(job.Filter, Level.Of(filter)), LikelihoodCaveat() }.OfType<string>()],
        };
}
