using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using MathNet.Numerics.LinearAlgebra;

namespace DacFast.Inference;

/// <summary>
/// A step's smoothed covariance P - P N P, held as P and P N so that only the entries that are wanted are worked out.
/// </summary>
internal sealed class SmoothedCovariance(int size, int threads)
{
    /// <summary>
    /// The difference is not trusted once it is below this share of a variance that the initial law still dominates.
    /// </summary>
    private const double Cancelled = 1e-4;

    private readonly DenseAlgebra algebra = new(threads);
    private readonly Rows along = new(2, size);
    private Rows whole = new(size, size);
    private Rows product = new(size, size);
    private Rows laterWhole = new(size, size);
    private Rows laterProduct = new(size, size);

    /// <summary>The recursion, while it is read in place of P and P N.</summary>
    private DenseRecursion? source;

    private Rows Filtered => source?.Covariance ?? whole;

    public double this[int row, int column] => whole[row][column] - Simd.Dot(product[row], whole[column]);

    /// <summary>Moves one step back.</summary>
    /// <param name="next">The values of the step after, unless this is the last.</param>
    /// <param name="wantsEntries">False if only predictors will be asked about, which needs no product.</param>
    public void Set(DenseRecursion recursion, ModelValues? next, bool wantsEntries)
    {
        source = wantsEntries ? null : recursion;
        if (!wantsEntries)
            return;
        (whole, laterWhole) = (laterWhole, whole);
        (product, laterProduct) = (laterProduct, product);
        DenseRecursion.Copy(recursion.Covariance, whole);
        algebra.Multiply(whole, recursion.Curvature, product);
        if (next is not null && HasCancelled(next))
            SetWithoutSubtracting(recursion.Transition, next.Noise.Covariance);
    }

    /// <summary>Turns to a row of H, and returns the variance of its predictor.</summary>
    /// <param name="noise">The variance R of the reading's independent noise, for which H P is R K'.</param>
    public double Along(Matrix design, int reading, double noise)
    {
        design.ApplyRow(reading, Filtered.All, 0, along.All[0]);
        if (source is null)
            design.ApplyRow(reading, product.All, 0, along.All[1]);
        else
            Simd.Affine(source.WeighedGain.All[reading], noise, 0, along.All[1]);
        return Math.Max(design.Dot(reading, along[0]) - Simd.Dot(along[0], along[1]), 1e-100);
    }

    /// <summary>The covariance of that predictor with a component.</summary>
    public double WithPredictor(int component) => along[0][component] - Simd.Dot(along[1], Filtered[component]);

    /// <summary>True if some component starts so much wider than its noise that the difference may cancel.</summary>
    public static bool MayCancel(ModelValues values) =>
        Enumerable.Range(0, values.InitialMean.Length).Any(i => StartsWide(values, i));

    private static bool StartsWide(ModelValues values, int i) =>
        values.InitialNoise.Scales[i] > 1e4 * values.Noise.Scales[i];

    private bool HasCancelled(ModelValues next)
    {
        double[] initial = next.InitialNoise.Scales;
        for (int i = 0; i < size; i++)
        {
            bool isDiffuse = whole[i][i] > 1e-3 * initial[i] && StartsWide(next, i);
            if (isDiffuse && !(this[i, i] > Cancelled * whole[i][i]))
                return true;
        }

        return false;
    }

    /// <summary>
    /// Rauch's form as a sum of two covariances, (I - G F) P (I - G F)' + G (Q + later) G', in which an error in the
    /// gain G counts only by its square. Few steps need it, so it takes its own memory.
    /// </summary>
    private void SetWithoutSubtracting(Matrix transition, Matrix noise)
    {
        static Matrix<double> Of(Rows rows) => CreateMatrix.Dense(rows.Count, rows.Count, (i, j) => rows[i][j]);
        static Matrix<double> Filled(Matrix matrix) =>
            CreateMatrix.Dense(matrix.RowCount, matrix.RowCount, (i, j) => matrix[i, j]);
        Matrix<double> f = Filled(transition);
        Matrix<double> q = Filled(noise);
        Matrix<double> p = Of(whole);
        Matrix<double> later = Of(laterWhole) - (Of(laterProduct) * Of(laterWhole));
        Matrix<double> forecast = (f * p * f.Transpose()) + q;

        // A sliver on the diagonal stands in for a generalised inverse.
        forecast.SetDiagonal(forecast.Diagonal().Map(variance => variance > 0 ? variance * (1 + 1e-15) : 1));
        Matrix<double> gain = forecast.Solve(f * p).Transpose();
        Matrix<double> left = CreateMatrix.DenseIdentity<double>(size) - (gain * f);
        Matrix<double> smoothed = (left * p * left.Transpose()) + (gain * (q + later) * gain.Transpose());
        if (!smoothed.ForAll(double.IsFinite))
            return;
        for (int i = 0; i < size; i++)
            smoothed.Row(i).ToArray().CopyTo(whole[i]);
        product.Clear();
    }
}
