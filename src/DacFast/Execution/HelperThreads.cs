using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace DacFast.Execution;

/// <summary>
/// The threads under the engine's parallel loops. A step is dozens of short loops, and the thread pool's workers fall
/// asleep between them; the system then often wakes one on the core that is already busy. These threads stay awake for
/// a few milliseconds after their last task, then sleep, and end when a second has passed without work.
/// </summary>
internal sealed partial class HelperThreads : TaskScheduler
{
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan LongestSleep = TimeSpan.FromSeconds(1);
    private static HelperThreads shared = new(ProcessId);

    private readonly ConcurrentQueue<Task> tasks = new();

    /// <summary>Guards the threads and the counts, and is what sleepers wait on.</summary>
    private readonly object gate = new();

    /// <summary>By number less one. A thread that ends leaves its number free.</summary>
    private readonly List<Thread?> threads = [];
    private readonly int process;
    private int awake;
    private int asleep;

    /// <summary>Sleepers that have been counted as awake, and have yet to notice.</summary>
    private int wakeUps;

    /// <summary>How many callers are waiting for the threads to end.</summary>
    private volatile int stopping;

    private HelperThreads(int process) => this.process = process;

    public static HelperThreads Shared => InProcess(ProcessId);

    /// <summary>From 1 on these threads, and 0 on any other.</summary>
    [field: ThreadStatic]
    public static int ThreadNumber { get; private set; }

    private static int ProcessId => OperatingSystem.IsLinux() ? GetProcessId() : 0;

    /// <summary>
    /// As much stack as the main thread has, for plug-ins with large local arrays. Where that is unlimited the C
    /// library would give a thread only 2 MB.
    /// </summary>
    private static int StackBytes =>
        double.IsFinite(ProcessLimits.Stack)
            ? (int)Math.Clamp(ProcessLimits.Stack, 1 << 20, 1 << 30)
            : (int)Math.Min(256 << 20, ProcessLimits.AddressSpace / 256);

    /// <summary>
    /// The child of a fork has none of its parent's threads, and may have a lock that one held, so it starts afresh.
    /// </summary>
    public static HelperThreads InProcess(int id)
    {
        HelperThreads known = Volatile.Read(ref shared);
        if (known.process != id)
            Interlocked.CompareExchange(ref shared, new HelperThreads(id), known);
        return shared;
    }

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
            for (; awake < helpers && stopping == 0; awake++)
            {
                if (asleep > wakeUps)
                    WakeOne();
                else
                    StartOne();
            }
        }
    }

    /// <summary>
    /// Ends the threads and waits for them. A loop that is running still finishes, and the next starts new ones.
    /// </summary>
    public void Stop()
    {
        Thread[] running;
        lock (gate)
        {
            stopping++;
            running = [.. threads.OfType<Thread>()];
            Monitor.PulseAll(gate);
        }

        foreach (Thread thread in running.Where(thread => thread != Thread.CurrentThread))
            thread.Join();
        lock (gate)
            stopping--;
    }

    // A task that no helper takes is not lost: Parallel.For runs it on the thread that waits for it.
    protected override void QueueTask(Task task) => tasks.Enqueue(task);

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) => TryExecuteTask(task);

    protected override IEnumerable<Task> GetScheduledTasks() => [.. tasks];

    /// <summary>The runtime keeps the first answer, which a fork makes wrong.</summary>
    [LibraryImport("libc", EntryPoint = "getpid")]
    [SuppressGCTransition]
    private static partial int GetProcessId();

    private void WakeOne()
    {
        wakeUps++;
        Monitor.Pulse(gate);
    }

    private void StartOne()
    {
        if (!threads.Contains(null))
            threads.Add(null);
        int number = threads.IndexOf(null) + 1;
        var thread = new Thread(() => Serve(number), StackBytes) { IsBackground = true, Name = $"DacFast {number}" };
        thread.Start();
        threads[number - 1] = thread;
    }

    private void Serve(int number)
    {
        ThreadNumber = number;
        do
        {
            WorkUntilIdle();
        } while (Sleep(number));
    }

    private void WorkUntilIdle()
    {
        long idleSince = Stopwatch.GetTimestamp();
        for (int round = 0; stopping == 0 && Stopwatch.GetElapsedTime(idleSince) < Patience; round++)
        {
            if (tasks.TryDequeue(out Task? task))
            {
                TryExecuteTask(task);
                idleSince = Stopwatch.GetTimestamp();
            }
            else
            {
                Pause(round);
            }
        }
    }

    /// <summary>Returns false when the thread is to end.</summary>
    private bool Sleep(int number)
    {
        lock (gate)
        {
            awake--;
            asleep++;
            if (stopping == 0)
                Monitor.Wait(gate, LongestSleep);
            asleep--;
            if (wakeUps > 0)
            {
                wakeUps--;
                return true;
            }

            threads[number - 1] = null;
            return false;
        }
    }
}
