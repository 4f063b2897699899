using System.Diagnostics;
using CommunityToolkit.HighPerformance;
using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.IO.Data;
using DacFast.IO.Disk;

namespace DacFast.Harness.Studies;

/// <summary>
/// Does the runs of a study that its folder lacks. A case's data and exact answer are made once; then its cells take
/// turns, repeat after repeat, so that drift in the machine falls on all filters alike.
/// </summary>
internal sealed class StudyRunner(Study study, Shard shard, int defaultThreads, Session session)
{
    /// <summary>An estimate is rough, so only one this many times the limit spares a cell its trial.</summary>
    private const double Hopeless = 8;

    private readonly Dictionary<Cell, CostEstimate> estimates = [];

    /// <summary>
    /// The runs of this shard that the folder lacks. Runs are dealt out in turn, so shards cost about the same.
    /// </summary>
    public (Cell Cell, int Repeat)[] Missing(string folder)
    {
        HashSet<(string?, int)> done =
        [
            .. ResultFiles
                .Read(folder, required: false)
                .Where(record => record.Skipped is null || record.Skipped == RunRecord.Failed)
                .Select(record => (record.Cell, record.Repeat)),
        ];
        return
        [
            .. study
                .Cells.SelectMany(cell => Enumerable.Range(0, study.Repeats).Select(repeat => (cell, repeat)))
                .Where((run, k) => k % shard.Count == shard.Number - 1 && !done.Contains((run.cell.Id, run.repeat))),
        ];
    }

    /// <summary>For each cell, the runs still to do and the cost of one.</summary>
    public IEnumerable<(Cell Cell, int Runs, CostEstimate Cost)> Estimate(string folder) =>
        from runs in Missing(folder).GroupBy(run => run.Cell)
        let problem = runs.Key.Case.Problem
        let data = study.Data is { } given
            ? problem.Inputs.Beside(given)
            : problem.Simulate(study.Seed, runs.Key.Case.Steps).Select(drawn => drawn.Step)
        select (runs.Key, runs.Count(), CostEstimate.Of(runs.Key, study.OptionsOf(runs.Key, 0, defaultThreads), data));

    /// <summary>Returns the signal that stopped it, or 0.</summary>
    public int Run(string folder)
    {
        int rank = session.Ranks.Rank;
        int size = session.Ranks.Size;
        using var store = new ResultStore(
            folder,
            study,
            (shard == Shard.Whole ? "" : $"-{shard.Number}-of-{shard.Count}") + (size == 1 ? "" : $"-rank-{rank}"),
            session.Warnings.Select(found => found.Message)
        );
        (Cell Cell, int Repeat)[] runs = Share(Missing(folder));
        RunRecord[] earlier = ResultFiles.Read(folder, required: false);
        if (runs.Length > 0)
            WarnOfMixedTimes(folder, earlier);
        else if (size == 1)
            session.Note(
                shard == Shard.Whole
                    ? $"{folder} already holds every run"
                    : $"shard {shard.Number}/{shard.Count} has no runs left to do"
            );

        int finished = 0;
        foreach (IGrouping<Case, (Cell Cell, int Repeat)> group in runs.GroupBy(run => run.Cell.Case))
        {
            session.Progress(
                $"{group.Key.Problem.Name} d={group.Key.Problem.Shape}: data and exact answer",
                finished,
                runs.Length
            );
            var reference = new Reference(study, group.Key, defaultThreads);
            foreach ((Cell cell, int repeat) in group.OrderBy(run => run.Repeat))
            {
                session.Progress($"{cell}", finished++, runs.Length);
                if (session.Signal() > 0 || RunOnce(cell, repeat, reference) is not { } record)
                    return session.Signal();
                if (
                    record.Skipped is null
                    || !earlier.Any(known =>
                        known.Cell == record.Cell && known.Repeat == repeat && known.Skipped == record.Skipped
                    )
                )
                    store.Append(record);
            }
        }

        session.Progress("done", runs.Length, runs.Length);
        return 0;
    }

    private void WarnOfMixedTimes(string folder, RunRecord[] earlier)
    {
        RunRecord? other = earlier.FirstOrDefault(run =>
            run.Skipped is null && (run.Commit != Machine.Commit || run.Cpu != Machine.Cpu)
        );
        if (other is not null)
            session.Warn(
                DiagnosticCode.OtherBuild,
                $"{folder} holds runs from another build or processor ({other.ShortCommit} on {other.Cpu}), "
                    + "so its times are mixed"
            );
    }

    /// <summary>
    /// This rank's runs. Ranks deal out what is missing, and none starts writing until all have looked.
    /// </summary>
    private (Cell Cell, int Repeat)[] Share((Cell Cell, int Repeat)[] missing)
    {
        session.Ranks.Any(false);
        return [.. missing.Where((_, k) => k % session.Ranks.Size == session.Ranks.Rank)];
    }

    /// <summary>Null if a signal cut the run short.</summary>
    private RunRecord? RunOnce(Cell cell, int repeat, Reference reference)
    {
        FilterOptions options = study.OptionsOf(cell, repeat, defaultThreads);
        RunRecord record = Describe(cell, repeat, options);
        if (!estimates.TryGetValue(cell, out CostEstimate? estimate))
            estimates[cell] = estimate = CostEstimate.Of(cell, options, reference.Steps);
        if (estimate.Obstacle is null && estimate.Seconds > Hopeless * study.TimeLimit)
            estimate = OverLimit(cell, estimate.Seconds);
        if (estimate.Obstacle is var (status, reason))
            return record with { Skipped = status, Reason = reason };

        return Measure(cell, options, reference, record);
    }

    /// <summary>Times the steps and scores them. Null if a signal cut the run short.</summary>
    private RunRecord? Measure(Cell cell, FilterOptions options, Reference reference, RunRecord record)
    {
        Machine.ResetPeakMemory();
        Filter filter = Filter.Create(cell.Filter, cell.Case.Problem.Model, options);
        var scorer = new Scorer(cell.Case, reference, filter, study.BurnIn);
        double seconds = 0;
        long allocated = 0;
        foreach (Step step in reference.Steps)
        {
            long bytes = Allocated(options.Threads);
            long start = Stopwatch.GetTimestamp();
            try
            {
                filter.StepWith(step.Values, step.Inputs);
            }
            catch (Exception error) when (error is FilterException or ArgumentException)
            {
                return record with { Skipped = RunRecord.Failed, Reason = error.Message };
            }

            seconds += (double)(Stopwatch.GetTimestamp() - start) / Stopwatch.Frequency;
            allocated += Allocated(options.Threads) - bytes;
            if (session.Signal() > 0)
                return null;
            if (seconds > study.TimeLimit)
                return record with
                {
                    Skipped = RunRecord.TooCostly,
                    Reason = OverLimit(cell, seconds * cell.Case.Steps / filter.Steps).Obstacle!.Value.Reason,
                };
            scorer.Take();
        }

        RunRecord scored = scorer.Into(record);
        if (!scored.HasFiniteScores)
            return record with
            {
                Skipped = RunRecord.Failed,
                Reason = "its error is too large for a number to hold; look for an extreme reading",
            };
        return scored with
        {
            FilterSeconds = seconds,
            LogLikelihood = filter.LogLikelihood,
            Levels = Level.Of(filter),
            PeakMemoryBytes = Machine.PeakMemory,
            AllocatedBytes = allocated,
            Finished = DateTime.UtcNow,
        };
    }

    /// <summary>
    /// The whole process's count also holds what the runtime's and the progress bar's threads allocate.
    /// </summary>
    private static long Allocated(int threads) =>
        threads == 1 ? GC.GetAllocatedBytesForCurrentThread() : GC.GetTotalAllocatedBytes(precise: true);

    private CostEstimate OverLimit(Cell cell, double seconds) =>
        estimates[cell] = estimates[cell] with
        {
            Obstacle = (
                RunRecord.TooCostly,
                $"a run takes about {Display.Seconds(seconds)}, and the time limit is {study.TimeLimit} s"
            ),
        };

    private static RunRecord Describe(Cell cell, int repeat, FilterOptions options) =>
        new()
        {
            SchemaVersion = Files.SchemaVersion,
            Model = cell.Case.Problem.Name,
            ModelPath = cell.Case.Problem.Sources.Count > 0 ? cell.Case.Problem.Sources[0] : null,
            Dim = cell.Case.Problem.Model.Dimension,
            Particles = options.Particles,
            Filter = cell.Filter,
            Repeat = repeat,
            Steps = cell.Case.Steps,
            Shape = cell.Case.Problem.Shape,
            Parameters = cell.Case.Problem.Identity,
            Options = cell.Tunings,
            Threads = options.Threads,
            Seed = options.Seed,
            Cell = cell.Id,
            Cpu = Machine.Cpu,
            InstructionSet = Machine.InstructionSet,
            Runtime = Machine.Runtime,
            Version = Machine.Version,
            Commit = Machine.Commit,
        };
}
