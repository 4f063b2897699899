using System.Runtime.InteropServices;
using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Inference;

/// <summary>Where a smoother may keep what does not fit in memory.</summary>
/// <param name="Open">Opens an empty file that goes when it is closed. Without it, too long a history is
/// refused.</param>
internal sealed record Spill(Func<Stream>? Open)
{
    /// <summary>The most bytes that one history keeps in memory, if it has a file to turn to.</summary>
    public double MostInMemory { get; init; } = MemoryBudget.Limit / 8;
}

/// <summary>
/// A record of fixed length for each step, in memory or in a file. A record is written and read from its start on.
/// </summary>
internal sealed class History : IDisposable
{
    private readonly double[][] records = [];
    private readonly Stream? file;
    private readonly long length;
    private int step;
    private int at;

    public History(int steps, long length, Spill spill)
    {
        this.length = length;
        double bytes = 8.0 * steps * length;
        if (spill.Open is { } open && (bytes > spill.MostInMemory || length > Array.MaxLength))
        {
            file = open();
            return;
        }

        MemoryBudget.Require(
            bytes,
            "the history that smoothing keeps",
            "give it a file, or use fewer steps or particles"
        );
        records =
        [
            .. Enumerable.Range(0, steps).Select(_ => GC.AllocateUninitializedArray<double>(Sizes.Product(length, 1))),
        ];
    }

    /// <summary>Turns to the start of a zero-based step's record.</summary>
    public History At(int index)
    {
        step = index;
        at = 0;
        file?.Position = 8 * length * index;
        return this;
    }

    public History Write(ReadOnlySpan<double> values)
    {
        if (file is null)
            values.CopyTo(Next(values.Length));
        else
            file.Write(MemoryMarshal.AsBytes(values));
        return this;
    }

    public History Read(Span<double> values)
    {
        if (file is null)
            Next(values.Length).CopyTo(values);
        else
            file.ReadExactly(MemoryMarshal.AsBytes(values));
        return this;
    }

    public History Write(Rows rows)
    {
        for (int i = 0; i < rows.Count; i++)
            Write(rows[i]);
        return this;
    }

    public History Read(Rows rows)
    {
        for (int i = 0; i < rows.Count; i++)
            Read(rows[i]);
        return this;
    }

    public void Dispose() => file?.Dispose();

    private Span<double> Next(int count)
    {
        at += count;
        return records[step].AsSpan(at - count, count);
    }
}
