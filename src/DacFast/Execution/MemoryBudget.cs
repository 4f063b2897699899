namespace DacFast.Execution;

/// <summary>How much memory this process may take, so that what cannot fit is refused before it is begun.</summary>
internal static class MemoryBudget
{
    /// <summary>A need below this is met without asking, which spares set-up many small questions.</summary>
    private const double Trifle = 4e6;

    /// <summary>How many processes of one job share this node's memory.</summary>
    public static int Sharers { get; set; } = 1;

    /// <summary>The most that the managed heap can hold.</summary>
    public static double Limit
    {
        get
        {
            // In a cgroup the runtime reports its heap's cap, which is 75% of the group's limit.
            GCMemoryInfo info = GC.GetGCMemoryInfo();
            double heap = info.TotalAvailableMemoryBytes;
            double share = Sharers > 1 ? (double)info.HighMemoryLoadThresholdBytes / Sharers : heap;

            double limited = Math.Min(
                double.IsFinite(ProcessLimits.AddressSpace) ? Reserved : heap,
                0.9 * ProcessLimits.Data
            );
            return Math.Min(Math.Min(heap, share), limited);
        }
    }

    /// <summary>
    /// The part of a limited address space that the runtime holds for its heap, which by default is half.
    /// </summary>
    private static double Reserved =>
        GC.GetConfigurationVariables().GetValueOrDefault("GCRegionRange") is long range and > 0
            ? range
            : ProcessLimits.AddressSpace / 2;

    /// <summary>Refuses a need that does not fit beside what the process holds already.</summary>
    /// <exception cref="ArgumentException">The message says what needs how much, and ends with the remedy.</exception>
    public static void Require(double bytes, string what, string remedy)
    {
        if (bytes < Trifle || bytes <= Limit - GC.GetTotalMemory(forceFullCollection: false))
            return;
        double free = Math.Max(0, Limit - GC.GetTotalMemory(forceFullCollection: true));
        string whose = Sharers > 1 ? $" to each of the {Sharers} ranks on this node" : "";
        if (bytes > free)
            throw new ArgumentException(
                $"{what} needs about {bytes / 1e9:N2} GB of memory, "
                    + $"and {free / 1e9:N2} GB is available{whose}; {remedy}"
            );
    }

    /// <summary>Gives the memory of dead objects back to the system, before a large amount is first touched.</summary>
    public static void MakeRoom(double bytes)
    {
        if (bytes > 5e7)
            GC.Collect(2, GCCollectionMode.Aggressive, blocking: true, compacting: true);
    }
}
