using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>
/// The law of the readings given the state x, through the predictor H x + offset. The matrix H defaults to the
/// identity and the offset to zero.
/// </summary>
public sealed class Observation
{
    /// <param name="readers">The matrix's transpose, if that is at hand.</param>
    internal Observation(Family family, Noise noise, Matrix? matrix, double[]? offset, Matrix? readers = null)
    {
        Family = family;
        Noise = noise;

        Matrix = matrix ?? Matrix.Scalar(noise.Size, 1);
        Offset = offset is null ? new double[noise.Size] : [.. offset];
        if (Matrix.RowCount != noise.Size || Offset.Length != noise.Size)
        {
            throw new ArgumentException(
                $"the observation has {Matrix.RowCount} matrix rows, "
                    + $"{Offset.Length} offsets and noise of size {noise.Size}, which must agree"
            );
        }

        if (!Offset.All(family.AllowsOffset))
            throw new ArgumentException("an offset is not finite");
        if (!family.IsElliptical && !noise.IsDiagonal)
            throw new ArgumentException("independent readings need a diagonal covariance");
        if (!family.IsGaussian && noise.IsSingular)
            throw new ArgumentException("only Gaussian readings may have a variance of zero or a singular covariance");
        Readers = readers ?? Matrix.Transpose();
    }

    internal Family Family { get; }

    internal Noise Noise { get; }

    internal Matrix Matrix { get; }

    /// <summary>The transpose of the matrix: for each component, the readings that see it.</summary>
    internal Matrix Readers { get; }

    internal double[] Offset { get; }

    /// <summary>The pairs of readings that share a term of the log density, each with itself among them.</summary>
    internal Matrix Ties => Noise.IsSingular ? Matrix.Scalar(Noise.Size, 1) : Noise.Precision;

    /// <summary>True where the density is a product over readings.</summary>
    internal bool Factorises => Noise.IsDiagonal && !Family.SharesScale;

    /// <summary>True where each reading has Gaussian noise of its own.</summary>
    internal bool IsPlainGaussian => Family.IsGaussian && Noise.IsDiagonal;

    /// <summary>The predictor plus Gaussian noise.</summary>
    public static Observation Gaussian(Noise noise, Matrix? matrix = null, double[]? offset = null) =>
        new(new GaussianFamily(), noise, matrix, offset);

    /// <summary>
    /// The predictor plus Student t noise whose scale matrix is the covariance of <paramref name="scale"/>. The
    /// readings of a step share one random scale, unless they are <paramref name="independent"/>.
    /// </summary>
    public static Observation StudentT(
        double degreesOfFreedom,
        Noise scale,
        bool independent = false,
        Matrix? matrix = null,
        double[]? offset = null
    ) => new(new StudentFamily(degreesOfFreedom, scale, independent), scale, matrix, offset);

    /// <summary>Independent counts whose means are the exponentials of the predictor.</summary>
    public static Observation Poisson(Matrix matrix, double[]? offset = null) =>
        new(new PoissonFamily(), Noise.Scalar(matrix.RowCount, 1), matrix, offset);

    /// <summary>
    /// Independent counts with mean m = exp(predictor) and variance m + m^2 / size. Give one size, or one for each.
    /// </summary>
    public static Observation NegativeBinomial(double[] size, Matrix matrix, double[]? offset = null) =>
        new(new NegativeBinomialFamily(ForEachReading(size, matrix)), Noise.Scalar(matrix.RowCount, 1), matrix, offset);

    /// <summary>
    /// Independent counts of successes whose log-odds are the predictor. Give one number of trials, or one for each.
    /// </summary>
    public static Observation Binomial(double[] trials, Matrix matrix, double[]? offset = null) =>
        new(new BinomialFamily(ForEachReading(trials, matrix)), Noise.Scalar(matrix.RowCount, 1), matrix, offset);

    /// <summary>Independent Gaussian noise times exp(predictor / 2).</summary>
    public static Observation Volatility(Noise noise, Matrix? matrix = null, double[]? offset = null) =>
        new(new VolatilityFamily(), noise, matrix, offset);

    internal bool HasStructureOf(Observation other) =>
        Family.GetType() == other.Family.GetType()
        && Family.SharesScale == other.Family.SharesScale
        && Matrix.HasPatternOf(other.Matrix)
        && Noise.HasStructureOf(other.Noise);

    /// <summary>This observation, with an earlier one's matrix and noise where those are equal.</summary>
    internal Observation Following(Observation earlier)
    {
        Matrix matrix = Matrix.HasEntriesOf(earlier.Matrix) ? earlier.Matrix : Matrix;
        Noise noise = Noise.OrEqual(earlier.Noise);
        return matrix == Matrix && noise == Noise
            ? this
            : new Observation(Family, noise, matrix, Offset, matrix == Matrix ? Readers : earlier.Readers);
    }

    /// <summary>True for a count that an infinite offset, such as the log of no exposure, leaves one value.</summary>
    internal bool IsCertain(int reading) => double.IsInfinity(Offset[reading]);

    internal double CertainValue(int reading) => Offset[reading] < 0 ? 0 : Family.Shape(reading);

    /// <summary>The component at which a reading is placed: the one with its largest coefficient.</summary>
    internal int Anchor(int reading) =>
        Matrix.Columns(reading).IsEmpty
            ? 0
            : Matrix.Columns(reading)[TensorPrimitives.IndexOfMaxMagnitude(Matrix.Values(reading))];

    private static double[] ForEachReading(double[] values, Matrix matrix) =>
        values.Length == 1 ? [.. Enumerable.Repeat(values[0], matrix.RowCount)]
        : values.Length == matrix.RowCount ? [.. values]
        : throw new ArgumentException($"there are {matrix.RowCount} readings, but {values.Length} numbers for them");
}
