namespace DacFast.Execution;

/// <summary>
/// Projects the time of parallel code onto more cores than a machine has. While it is set, this thread's loops run on
/// it alone, and each is timed as if its items had been dealt out to the threads that it asked for.
/// </summary>
internal sealed class CriticalPath(TimeProvider clock)
{
    [field: ThreadStatic]
    public static CriticalPath? Current { get; set; }

    /// <summary>The loops that asked for several threads.</summary>
    public int Loops { get; private set; }

    /// <summary>The time that they took here.</summary>
    public TimeSpan Work { get; private set; }

    /// <summary>The sum over those loops of the time of the thread that would end last.</summary>
    public TimeSpan Span { get; private set; }

    /// <summary>The time that the measuring itself took.</summary>
    public TimeSpan Bookkeeping { get; private set; }

    public void Run<TState, TScratch>(ParallelLoop<TState, TScratch>.Job job, int threads)
        where TScratch : class
    {
        long entered = clock.GetTimestamp();
        long[] busy = new long[threads];
        int stride = ParallelLoop<TState, TScratch>.Stride(job.Count, threads);
        TScratch scratch = job.Pool.Get();
        for (int first = 0; first < job.Count; first += stride)
        {
            long start = clock.GetTimestamp();
            for (int item = first; item < Math.Min(first + stride, job.Count); item++)
                job.Body(job.State, item, scratch);
            long ticks = clock.GetTimestamp() - start;
            busy[Array.IndexOf(busy, busy.Min())] += ticks;
        }

        job.Pool.Return(scratch);
        Loops++;
        Work += clock.GetElapsedTime(0, busy.Sum());
        Span += clock.GetElapsedTime(0, busy.Max());
        Bookkeeping += clock.GetElapsedTime(entered + busy.Sum());
    }
}
