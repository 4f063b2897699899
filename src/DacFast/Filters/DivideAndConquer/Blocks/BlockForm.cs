using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// What no step changes in a block, by the block's own numbering. Blocks that are alike can share one.
/// </summary>
internal sealed class BlockForm
{
    private readonly Matrix precision;

    public BlockForm(Matrix precision, Matrix design, Matrix coupling)
    {
        int b = precision.RowCount;
        this.precision = precision;
        Size = b;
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

    public int Size { get; }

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

    /// <summary>A frame for the usual weights, once a second block has this form.</summary>
    public BlockFrame? Shared { get; private set; }

    /// <summary>The numbers of scratch that work on such a block needs.</summary>
    public int ScratchLength => Sizes.Product(Size, (4L * Size) + Design.ColumnCount + 4) + Design.RowCount;

    public bool IsOf(Matrix otherPrecision, Matrix design, Matrix coupling) =>
        precision.HasEntriesOf(otherPrecision) && Design.HasEntriesOf(design) && Coupling.HasEntriesOf(coupling);

    public void Share(double[] weights)
    {
        if (Shared is not null)
            return;
        var frame = new BlockFrame(this, new double[BlockFrame.LengthFor(this)]);
        weights.CopyTo(frame.Weights);
        frame.Solve(new double[ScratchLength]);
        Shared = frame;
    }
}
