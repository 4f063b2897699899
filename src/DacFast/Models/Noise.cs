using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>
/// Gaussian noise of mean zero. A sparse precision or a banded covariance never becomes a dense matrix.
/// </summary>
public sealed class Noise
{
    private const int LargestEagerFactor = 20_000;
    private const int ExactRoot = 2048;

    private readonly Lazy<Matrix> covariance;
    private readonly Matrix? precision;
    private readonly Lazy<Cholesky?> factor;
    private readonly SingularRoot? root;
    private readonly SparseRoot? kernelRoot;

    private Noise(int size, Matrix? precision, Matrix? covariance)
    {
        Size = size;
        this.precision = precision;
        GivenCovariance = covariance;
        this.covariance = new Lazy<Matrix>(() => covariance ?? Gaussians.Inverse(Precision));
        factor = new Lazy<Cholesky?>(() => precision is null ? null : Cholesky.Of(precision));
        root = precision is null ? new SingularRoot(covariance!) : null;
        IsDiagonal = Given.IsDiagonal;
        DefersFactor =
            size > LargestEagerFactor && !IsDiagonal && !IsSingular && Gaussians.IsDiagonallyDominant(Precision);
        if (!DefersFactor)
            Factorise();
        Scales = [.. Enumerable.Range(0, size).Select(i => covariance?[i, i] ?? (1 / Precision[i, i]))];
    }

    /// <summary>
    /// Noise whose covariance is a kernel. Its entries are exact, and its density and draws are those of a sparse
    /// approximation.
    /// </summary>
    internal Noise(SiteKernel kernel)
    {
        Size = kernel.Sites.Order.Length;
        Kernel = kernel;
        kernelRoot = new SparseRoot(kernel.Sites.Order, kernel.Sites.Neighbours, kernel.Covariance);
        precision = kernelRoot.Precision();
        covariance = new Lazy<Matrix>(() => Matrix.Dense(Size, Size, kernel.Covariance));
        factor = new Lazy<Cholesky?>(() => null);
        Scales = [.. Enumerable.Range(0, Size).Select(i => kernel.Covariance(i, i))];
    }

    internal SiteKernel? Kernel { get; }

    /// <summary>The least scale above zero, or infinity if there is no noise.</summary>
    internal double LeastScale => Scales.Where(scale => scale > 0).DefaultIfEmpty(double.PositiveInfinity).Min();

    internal int Size { get; }

    /// <summary>True where some combination of the components has no variance, so that there is no density.</summary>
    internal bool IsSingular => precision is null;

    internal bool IsDiagonal { get; }

    /// <summary>
    /// True for a large precision that is plainly definite. It is factorised only when something asks, since a field's
    /// band grows with its side.
    /// </summary>
    internal bool DefersFactor { get; }

    internal Matrix Precision =>
        precision
        ?? throw new ArithmeticException(
            "a covariance has become singular, and this filter needs its density; use --filter auto"
        );

    internal Matrix Covariance => covariance.Value;

    internal Matrix? GivenCovariance { get; }

    /// <summary>The covariance or the precision, whichever was given.</summary>
    internal Matrix Given => GivenCovariance ?? Precision;

    /// <summary>Each component's variance or, given only a precision, its variance when the others are known.</summary>
    internal double[] Scales { get; }

    internal double LogDeterminant =>
        kernelRoot?.LogDeterminant ?? factor.Value?.LogDeterminant ?? double.PositiveInfinity;

    /// <summary>What turns -e' K e / 2 into a log density.</summary>
    internal double LogNormaliser => 0.5 * (LogDeterminant - (Size * Gaussians.LogTwoPi));

    /// <summary>Noise with a symmetric covariance, which may be singular or zero.</summary>
    public static Noise FromCovariance(Matrix covariance)
    {
        covariance = Gaussians.Symmetric(covariance);
        return new Noise(covariance.RowCount, Gaussians.TryInverse(covariance), covariance);
    }

    /// <summary>Noise with a symmetric, positive definite precision (inverse covariance).</summary>
    public static Noise FromPrecision(Matrix precision) =>
        new(precision.RowCount, Gaussians.Symmetric(precision), null);

    /// <summary>Independent noise of one variance, which may be zero.</summary>
    internal static Noise Scalar(int size, double variance) => FromCovariance(Matrix.Scalar(size, variance));

    /// <summary>Each component's variance, found without forming the covariance of a precision.</summary>
    internal double[] Variances() =>
        GivenCovariance is null && Kernel is null && !IsDiagonal ? factor.Value!.InverseDiagonal() : Scales;

    /// <summary>
    /// The variance of each row of a matrix times this noise. It is approximate for rows that mix the components of a
    /// large precision.
    /// </summary>
    internal double[] VariancesAlong(Matrix design)
    {
        IEnumerable<int> rows = Enumerable.Range(0, design.RowCount);
        if (IsDiagonal || rows.All(j => design.Columns(j).Length <= 1))
        {
            double[] variances = Variances();
            return [.. rows.Select(j => design.Entries([j]).Sum(e => e.Value * e.Value * variances[e.Column]))];
        }

        // The rows of a root of the covariance, whose columns far components share with random signs.
        int columns = Size <= ExactRoot ? Size : ExactRoot / 4;
        double[] sums = new double[design.RowCount];
        var root = new Rows(Size, Rows.Padding);
        var predictor = new Rows(1, Rows.Padding);
        var random = new RandomSource(0);
        for (int first = 0; first < columns; first += Rows.Padding)
        {
            for (int i = 0; i < Size; i++)
            {
                root[i].Clear();
                if ((i % columns) - first is >= 0 and < Rows.Padding and var column)
                    root[i][column] = (2 * random.NextIndex(2)) - 1;
            }

            Colour(root.All);
            foreach (int j in rows)
            {
                design.ApplyRow(j, root.All, 0, predictor.All[0]);
                sums[j] += Simd.Dot(predictor[0], predictor[0]);
            }
        }

        return sums;
    }

    internal bool HasStructureOf(Noise other) => Size == other.Size && IsDiagonal == other.IsDiagonal;

    /// <summary>The other noise if it equals this one, and else this one.</summary>
    internal Noise OrEqual(Noise other) =>
        (GivenCovariance is null) == (other.GivenCovariance is null) && Given.HasEntriesOf(other.Given) ? other : this;

    /// <summary>Turns standard noise into this noise, in place.</summary>
    internal void Colour(Tile standard)
    {
        root?.Colour(standard);
        kernelRoot?.Colour(standard);
        factor.Value?.SolveUpper(standard);
    }

    /// <summary>The noise of some components, which must be independent of the others.</summary>
    internal Noise Select(int[] components) =>
        GivenCovariance is not null || Kernel is not null
            ? FromCovariance(Covariance.Select(components, components))
            : FromPrecision(Precision.Select(components, components));

    /// <summary>Factorises the precision now, so that no step has to.</summary>
    internal void Factorise() => _ = factor.Value;

    /// <summary>x becomes the precision's inverse times x.</summary>
    internal void SolveWithPrecision(Span<double> x, Span<double> spare)
    {
        if (kernelRoot is not null)
        {
            kernelRoot.MultiplyByCovariance(x);
            return;
        }

        Cholesky whole = factor.Value!;
        Simd.Gather<double>(x, whole.Order, spare);
        whole.SolveLowerInOrder(spare);
        whole.SolveUpperInOrder(spare);
        for (int k = 0; k < Size; k++)
            x[whole.Order[k]] = spare[k];
    }

    /// <summary>Overwrites the tile with independent draws.</summary>
    internal void Sample(Tile target, ref RandomSource random)
    {
        for (int i = 0; i < Size; i++)
        {
            if (Scales[i] == 0)
                target[i].Clear();
            else
                random.FillNormal(target.Values(i));
        }

        Colour(target);
    }
}
