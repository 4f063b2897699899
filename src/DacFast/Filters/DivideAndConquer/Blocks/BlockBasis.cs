using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// Coordinates z = T u for a block of components, in which its transition precision P is the identity and the
/// surrogate's information G = H' S H is diagonal. Given a Student t scale, every Gaussian conditional of the block is
/// then a product over coordinates.
/// </summary>
internal sealed class BlockBasis
{
    private readonly Surrogate surrogate;
    private readonly int[] members;
    private readonly BlockForm form;

    private readonly BlockFrame own;
    private BlockFrame frame;
    private bool hasFrame;

    /// <param name="precision">P, over the components in their order here.</param>
    /// <param name="members">The readings whose terms involve the block, and those correlated with them.</param>
    public BlockBasis(int[] components, Matrix precision, Surrogate surrogate, int[] members, BlockForms forms)
    {
        int b = components.Length;
        Components = components;
        this.surrogate = surrogate;
        this.members = members.SequenceEqual(components) ? components : members;
        Matrix matrix = surrogate.Readings.Observation.Matrix;
        Matrix coupling = surrogate.Readings.Coupling?.Select(members, members) ?? Matrix.Scalar(members.Length, 1);
        Outside = Indices.Distinct(matrix.ColumnsOf(members), without: components);
        int[] columns = [.. components, .. Outside];
        double[] usualWeights = Array.ConvertAll(members, surrogate.Readings.UsualWeight);
        form = forms.Of(precision, matrix.Select(members, columns), coupling, usualWeights);
        own = forms.Reserve(form);
        Shift = new double[b];
    }

    public int[] Components { get; }

    /// <summary>The other components that the readings tie to the block.</summary>
    public int[] Outside { get; }

    /// <summary>T, row-major.</summary>
    public ReadOnlySpan<double> Basis => frame.Basis;

    public ReadOnlySpan<double> Inverse => frame.Inverse;

    /// <summary>The diagonal of T' G T.</summary>
    public ReadOnlySpan<double> Gamma => frame.Gamma;

    /// <summary>The surrogate's slope in u is Shift + OutsideShift z(Outside) - Gamma u.</summary>
    public double[] Shift { get; }

    public ReadOnlySpan<double> OutsideShift => frame.OutsideShift;

    /// <summary>What turns -e' P e / 2 into a log density.</summary>
    public double LogNormaliser => form.LogNormaliser;

    /// <summary>The numbers of scratch that the methods need.</summary>
    public int ScratchLength => form.ScratchLength;

    public int Size => Components.Length;

    public Span2D<double> BasisMatrix => frame.Basis.AsSpan2D(Size, Size);

    /// <summary>Follows this step's surrogate. Returns true if its weights have changed, and so the basis.</summary>
    public bool Refresh(Span<double> scratch)
    {
        Span<double> weights = scratch[..members.Length];
        Simd.Gather<double>(surrogate.Weight, members, weights);
        bool changed = !hasFrame || !weights.SequenceEqual(frame.Weights);
        hasFrame = true;
        if (changed)
            Rebase(weights, scratch);

        // T' H' S times the target, one component after another.
        Span<double> targets = scratch[..members.Length];
        for (int k = 0; k < members.Length; k++)
            targets[k] = surrogate.Weight[members[k]] * surrogate.Target(members[k]);
        Array.Clear(Shift);
        ReadOnlySpan<double> basis = Basis;
        for (int i = 0; i < Size; i++)
            Simd.AddScaled(basis.Slice(i * Size, Size), form.Links.Dot(i, targets), Shift);
        return changed;
    }

    /// <summary>The named components of the block, from rows in its basis.</summary>
    /// <param name="places">Their places in the block, in rising order.</param>
    public void Restore(ReadOnlySpan<int> places, Tile coordinates, Tile target)
    {
        if (places.Length == Size)
        {
            Restore(coordinates, target);
            return;
        }

        foreach (int k in places)
            Products.Row(Basis.Slice(k * Size, Size), [], coordinates, 0, add: false, target[Components[k]]);
    }

    /// <summary>All of the block's components, from rows in its basis.</summary>
    public void Restore(Tile coordinates, Tile target) => Products.Scatter(Basis, coordinates, Components, target);

    /// <summary>The surrogate's statistic at one value of a block that has nothing outside.</summary>
    public double Statistic(ReadOnlySpan<double> z, Span<double> scratch)
    {
        double sum = 0;
        for (int k = 0; k < members.Length; k++)
            scratch[k] = form.Design.Dot(k, z) - surrogate.Target(members[k]);
        for (int k = 0; k < members.Length; k++)
            sum += surrogate.Weight[members[k]] * scratch[k] * form.Coupling.Dot(k, scratch);
        return sum;
    }

    private void Rebase(ReadOnlySpan<double> weights, Span<double> scratch)
    {
        if (form.Shared is { } shared && weights.SequenceEqual(shared.Weights))
        {
            frame = shared;
            return;
        }

        frame = own;
        weights.CopyTo(own.Weights);
        own.Solve(scratch);
    }
}
