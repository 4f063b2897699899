using System.Runtime.ExceptionServices;
using Microsoft.Extensions.ObjectPool;

namespace DacFast.Execution;

/// <summary>
/// Runs independent items under <see cref="Parallel.For(int, int, ParallelOptions, Action{int})"/>, each worker with
/// pooled scratch. Bodies are static lambdas that take their state as an argument, so a loop allocates nothing itself.
/// </summary>
internal sealed class Workers<TScratch>
    where TScratch : class
{
    /// <summary>The least work, in particle components, that repays waking another thread.</summary>
    private const int Grain = 4096;

    private readonly DefaultObjectPool<TScratch> pool;

    /// <param name="spare">Scratch beyond one a thread, for loops nested in other loops.</param>
    public Workers(int threads, Func<TScratch> create, int spare = 0)
    {
        Threads = threads;
        pool = new DefaultObjectPool<TScratch>(new Policy(create), threads + spare + 1);
        for (int k = 0; k < threads + spare; k++)
            pool.Return(create());
    }

    public int Threads { get; }

    /// <summary>The threads worth using on this many particle components.</summary>
    public int ThreadsFor(long cells) => (int)Math.Clamp(cells / Grain, 1, Threads);

    public void For<TState>(int count, int threads, TState state, Action<TState, int, TScratch> body)
    {
        threads = Math.Min(threads, count);
        if (threads > 1)
        {
            EagerScheduler.Instance.Rouse(Threads - 1);
            Job<TState>.Run(pool, count, threads, state, body);
            return;
        }

        TScratch scratch = pool.Get();
        try
        {
            for (int item = 0; item < count; item++)
                body(state, item, scratch);
        }
        finally
        {
            pool.Return(scratch);
        }
    }

    private sealed class Policy(Func<TScratch> create) : PooledObjectPolicy<TScratch>
    {
        public override TScratch Create() => create();

        public override bool Return(TScratch obj) => true;
    }

    /// <summary>
    /// One loop. Each thread starts on its own stretch of the items and then helps with the others', so that from one
    /// loop to the next a component tends to stay in the same core's cache.
    /// </summary>
    private sealed class Job<TState>
    {
        /// <summary>Keeps the stretches' cursors on separate cache lines.</summary>
        private const int Spacing = 32;

        private static readonly ObjectPool<Job<TState>> Idle = ObjectPool.Create<Job<TState>>();
        private readonly ParallelOptions options = new() { TaskScheduler = EagerScheduler.Instance };
        private readonly Action<int> work;
        private (
            ObjectPool<TScratch> Pool,
            int Count,
            int Stride,
            TState State,
            Action<TState, int, TScratch> Body
        ) loop;
        private int[] cursors = [];
        private int busy;
        private int caller;

        public Job() => work = Work;

        private int Threads => options.MaxDegreeOfParallelism;

        public static void Run(
            ObjectPool<TScratch> pool,
            int count,
            int threads,
            TState state,
            Action<TState, int, TScratch> body
        )
        {
            Job<TState> job = Idle.Get();
            job.loop = (pool, count, Math.Max(1, count / (64 * threads)), state, body);
            job.busy = 0;
            job.caller = Environment.CurrentManagedThreadId;
            job.options.MaxDegreeOfParallelism = threads;
            if (job.cursors.Length < (threads + 1) * Spacing)
                job.cursors = new int[(threads + 1) * Spacing];
            for (int stretch = 0; stretch < threads; stretch++)
                job.Cursor(stretch) = job.Start(stretch);
            try
            {
                Parallel.For(0, threads, job.options, job.work);
            }
            catch (AggregateException failures)
            {
                ExceptionDispatchInfo.Throw(failures.InnerExceptions[0]);
            }
            finally
            {
                job.loop = default;
                Idle.Return(job);
            }
        }

        private ref int Cursor(int stretch) => ref cursors[(stretch + 1) * Spacing];

        private int Start(int stretch) => (int)((long)loop.Count * stretch / Threads);

        private void Drain(int stretch, TScratch scratch)
        {
            ref int cursor = ref Cursor(stretch);
            for (int end = Start(stretch + 1); Volatile.Read(ref cursor) < end; )
            {
                int last = Interlocked.Add(ref cursor, loop.Stride);
                for (int item = last - loop.Stride; item < Math.Min(last, end); item++)
                    loop.Body(loop.State, item, scratch);
            }
        }

        private void Work(int worker)
        {
            Interlocked.Increment(ref busy);
            TScratch scratch = loop.Pool.Get();
            try
            {
                for (int k = 0; k < Threads; k++)
                    Drain((EagerScheduler.ThreadNumber + k) % Threads, scratch);
            }
            finally
            {
                loop.Pool.Return(scratch);
                Interlocked.Decrement(ref busy);
            }

            // The caller stays on its core while the others finish, for the reason that the scheduler's threads do.
            for (int round = 0; Environment.CurrentManagedThreadId == caller && Volatile.Read(ref busy) > 0; round++)
                EagerScheduler.Pause(round);
        }
    }
}
