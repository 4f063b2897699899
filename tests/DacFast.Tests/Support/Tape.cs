using DacFast.Filters;

namespace DacFast.Tests.Support;

/// <summary>A checkpoint in memory.</summary>
internal sealed class Tape : IArchive
{
    private readonly Queue<double[]> saved = new();

    public bool IsRestoring { get; set; }

    public void Transfer(Span<double> values)
    {
        if (IsRestoring)
            saved.Dequeue().CopyTo(values);
        else
            saved.Enqueue(values.ToArray());
    }
}
