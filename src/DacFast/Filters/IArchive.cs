using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Filters;

/// <summary>One side of a checkpoint. Rank 0 writes it, and every rank reads it.</summary>
internal interface IArchive
{
    /// <summary>The version of the state that filters save.</summary>
    const int CurrentVersion = 4;

    bool IsRestoring { get; }

    /// <summary>The version of the state being saved or restored.</summary>
    int Version => CurrentVersion;

    /// <summary>Writes the values, or overwrites them with what was written.</summary>
    void Transfer(Span<double> values);

    /// <summary>Writes a value and returns it, or returns the one that was written.</summary>
    double Transfer(double value)
    {
        Transfer(new Span<double>(ref value));
        return value;
    }

    /// <summary>Transfers values of which each rank holds its own, and zeros for the rest.</summary>
    void TransferShared(double[] values, Communicator ranks, int[] own)
    {
        double[] all = [.. values];
        if (!IsRestoring)
            ranks.Sum(all);
        Transfer(all);
        foreach (int k in own)
            values[k] = all[k];
    }

    void Transfer(Rows rows)
    {
        for (int i = 0; i < rows.Count; i++)
            Transfer(rows[i]);
    }
}
