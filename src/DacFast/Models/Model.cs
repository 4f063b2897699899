namespace DacFast.Models;

/// <summary>A state-space model: a <see cref="StateSpaceModel"/> or a <see cref="PointwiseModel"/>.</summary>
public abstract class Model
{
    private protected Model(int dimension, int readingCount, bool mayBeUnread = false)
    {
        if (dimension < 1 || (readingCount < 1 && !mayBeUnread))
            throw new ArgumentException("a model needs at least one component and one reading");
        Dimension = dimension;
        ReadingCount = readingCount;
    }

    /// <summary>The number of components of the state, d.</summary>
    public int Dimension { get; }

    /// <summary>The number of readings in one observation.</summary>
    public int ReadingCount { get; }

    /// <summary>Where the components lie. The tree follows these, or else the dependence between components.</summary>
    public Sites? Sites { get; init; }

    /// <summary>
    /// The tree over the components, with leaves of at most, or roughly, <paramref name="block"/> of them.
    /// </summary>
    internal virtual Tree BuildTree(int block, bool roughly = false) =>
        new(Dimension, block, roughly, (Sites ?? Sites.Line(Dimension)).Arrange);
}
