using System.Collections.Concurrent;
using System.Diagnostics;

namespace DacFast.Execution;

/// <summary>
/// The threads under the engine's parallel loops. A step is dozens of short loops, and the thread pool's workers fall
/// asleep between them; the system then often wakes one on the core that is already busy. These threads stay awake for a
/// few milliseconds after their last task, yielding to anything else that wants the core.
/// </summary>
internal sealed class EagerScheduler : TaskScheduler
{
    private static readonly long Patience = Stopwatch.Frequency / 200;
    private readonly ConcurrentQueue<Task> tasks = new();
    private readonly object gate = new();
    private int threads;
    private int awake;

    public static EagerScheduler Instance { get; } = new();

    /// <summary>From 1 on the scheduler's threads, and 0 on any other.</summary>
    [field: ThreadStatic]
    public static int ThreadNumber { get; private set; }

    /// <summary>
    /// As much stack as the main thread has, for plug-ins with large local arrays. Where that is unlimited the C
    /// library would give a thread only 2 MB.
    /// </summary>
    private static int StackBytes =>
        (int)(
            double.IsFinite(ProcessLimits.Stack)
                ? Math.Clamp(ProcessLimits.Stack, 1 << 20, 1 << 30)
                : Math.Min(256 << 20, ProcessLimits.AddressSpace / 256)
        );

    /// <summary>One pause in a loop that waits for another thread.</summary>
    public static void Pause(int round)
    {
        if (round % 64 == 63)
            Thread.Yield();
        else
            Thread.SpinWait(4);
    }

    /// <summary>Sees to it that this many threads, besides the caller's, are awake.</summary>
    public void Rouse(int helpers)
    {
        if (Volatile.Read(ref awake) >= helpers)
            return;
        lock (gate)
        {
            for (; awake < helpers; awake++)
            {
                if (awake < threads)
                    Monitor.Pulse(gate);
                else
                    new Thread(Serve, StackBytes) { IsBackground = true, Name = $"DacFast {++threads}" }.Start(threads);
            }
        }
    }

    // A task that no helper takes is not lost: Parallel.For runs it on the thread that waits for it.
    protected override void QueueTask(Task task) => tasks.Enqueue(task);

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) => TryExecuteTask(task);

    protected override IEnumerable<Task> GetScheduledTasks() => [.. tasks];

    private void Serve(object? number)
    {
        ThreadNumber = (int)number!;
        while (true)
        {
            long idleSince = Stopwatch.GetTimestamp();
            for (int round = 0; Stopwatch.GetTimestamp() - idleSince < Patience; round++)
            {
                if (!tasks.TryDequeue(out Task? task))
                {
                    Pause(round);
                    continue;
                }

                TryExecuteTask(task);
                idleSince = Stopwatch.GetTimestamp();
            }

            lock (gate)
            {
                awake--;
                Monitor.Wait(gate);
            }
        }
    }
}
