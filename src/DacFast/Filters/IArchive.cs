using DacFast.Kernels;

namespace DacFast.Filters;

/// <summary>One side of a checkpoint. Rank 0 writes it, and every rank reads it.</summary>
internal interface IArchive
{
    bool IsRestoring { get; }

    /// <summary>Writes the values, or overwrites them with what was written.</summary>
    void Transfer(Span<double> values);

    void Transfer(Rows rows)
    {
        for (int i = 0; i < rows.Count; i++)
            Transfer(rows[i]);
    }
}
