using DacFast.Kernels;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>The scratch that a block's operations need, so that one workspace can be sized for many blocks.</summary>
internal readonly record struct BlockNeeds(int Numbers, int TileRows, int LongRows)
{
    public BlockNeeds With(BlockNeeds other) =>
        new(Math.Max(Numbers, other.Numbers), Math.Max(TileRows, other.TileRows), Math.Max(LongRows, other.LongRows));
}

/// <summary>One worker's scratch for leaves and moves.</summary>
internal sealed class BlockWorkspace(BlockNeeds needs, int particles)
{
    public double[] Numbers { get; } = new double[needs.Numbers];

    public Rows Tiles { get; } = new(needs.TileRows, Tile.Full);

    public Rows Long { get; } = new(needs.LongRows, particles);

    public int[] Picks { get; } = new int[Rows.Pad(particles)];
}

/// <summary>
/// The particles by component: their values z, their residuals z - m, and the transition means that each m is one of.
/// A residual is kept only where the noise ties its component to another block.
/// </summary>
internal sealed record Cloud(Rows States, Rows Residuals, Rows Means)
{
    public BlockForms Forms { get; } = new();

    /// <summary>The particles' numbers, which start again after the last for one more tile.</summary>
    public int[] Cycle { get; } = [.. Enumerable.Range(0, States.Length + Tile.Full).Select(n => n % States.Length)];
}
