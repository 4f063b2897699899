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
    private readonly Matrix design;
    private readonly Matrix links;
    private readonly Matrix coupling;
    private readonly double[] whiten;
    private readonly double[] root;
    private readonly double[] information;

    /// <param name="precision">P, over the components in their order here.</param>
    /// <param name="members">The readings whose terms involve the block, and those correlated with them.</param>
    public BlockBasis(int[] components, Matrix precision, Surrogate surrogate, int[] members)
    {
        int b = components.Length;
        Components = components;
        this.surrogate = surrogate;
        this.members = members;
        Matrix matrix = surrogate.Readings.Observation.Matrix;
        coupling = surrogate.Readings.Coupling?.Select(members, members) ?? Matrix.Scalar(members.Length, 1);
        Outside = [.. matrix.ColumnsOf(members).Except(components)];
        design = matrix.Select(members, [.. components, .. Outside]);
        links = Matrix.FromEntries(
            b,
            members.Length,
            design
                .Entries()
                .Where(e => e.Column < b)
                .SelectMany(e => coupling.Entries([e.Row]).Select(s => (e.Column, s.Column, e.Value * s.Value)))
        );

        ScratchLength = Sizes.Product(b, (4L * b) + Outside.Length + 4) + members.Length;
        Cholesky factor = Cholesky.Of(precision, Indices.Range(0, b));
        LogNormaliser = 0.5 * (factor.LogDeterminant - (b * Gaussians.LogTwoPi));
        whiten = new double[b * b];
        root = new double[b * b];
        information = new double[b * b];
        foreach ((int i, int j, double value) in factor.Entries())
            Square(root)[i, j] = value;
        for (int j = 0; j < b; j++)
        {
            Square(whiten)[j, j] = 1;
            factor.SolveLowerInOrder(Square(whiten).GetRowSpan(j));
        }

        information[0] = double.NaN;
        Basis = new double[b * b];
        Inverse = new double[b * b];
        Gamma = new double[b];
        Pull = new double[b];
        OutsidePull = new double[b * Outside.Length];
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
    public double LogNormaliser { get; }

    /// <summary>The numbers of scratch that the methods need.</summary>
    public int ScratchLength { get; }

    public int Size => Components.Length;

    /// <summary>The first numbers of a span, as a square matrix of the block's size.</summary>
    public Span2D<double> Square(Span<double> values) => values.AsSpan2D(Size, Size);

    /// <summary>Follows this step's surrogate. The basis is recomputed only if the information changed.</summary>
    public void Refresh(Span<double> scratch)
    {
        // A row of H' S [H, target] for each component: the block's columns, those outside, and the target's.
        int b = Size;
        Span2D<double> sums = scratch.AsSpan2D(b, b + Outside.Length + 1);
        bool changed = false;
        for (int i = 0; i < b; i++)
        {
            Span<double> row = sums.GetRowSpan(i);
            Span<double> known = Square(information).GetRowSpan(i);
            SumReadings(i, row);
            changed |= !row[..b].SequenceEqual(known);
            row[..b].CopyTo(known);
        }

        if (changed)
            Diagonalise(scratch[(int)sums.Length..]);
        SmallMatrices.MultiplyTransposed(Square(Basis), sums[.., ^1..], Pull);
        SmallMatrices.MultiplyTransposed(Square(Basis), sums[.., b..^1], OutsidePull);
        TensorPrimitives.Negate(OutsidePull, OutsidePull);
    }

    /// <summary>The surrogate's statistic at one value of a block that has nothing outside.</summary>
    public double Statistic(ReadOnlySpan<double> z, Span<double> scratch)
    {
        double sum = 0;
        for (int k = 0; k < members.Length; k++)
            scratch[k] = design.Dot(k, z) - surrogate.Target(members[k]);
        for (int k = 0; k < members.Length; k++)
            sum += surrogate.Weight[members[k]] * scratch[k] * coupling.Dot(k, scratch);
        return sum;
    }

    private void SumReadings(int i, Span<double> row)
    {
        row.Clear();
        for (int at = 0; at < links.Columns(i).Length; at++)
        {
            int k = links.Columns(i)[at];
            double weight = links.Values(i)[at] * surrogate.Weight[members[k]];
            for (int c = 0; c < design.Columns(k).Length; c++)
                row[design.Columns(k)[c]] += weight * design.Values(k)[c];
            row[^1] += weight * surrogate.Target(members[k]);
        }
    }

    /// <summary>
    /// With P = L L' and L^-1 G L'^-1 = V' diag(Gamma) V, the basis is L'^-1 V'. <c>whiten</c> holds L'^-1.
    /// </summary>
    private void Diagonalise(Span<double> scratch)
    {
        int square = Size * Size;
        Span<double> half = scratch[..square];
        Span<double> whitened = scratch.Slice(square, square);
        Span<double> vectors = scratch.Slice(2 * square, square);
        SmallMatrices.Multiply(Square(information), Square(whiten), half);
        SmallMatrices.MultiplyTransposed(Square(whiten), Square(half), whitened);
        SymmetricEigen.Decompose(whitened, Gamma, vectors, scratch[(3 * square)..]);

        Span2D<double> basis = Square(Basis);
        Span2D<double> inverse = Square(Inverse);
        for (int k = 0; k < Size; k++)
        {
            Span<double> vector = Square(vectors).GetRowSpan(k);
            Gamma[k] = Math.Max(Gamma[k], 0);
            for (int i = 0; i < Size; i++)
            {
                basis[i, k] = Simd.Dot(Square(whiten).GetRowSpan(i), vector);
                inverse[k, i] = Simd.Dot(Square(root).GetRowSpan(i), vector);
            }
        }
    }
}
