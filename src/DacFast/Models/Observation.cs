using DacFast.Algebra;

namespace DacFast.Models;

internal enum Family
{
    Gaussian,
    StudentT,
    IndependentT,
    Poisson,
    Volatility,
}

/// <summary>
/// The law of the readings given the state x, through the predictor H x + offset. The matrix H defaults to the
/// identity and the offset to zero.
/// </summary>
public sealed class Observation
{
    private Observation(Family family, Noise noise, Matrix? matrix, double[]? offset, double freedom = 0)
    {
        Family = family;
        Noise = noise;
        Freedom = Math.Min(freedom, StudentDensity.MostFreedom);
        Matrix = matrix ?? Matrix.Scalar(noise.Size, 1);
        Offset = offset is null ? new double[noise.Size] : [.. offset];
        if (Matrix.RowCount != noise.Size || Offset.Length != noise.Size)
        {
            throw new ArgumentException(
                $"the observation has {Matrix.RowCount} matrix rows, {Offset.Length} offsets and noise of size {noise.Size}, which must agree"
            );
        }

        if (!Offset.All(double.IsFinite))
            throw new ArgumentException("an offset is not finite");
        if (family is Family.StudentT or Family.IndependentT && !(freedom > 0 && double.IsFinite(freedom)))
            throw new ArgumentException("the degrees of freedom must be above zero");
        if (!IsElliptical && !noise.IsDiagonal)
            throw new ArgumentException("independent readings need a diagonal covariance");
        Readers = Matrix.Transpose();
    }

    internal Family Family { get; }

    internal Noise Noise { get; }

    internal Matrix Matrix { get; }

    /// <summary>The transpose of the matrix: for each component, the readings that see it.</summary>
    internal Matrix Readers { get; }

    internal double[] Offset { get; }

    internal double Freedom { get; }

    /// <summary>True where the density depends on the state through one quadratic form of the residuals.</summary>
    internal bool IsElliptical => Family is Family.Gaussian or Family.StudentT;

    /// <summary>True where the density is a product over readings.</summary>
    internal bool Factorises => Noise.IsDiagonal && (Family != Family.StudentT || Noise.Size == 1);

    /// <summary>The predictor plus Gaussian noise.</summary>
    public static Observation Gaussian(Noise noise, Matrix? matrix = null, double[]? offset = null) =>
        new(Family.Gaussian, noise, matrix, offset);

    /// <summary>
    /// The predictor plus Student t noise whose scale matrix is the covariance of <paramref name="scale"/>. The readings
    /// of a step share one random scale, unless they are <paramref name="independent"/>.
    /// </summary>
    public static Observation StudentT(
        double degreesOfFreedom,
        Noise scale,
        bool independent = false,
        Matrix? matrix = null,
        double[]? offset = null
    ) =>
        new(
            independent || scale.Size == 1 ? Family.IndependentT : Family.StudentT,
            scale,
            matrix,
            offset,
            degreesOfFreedom
        );

    /// <summary>Independent counts whose means are the exponentials of the predictor.</summary>
    public static Observation Poisson(Matrix matrix, double[]? offset = null) =>
        new(Family.Poisson, Noise.Scalar(matrix.RowCount, 1), matrix, offset);

    /// <summary>Independent Gaussian noise times exp(predictor / 2).</summary>
    public static Observation Volatility(Noise noise, Matrix? matrix = null, double[]? offset = null) =>
        new(Family.Volatility, noise, matrix, offset);

    /// <summary>The component at which a reading is placed: the one with its largest coefficient.</summary>
    internal int Anchor(int reading) =>
        Matrix.Columns(reading).IsEmpty
            ? 0
            : Matrix.Columns(reading)[TensorPrimitives.IndexOfMaxMagnitude(Matrix.Values(reading))];
}
