using System.Runtime.InteropServices;

namespace DacFast.Harness.Cluster;

/// <summary>
/// Watches SIGTERM, SIGINT and SIGUSR1. During set-up there is nothing to save, so one ends the process at once. Later
/// it is only noted, so that a run can stop between steps, and a second SIGINT ends it.
/// </summary>
internal sealed partial class StopSignals : IDisposable
{
    private const int Interrupt = 2;
    private const int Terminate = 15;
    private const int FirstSignalStatus = 128;

    /// <summary>More than a <c>struct sigaction</c> takes on any system.</summary>
    private const int ActionBytes = 512;

    private static readonly int User = OperatingSystem.IsLinux() ? 10 : 30;

    private readonly List<PosixSignalRegistration> registrations = [];
    private volatile int received;
    private volatile bool isPolled;

    public StopSignals()
    {
        Watch(PosixSignal.SIGINT, Interrupt);
        Watch(PosixSignal.SIGTERM, Terminate);
        if (!OperatingSystem.IsWindows())
            Watch((PosixSignal)User, User);
    }

    /// <summary>
    /// Makes a write past the limit on file size fail, where SIGXFSZ would end the process without a word.
    /// </summary>
    public static void SurviveFileLimit()
    {
        const int FileTooLarge = 25;
        const nint Ignore = 1;
        if (!OperatingSystem.IsWindows())
            SetHandler(FileTooLarge, Ignore);
    }

    /// <summary>
    /// Makes a call that installs signal handlers of its own, as MPICH's start does, and then puts ours back.
    /// </summary>
    public static T KeepThrough<T>(Func<T> call)
    {
        int[] signals = OperatingSystem.IsWindows() ? [] : [Interrupt, Terminate, User];
        Dictionary<int, byte[]> actions = signals.ToDictionary(number => number, _ => new byte[ActionBytes]);
        int[] saved = [.. signals.Where(number => SwapAction(number, null, actions[number]) == 0)];
        T result = call();
        foreach (int number in saved)
            _ = SwapAction(number, actions[number], null);
        return result;
    }

    /// <summary>The number of the signal, or 0. The first call ends the set-up.</summary>
    public int Poll()
    {
        isPolled = true;
        return received;
    }

    public void Dispose() => registrations.ForEach(registration => registration.Dispose());

    [LibraryImport("libc", EntryPoint = "sigaction")]
    private static partial int SwapAction(int signal, [In] byte[]? action, [Out] byte[]? previous);

    [LibraryImport("libc", EntryPoint = "signal")]
    private static partial nint SetHandler(int signal, nint handler);

    /// <summary>Runs no exit handlers, since a library may be half started.</summary>
    [LibraryImport("libc", EntryPoint = "_exit")]
    private static partial void ExitAtOnce(int status);

    private void Watch(PosixSignal signal, int number) =>
        registrations.Add(PosixSignalRegistration.Create(signal, context =>
            {
                if (!isPolled && !OperatingSystem.IsWindows())
                    ExitAtOnce(FirstSignalStatus + number);
                context.Cancel = isPolled && (number != Interrupt || received != Interrupt);
                received = number;
            }));
}
