using DacFast.Execution;
using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Cluster;
using DacFast.Harness.Reports;
using DacFast.IO;
using DacFast.Models;
using Spectre.Console;

namespace DacFast.Cli;

/// <summary>
/// The process as commands see it: results to standard output, the rest to standard error, and under MPI only from rank
/// 0.
/// </summary>
internal sealed class Host(TextWriter output, TextWriter error) : IDisposable
{
    private const int BarWidth = 24;
    private readonly List<Diagnostic> warned = [];
    private Mpi? mpi;
    private StopSignals? signals;
    private long lastProgress = Environment.TickCount64;
    private bool barShown;

    public bool IsFirstRank => mpi is null || mpi.Rank == 0;

    private bool IsTerminal =>
        mpi is null
        && error == Console.Error
        && !Console.IsErrorRedirected
        && Environment.GetEnvironmentVariable("TERM") != "dumb";

    /// <summary>Joins the MPI job if asked, and starts to note signals.</summary>
    /// <param name="threads">The threads that were asked for, if any.</param>
    /// <param name="isShard">Whether the process was told its own share of the work.</param>
    public Session Start(bool useMpi, string? threads = null, bool isShard = false)
    {
        signals = new StopSignals();
        Launch launch = Launch.Current;
        MemoryBudget.Sharers = useMpi || launch.Tasks > 1 ? launch.TasksOnNode : 1;
        if (useMpi)
        {
            // A launcher gives each rank a terminal, to which the console would write set-up codes.
            Environment.SetEnvironmentVariable("TERM", "dumb");
            mpi = Mpi.Start();
            if (!mpi.AllowsThreads && threads != "1")
                throw new InputException(
                    "this MPI library grants only the thread level MPI_THREAD_SINGLE; "
                        + "give --threads 1, or use one that supports threads"
                );
        }
        else if (launch.Tasks > 1 && !isShard)
        {
            Warn(
                DiagnosticCode.RanksUnused,
                $"this is one of {launch.Tasks} tasks, each doing the whole job; give --mpi to share the work"
            );
        }

        return new Session
        {
            Ranks = mpi ?? Communicator.Single,
            Warn = Warn,
            Warnings = warned,
            Note = Note,
            Progress = Progress,
            Signal = signals.Poll,
        };
    }

    public void Print(string line)
    {
        ClearBar();
        if (IsFirstRank)
            output.WriteLine(Printable(line));
    }

    public void Print(TextTable text)
    {
        ClearBar();
        if (IsFirstRank && text.Rows.Count > 0)
            ConsoleTable.Write(text, output);
    }

    public void Note(string message)
    {
        ClearBar();
        if (IsFirstRank)
            error.WriteLine(Printable(message));
    }

    /// <summary>Prints a warning once, and keeps it for the results.</summary>
    public void Warn(DiagnosticCode code, string message)
    {
        if (warned.Any(found => found.Message == message))
            return;
        warned.Add(new Diagnostic(code, message));
        Note($"warning: {message}");
    }

    /// <summary>Prints those of a report's warnings that have not been given already.</summary>
    public void Warn(IEnumerable<string> messages)
    {
        foreach (string message in messages.Except(warned.Select(found => found.Message)))
            Note($"warning: {message}");
    }

    public int Finish(int status)
    {
        mpi?.Finish();
        return status;
    }

    /// <summary>Reports a failure and, under MPI, ends the whole job.</summary>
    public int Fail(int status, string message)
    {
        // When every rank meets the same failure, rank 0 reports it and ends the job before the others speak.
        if (!IsFirstRank)
            Thread.Sleep(1500);
        ClearBar();
        string rank = mpi?.Size > 1 ? $" (rank {mpi.Rank})" : "";
        // A formula's mistake is followed by two indented lines, which show its place.
        string shown = string.Join(Formula.LineStart, message.Split(Formula.LineStart).Select(Printable));
        bool hasTrace = message.StartsWith("internal", StringComparison.Ordinal);
        error.WriteLine($"dacfast{rank}: {(hasTrace ? message : shown)}");
        error.Flush();
        if (mpi is { Size: > 1 })
        {
            Thread.Sleep(100); // The launcher needs a moment to pass the line on.
            mpi.Abort(status);
        }

        return Finish(status);
    }

    public void Dispose() => signals?.Dispose();

    /// <summary>A user's text without the control characters that a terminal would obey.</summary>
    public static string Printable(string text) => string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c));

    /// <summary>
    /// Drawn between steps by the working thread, so that no timer disturbs a timing. A pipe gets a line now and then.
    /// </summary>
    private void Progress(string label, int done, int total)
    {
        if (
            !IsFirstRank
            || (total == 0 && done == 0)
            || Environment.TickCount64 - lastProgress < (IsTerminal ? 100 : 5000)
        )
            return;
        lastProgress = Environment.TickCount64;
        // A total of zero is work of unknown length, for which the bar goes round.
        string count = total == 0 ? $"{done}" : $"{done}/{total}";
        if (!IsTerminal)
        {
            Note($"{count} {label}");
            return;
        }

        int filled = total == 0 ? done % BarWidth : (int)((long)BarWidth * done / total);
        string line = Printable($"[{new string('#', filled)}{new string('-', BarWidth - filled)}] {count} {label}");
        error.Write($"\r{line[..Math.Min(line.Length, 78)]}\e[K");
        barShown = true;
    }

    private void ClearBar()
    {
        if (barShown)
            error.Write("\r\e[K");
        barShown = false;
    }
}
