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

    private readonly Lazy<Matrix> covariance;
    private readonly Matrix? precision;
    private readonly Lazy<Cholesky?> factor;

    private Noise(int size, Matrix? precision, Matrix? covariance)
    {
        Size = size;
        this.precision = precision;
        GivenCovariance = covariance;
        this.covariance = new Lazy<Matrix>(() => covariance ?? Gaussians.Inverse(Precision));
        factor = new Lazy<Cholesky?>(() => precision is null ? null : Cholesky.Of(precision));
        IsDiagonal = precision?.IsDiagonal ?? true;
        DefersFactor = size > LargestEagerFactor && !IsDiagonal && Gaussians.IsDiagonallyDominant(Precision);
        if (!DefersFactor)
            Factorise();
        Scales = [.. Enumerable.Range(0, size).Select(i => covariance?[i, i] ?? (1 / Precision[i, i]))];
    }

    internal int Size { get; }

    /// <summary>True for deterministic dynamics, which have no density.</summary>
    internal bool IsZero => precision is null;

    internal bool IsDiagonal { get; }

    /// <summary>
    /// True for a large precision that is plainly definite. It is factorised only when something asks, since a field's
    /// band grows with its side.
    /// </summary>
    internal bool DefersFactor { get; }

    internal Matrix Precision => precision ?? throw new InvalidOperationException("Zero noise has no precision.");

    internal Matrix Covariance => covariance.Value;

    internal Matrix? GivenCovariance { get; }

    /// <summary>Each component's variance or, given only a precision, its variance when the others are known.</summary>
    internal double[] Scales { get; }

    internal double LogDeterminant => factor.Value?.LogDeterminant ?? double.PositiveInfinity;

    /// <summary>What turns -e' K e / 2 into a log density.</summary>
    internal double LogNormaliser => 0.5 * (LogDeterminant - (Size * Gaussians.LogTwoPi));

    /// <summary>Noise with a symmetric, positive definite covariance.</summary>
    public static Noise FromCovariance(Matrix covariance)
    {
        covariance = Gaussians.Symmetric(covariance);
        return new Noise(covariance.RowCount, Gaussians.Inverse(covariance), covariance);
    }

    /// <summary>Noise with a symmetric, positive definite precision (inverse covariance).</summary>
    public static Noise FromPrecision(Matrix precision) =>
        new(precision.RowCount, Gaussians.Symmetric(precision), null);

    /// <summary>Independent noise of one variance, which may be zero.</summary>
    internal static Noise Scalar(int size, double variance) =>
        variance == 0 ? new Noise(size, null, Matrix.Scalar(size, 0)) : FromCovariance(Matrix.Scalar(size, variance));

    /// <summary>Each component's variance, found without forming the covariance of a precision.</summary>
    internal double[] Variances() => GivenCovariance is null && !IsDiagonal ? factor.Value!.InverseDiagonal() : Scales;

    internal bool HasStructureOf(Noise other) =>
        Size == other.Size && IsZero == other.IsZero && IsDiagonal == other.IsDiagonal;

    /// <summary>The other noise if it equals this one, and else this one.</summary>
    internal Noise OrEqual(Noise other) => IsZero || Precision.HasEntriesOf(other.Precision) ? other : this;

    /// <summary>Turns standard noise into this noise, in place.</summary>
    internal void Colour(Tile standard) => factor.Value?.SolveUpper(standard);

    /// <summary>Factorises the precision now, so that no step has to.</summary>
    internal void Factorise() => _ = factor.Value;

    /// <summary>x becomes the precision's inverse times x.</summary>
    internal void SolveWithPrecision(Span<double> x, Span<double> spare)
    {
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
            if (IsZero)
                target[i].Clear();
            else
                random.FillNormal(target.Values(i));
        }

        Colour(target);
    }
}
