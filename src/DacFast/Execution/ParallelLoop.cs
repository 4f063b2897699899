using System.Runtime.ExceptionServices;
using Microsoft.Extensions.ObjectPool;

namespace DacFast.Execution;

/// <summary>
/// One loop under <see cref="Parallel.For(int, int, ParallelOptions, Action{int})"/>. Each thread starts on its own
/// stretch of the items and then helps with the others', so that from one loop to the next a component tends to stay in
/// the same core's cache. If items throw, the exception is that of the first of them, as it would be on one thread.
/// </summary>
internal sealed class ParallelLoop<TState, TScratch>
    where TScratch : class
{
    /// <summary>Keeps the stretches' cursors on separate cache lines.</summary>
    private const int Spacing = 32;

    private static readonly ObjectPool<ParallelLoop<TState, TScratch>> Idle = ObjectPool.Create<
        ParallelLoop<TState, TScratch>
    >();

    private readonly ParallelOptions options = new();
    private readonly Action<int> work;
    private readonly Lock failing = new();
    private Job job;
    private int[] cursors = [];
    private int busy;
    private int caller;
    private volatile int firstFailed;
    private ExceptionDispatchInfo? failure;

    public ParallelLoop() => work = Work;

    private int Threads => options.MaxDegreeOfParallelism;

    public static void Run(HelperThreads helpers, int threads, Job job)
    {
        ParallelLoop<TState, TScratch> loop = Idle.Get();
        loop.Prepare(helpers, threads, job);
        Parallel.For(0, threads, loop.options, loop.work);

        ExceptionDispatchInfo? failure = loop.failure;
        loop.job = default;
        loop.failure = null;
        Idle.Return(loop);
        failure?.Throw();
    }

    /// <summary>How many items a thread takes at a time.</summary>
    public static int Stride(int count, int threads) => Math.Max(1, count / (64 * threads));

    private void Prepare(HelperThreads helpers, int threads, Job next)
    {
        job = next;
        options.TaskScheduler = helpers;
        options.MaxDegreeOfParallelism = threads;
        caller = Environment.CurrentManagedThreadId;
        firstFailed = int.MaxValue;
        if (cursors.Length < (threads + 1) * Spacing)
            cursors = new int[(threads + 1) * Spacing];
        for (int stretch = 0; stretch < threads; stretch++)
            Cursor(stretch) = Start(stretch);
    }

    private ref int Cursor(int stretch) => ref cursors[(stretch + 1) * Spacing];

    private int Start(int stretch) => (int)((long)job.Count * stretch / Threads);

    private void Work(int worker)
    {
        Interlocked.Increment(ref busy);
        TScratch scratch = job.Pool.Get();
        for (int k = 0; k < Threads; k++)
            Drain((HelperThreads.ThreadNumber + k) % Threads, scratch);
        job.Pool.Return(scratch);
        Interlocked.Decrement(ref busy);

        // The caller stays on its core while the others finish, for the reason that the helpers do.
        for (int round = 0; Environment.CurrentManagedThreadId == caller && Volatile.Read(ref busy) > 0; round++)
            HelperThreads.Pause(round);
    }

    private void Drain(int stretch, TScratch scratch)
    {
        ref int cursor = ref Cursor(stretch);
        int end = Start(stretch + 1);
        int stride = Stride(job.Count, Threads);
        while (Volatile.Read(ref cursor) < end)
        {
            int last = Interlocked.Add(ref cursor, stride);
            for (int item = last - stride; item < Math.Min(last, end) && item < firstFailed; item++)
                Try(item, scratch);
        }
    }

    private void Try(int item, TScratch scratch)
    {
        try
        {
            job.Body(job.State, item, scratch);
        }
        catch (Exception error)
        {
            lock (failing)
            {
                if (item > firstFailed)
                    return;
                firstFailed = item;
                failure = ExceptionDispatchInfo.Capture(error);
            }
        }
    }

    internal readonly record struct Job(
        ObjectPool<TScratch> Pool,
        int Count,
        TState State,
        Action<TState, int, TScratch> Body
    );
}
