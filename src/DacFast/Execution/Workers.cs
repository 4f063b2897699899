using Microsoft.Extensions.ObjectPool;

namespace DacFast.Execution;

/// <summary>
/// Runs independent items in parallel, each worker with
/// pooled scratch. Bodies are static lambdas that take their state as an argument, so a loop allocates nothing itself.
/// </summary>
internal sealed class Workers<TScratch>
    where TScratch : class
{
    /// <summary>The least work, in particle components, that repays waking another thread.</summary>
    private const int Grain = 4096;

    private readonly DefaultObjectPool<TScratch> pool;

    public Workers(int threads, Func<TScratch> create)
    {
        Threads = threads;
        pool = new DefaultObjectPool<TScratch>(new Policy(create), threads + 1);
        for (int k = 0; k < threads; k++)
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
            var job = new ParallelLoop<TState, TScratch>.Job(pool, count, state, body);
            if (CriticalPath.Current is { } path)
            {
                path.Run(job, threads);
                return;
            }

            HelperThreads helpers = HelperThreads.Shared;
            helpers.Rouse(Threads - 1);
            ParallelLoop<TState, TScratch>.Run(helpers, threads, job);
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
}
