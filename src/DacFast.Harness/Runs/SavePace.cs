using System.Diagnostics;

namespace DacFast.Harness.Runs;

/// <summary>Tells the ranks of a run when to save a checkpoint, and when to stop. All ranks call together.</summary>
internal sealed class SavePace(FilterJob job, Session session)
{
    private long saved = Stopwatch.GetTimestamp();

    /// <summary>The signal that any rank has had, or 0.</summary>
    public int Signal { get; private set; }

    /// <summary>
    /// True on every rank if a checkpoint is due on rank 0 or any rank has had a signal, which it then notes.
    /// </summary>
    public bool IsDue()
    {
        int own = session.Signal();
        bool isTime = session.Ranks.Rank == 0 && Stopwatch.GetElapsedTime(saved) >= job.CheckpointEvery;
        Span<double> votes = [own > 0 ? 1 : 0, own, isTime ? 1 : 0];
        session.Ranks.Sum(votes);
        if (votes[0] > 0)
            Signal = own > 0 ? own : (int)(votes[1] / votes[0]);
        return votes[0] + votes[2] > 0;
    }

    public void Saved()
    {
        // A launcher ends the job when its first rank exits, so none may leave before the file is whole.
        session.Ranks.Any(false);
        saved = Stopwatch.GetTimestamp();
    }
}
