using System.Runtime.InteropServices;

namespace DacFast.Harness.Cluster;

/// <summary>Notes SIGTERM, SIGINT and SIGUSR1, so that a run can stop between steps. A second SIGINT ends it at once.</summary>
internal sealed class StopSignals : IDisposable
{
    private const int Interrupt = 2;
    private const int Terminate = 15;
    private readonly List<PosixSignalRegistration> registrations = [];
    private volatile int received;

    public StopSignals()
    {
        Watch(PosixSignal.SIGINT, Interrupt);
        Watch(PosixSignal.SIGTERM, Terminate);
        int user = OperatingSystem.IsLinux() ? 10 : 30;
        if (!OperatingSystem.IsWindows())
            Watch((PosixSignal)user, user);
    }

    /// <summary>The number of the signal, or 0.</summary>
    public int Received => received;

    public void Dispose() => registrations.ForEach(registration => registration.Dispose());

    private void Watch(PosixSignal signal, int number) =>
        registrations.Add(PosixSignalRegistration.Create(signal, context =>
            {
                context.Cancel = number != Interrupt || received != Interrupt;
                received = number;
            }));
}
