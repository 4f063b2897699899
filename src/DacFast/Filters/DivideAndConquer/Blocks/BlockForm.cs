using CommunityToolkit.HighPerformance;
using DacFast.Algebra;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>What no step changes in a block, by the block's own numbering. Blocks that are alike can share one.</summary>
internal sealed class BlockForm
{
    private readonly Matrix precision;

    private BlockForm(Matrix precision, Matrix design, Matrix coupling)
    {
        int b = precision.RowCount;
        this.precision = precision;
        Design = design;
        Coupling = coupling;
        Links = Matrix.FromEntries(
            b,
            design.RowCount,
            design
                .Entries()
                .Where(e => e.Column < b)
                .SelectMany(e => coupling.Entries([e.Row]).Select(s => (e.Column, s.Column, e.Value * s.Value)))
        );
        Cholesky factor = Cholesky.Of(precision, Indices.Range(0, b));
        LogNormaliser = 0.5 * (factor.LogDeterminant - (b * Gaussians.LogTwoPi));
        Root = new double[b * b];
        Whiten = new double[b * b];
        foreach ((int i, int j, double value) in factor.Entries())
            Root[(i * b) + j] = value;
        for (int j = 0; j < b; j++)
        {
            Whiten[(j * b) + j] = 1;
            factor.SolveLowerInOrder(Whiten.AsSpan(j * b, b));
        }
    }

    /// <summary>The readings' rows of H, over the block's components and then those outside.</summary>
    public Matrix Design { get; }

    public Matrix Coupling { get; }

    /// <summary>The block's rows of H' times the coupling.</summary>
    public Matrix Links { get; }

    /// <summary>L, row-major, where L L' is the block's precision.</summary>
    public double[] Root { get; }

    /// <summary>The inverse of L'.</summary>
    public double[] Whiten { get; }

    public double LogNormaliser { get; }

    /// <summary>The forms of recent blocks.</summary>
    internal sealed class Cache
    {
        private readonly BlockForm?[] slots = new BlockForm?[512];

        public BlockForm Of(Matrix precision, Matrix design, Matrix coupling)
        {
            ref BlockForm? slot = ref slots[
                (uint)HashCode.Combine(precision.HashOfEntries(), design.HashOfEntries()) % slots.Length
            ];
            bool isKnown =
                slot is not null
                && slot.precision.HasEntriesOf(precision)
                && slot.Design.HasEntriesOf(design)
                && slot.Coupling.HasEntriesOf(coupling);
            return isKnown ? slot! : slot = new BlockForm(precision, design, coupling);
        }
    }
}
