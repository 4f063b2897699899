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
            root[(i * b) + j] = value;
        for (int j = 0; j < b; j++)
        {
            whiten[(j * b) + j] = 1;
            factor.SolveLowerInOrder(whiten.AsSpan(j * b, b));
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

    /// <summary>target = a b, with a of the block's size and read transposed if asked.</summary>
    public static void Multiply(
        ReadOnlySpan<double> a,
        bool transposed,
        int size,
        ReadOnlySpan<double> b,
        int stride,
        int columns,
        Span<double> target
    )
    {
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < columns; j++)
            {
                double sum = 0;
                for (int k = 0; k < size; k++)
                    sum += a[transposed ? (k * size) + i : (i * size) + k] * b[(k * stride) + j];
                target[(i * columns) + j] = sum;
            }
        }
    }

    /// <summary>Follows this step's surrogate. The basis is recomputed only if the information changed.</summary>
    public void Refresh(Span<double> scratch)
    {
        int b = Size;
        int width = b + Outside.Length + 1;
        Span<double> g = scratch[..(b * width)];
        g.Clear();
        bool changed = false;
        for (int i = 0; i < b; i++)
        {
            Span<double> row = g.Slice(i * width, width);
            for (int at = 0; at < links.Columns(i).Length; at++)
            {
                int k = links.Columns(i)[at];
                double weight = links.Values(i)[at] * surrogate.Weight[members[k]];
                for (int c = 0; c < design.Columns(k).Length; c++)
                    row[design.Columns(k)[c]] += weight * design.Values(k)[c];
                row[^1] += weight * surrogate.Target(members[k]);
            }

            changed |= !row[..b].SequenceEqual(information.AsSpan(i * b, b));
            row[..b].CopyTo(information.AsSpan(i * b));
        }

        if (changed)
            Diagonalise(scratch[g.Length..]);
        Multiply(Basis, true, b, g[(width - 1)..], width, 1, Pull);
        Multiply(Basis, true, b, g[b..], width, Outside.Length, OutsidePull);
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

    /// <summary>With P = L L' and L^-1 G L'^-1 = V' diag(Gamma) V, the basis is L'^-1 V'. <c>whiten</c> holds L'^-1.</summary>
    private void Diagonalise(Span<double> scratch)
    {
        int b = Size;
        int square = b * b;
        Span<double> half = scratch[..square];
        Span<double> whitened = scratch.Slice(square, square);
        Span<double> vectors = scratch.Slice(2 * square, square);
        Multiply(information, false, b, whiten, b, b, half);
        Multiply(whiten, true, b, half, b, b, whitened);
        SymmetricEigen.Decompose(whitened, Gamma, vectors, scratch[(3 * square)..]);
        for (int i = 0; i < b; i++)
        {
            Gamma[i] = Math.Max(Gamma[i], 0);
            for (int k = 0; k < b; k++)
            {
                Basis[(i * b) + k] = Simd.Dot(whiten.AsSpan(i * b, b), vectors[(k * b)..]);
                Inverse[(k * b) + i] = Simd.Dot(root.AsSpan(i * b, b), vectors[(k * b)..]);
            }
        }
    }
}
