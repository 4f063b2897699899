using DacFast.Filters;
using DacFast.Inference;
using DacFast.IO;
using DacFast.IO.Data;

namespace DacFast.Harness.Runs;

/// <summary>
/// The search of <c>dacfast fit</c>, with its progress and checkpoints. Every rank runs it, and rank 0 writes.
/// </summary>
internal sealed class FitSearch(FilterJob job, Session session, Checkpoint checkpoint)
{
    private const string Stage = "rounds of the likelihood";

    /// <summary>True for the process that writes the checkpoints.</summary>
    public bool Saves { get; init; }

    /// <summary>The signal that stopped it, or 0.</summary>
    public int Signal { get; private set; }

    /// <summary>Null if a signal stopped it.</summary>
    /// <param name="options">The filter's options, with their defaults.</param>
    /// <param name="resumes">Whether there is a checkpoint to go on from.</param>
    public FitResult? Run(FilterOptions options, FreeParameters free, bool resumes)
    {
        Step[] steps = [.. job.Steps().Select(step => step with { Values = [.. step.Values] })];
        int caller = Environment.CurrentManagedThreadId;
        int rounds = 0;

        // A host program hears of an interrupt through its progress function, which only its own thread may call.
        bool IsStopping()
        {
            if (Environment.CurrentManagedThreadId == caller)
                session.Progress(Stage, rounds, 0);
            return session.Signal() > 0;
        }

        var problem = new FitProblem(
            job.Problem.Model,
            [.. steps.Select(step => step.Values)],
            [.. steps.Select(step => step.Inputs)],
            Catalogue.Find(job.Filter),
            job.Options with
            {
                Ranks = options.Ranks,
            },
            free
        )
        {
            Options = options,
            Spill = job.Spill(),
            IsStopping = IsStopping,
        };
        Dictionary<string, string> settings = job.Settings(options);
        if (resumes)
        {
            checkpoint.Restore(settings, problem.Journal.Persist);
            session.Note("resuming the fit");
        }

        var pace = new SavePace(job, session);
        problem.Journal.AfterEntry = count =>
        {
            rounds = count;
            session.Progress(Stage, count, 0);
            if (!pace.IsDue())
                return;
            if (Saves)
                checkpoint.Save(
                    new CheckpointHeader(settings, Machine.InstructionSet, Machine.Version, 0, []),
                    problem.Journal.Persist
                );
            pace.Saved();
            Signal = pace.Signal;
            if (Signal > 0)
                throw new OperationCanceledException();
        };
        try
        {
            return InputException.Guard("", () => Fitter.Run(problem));
        }
        catch (OperationCanceledException)
        {
            session.Note("stopped; the same command resumes");
            return null;
        }
    }
}
