using DacFast.Execution;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// Where a watch over the readings first saw trouble. Among a step's readings it keeps the first, so that threads and
/// ranks do not change it.
/// </summary>
internal sealed class Alarm(Readings readings)
{
    private const int None = int.MaxValue;

    private readonly Lock gate = new();
    private int reading = None;

    /// <summary>From 1, or 0 while all is well.</summary>
    public int Step { get; private set; }

    public bool HasRung => Step > 0;

    public string Column => Reading is { } j ? $"column {j + 1}" : "a column";

    /// <summary>Its index among all the model's readings. A checkpoint of format 2 did not keep it.</summary>
    private int? Reading => reading == None ? null : readings.Places?[reading] ?? reading;

    public Diagnostic Describe(DiagnosticCode code, string message) =>
        new(code, message) { Step = Step, Reading = Reading };

    /// <summary>Any thread may call this during a step.</summary>
    public void Raise(int j)
    {
        if (HasRung)
            return;
        lock (gate)
            reading = Math.Min(reading, j);
    }

    /// <summary>Ends a zero-based step. All ranks must call this together.</summary>
    public void Close(int step, Communicator ranks)
    {
        if (HasRung || !ranks.Any(reading != None))
            return;
        Span<double> byRank = stackalloc double[ranks.Size];
        byRank.Clear();
        byRank[ranks.Rank] = reading;
        ranks.Sum(byRank);
        reading = (int)TensorPrimitives.Min<double>(byRank);
        Step = step + 1;
    }

    public void Persist(IArchive archive)
    {
        Step = (int)archive.Transfer(Step);
        if (archive.Version > 2)
            reading = (int)archive.Transfer(reading);
    }

    public void Reset()
    {
        Step = 0;
        reading = None;
    }
}
