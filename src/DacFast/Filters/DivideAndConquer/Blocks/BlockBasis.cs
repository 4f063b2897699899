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

    /// <summary>The members' weights under which the basis was worked out.</summary>
    private readonly double[] weights;
    private bool hasBasis;

    /// <param name="precision">P, over the components in their order here.</param>
    /// <param name="members">The readings whose terms involve the block, and those correlated with them.</param>
    public BlockBasis(int[] components, Matrix precision, Surrogate surrogate, int[] members, BlockForm.Cache forms)
    {
        int b = components.Length;
        Components = components;
        this.surrogate = surrogate;
        this.members = members;
        Matrix matrix = surrogate.Readings.Observation.Matrix;
        Matrix coupling = surrogate.Readings.Coupling?.Select(members, members) ?? Matrix.Scalar(members.Length, 1);
        Outside = [.. matrix.ColumnsOf(members).Except(components)];
        int[] columns = [.. components, .. Outside];
        form = forms.Of(precision, matrix.Select(members, columns), coupling);
        ScratchLength = Sizes.Product(b, (5L * b) + Outside.Length + 4) + members.Length;
        weights = new double[members.Length];
        Basis = new double[b * b];
        Inverse = new double[b * b];
        Gamma = new double[b];
        Pull = new double[b];
        OutsidePull = Outside.Length == 0 ? [] : new double[b * Outside.Length];
    }

    public int[] Components { get; }

    /// <summary>The other components that the readings tie to the block.</summary>
    public int[] Outside { get; }

    /// <summary>T, row-major.</summary>
    public double[] Basis { get; }

    public double[] Inverse { get; }

    /// <summary>The diagonal of T' G T.</summary>
    public double[] Gamma { get; }

    /// <summary>The surrogate's slope in u is Pull + OutsidePull z(Outside) - Gamma u.</summary>
    public double[] Pull { get; }

    public double[] OutsidePull { get; }

    /// <summary>What turns -e' P e / 2 into a log density.</summary>
    public double LogNormaliser => form.LogNormaliser;

    /// <summary>The numbers of scratch that the methods need.</summary>
    public int ScratchLength { get; }

    public int Size => Components.Length;

    /// <summary>The first numbers of a span, as a square matrix of the block's size.</summary>
    public Span2D<double> Square(Span<double> values) => values.AsSpan2D(Size, Size);

    /// <summary>Follows this step's surrogate. Returns true if its weights have changed, and so the basis.</summary>
    public bool Refresh(Span<double> scratch)
    {
        bool changed = !hasBasis;
        hasBasis = true;
        for (int k = 0; k < members.Length; k++)
        {
            changed |= weights[k] != surrogate.Weight[members[k]];
            weights[k] = surrogate.Weight[members[k]];
        }

        if (changed)
            Rebase(scratch);

        // T' H' S times the target, one component after another.
        Array.Clear(Pull);
        Matrix links = form.Links;
        for (int i = 0; i < Size; i++)
        {
            double sum = 0;
            for (int at = 0; at < links.Columns(i).Length; at++)
            {
                int k = links.Columns(i)[at];
                sum += links.Values(i)[at] * weights[k] * surrogate.Target(members[k]);
            }

            Simd.AddScaled(Basis.AsSpan(i * Size, Size), sum, Pull);
        }

        return changed;
    }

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

    private void Rebase(Span<double> scratch)
    {
        // A row of H' S H for each component: the block's columns, and then those outside.
        int b = Size;
        Span2D<double> sums = scratch.AsSpan2D(b, b + Outside.Length);
        for (int i = 0; i < b; i++)
            SumReadings(i, sums.GetRowSpan(i));
        Diagonalise(sums[.., ..b], scratch[(int)sums.Length..]);
        if (Outside.Length == 0)
            return;
        SmallMatrices.MultiplyTransposed(Square(Basis), sums[.., b..], OutsidePull);
        TensorPrimitives.Negate(OutsidePull, OutsidePull);
    }

    private void SumReadings(int i, Span<double> row)
    {
        row.Clear();
        for (int at = 0; at < form.Links.Columns(i).Length; at++)
        {
            int k = form.Links.Columns(i)[at];
            double weight = form.Links.Values(i)[at] * weights[k];
            for (int c = 0; c < form.Design.Columns(k).Length; c++)
                row[form.Design.Columns(k)[c]] += weight * form.Design.Values(k)[c];
        }
    }

    /// <summary>
    /// With P = L L' and L^-1 G L'^-1 = V' diag(Gamma) V, the basis is L'^-1 V'.
    /// </summary>
    private void Diagonalise(Span2D<double> information, Span<double> scratch)
    {
        int square = Size * Size;
        Span<double> half = scratch[..square];
        Span<double> whitened = scratch.Slice(square, square);
        Span<double> vectors = scratch.Slice(2 * square, square);
        SmallMatrices.Multiply(information, Square(form.Whiten), half);
        SmallMatrices.MultiplyTransposed(Square(form.Whiten), Square(half), whitened);
        SymmetricEigen.Decompose(whitened, Gamma, vectors, scratch[(3 * square)..]);

        Span2D<double> basis = Square(Basis);
        Span2D<double> inverse = Square(Inverse);
        for (int k = 0; k < Size; k++)
        {
            Span<double> vector = Square(vectors).GetRowSpan(k);
            Gamma[k] = Math.Max(Gamma[k], 0);
            for (int i = 0; i < Size; i++)
            {
                basis[i, k] = Simd.Dot(Square(form.Whiten).GetRowSpan(i), vector);
                inverse[k, i] = Simd.Dot(Square(form.Root).GetRowSpan(i), vector);
            }
        }
    }
}
