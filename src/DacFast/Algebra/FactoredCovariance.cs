using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// A covariance held as U D U', with U unit upper triangular and D diagonal. Bierman's and Thornton's updates of this
/// form subtract no large variance from another, so it stays accurate where a prior is far wider than a reading.
/// </summary>
internal sealed class FactoredCovariance(int size)
{
    private readonly double[] along = new double[size];
    private readonly double[] scaled = new double[size];
    private readonly double[] weighted = new double[2 * size];
    private readonly double[] weights = new double[2 * size];

    public Rows U { get; } = new(size, size);

    public double[] D { get; } = new double[size];

    /// <summary>Replaces a positive semi-definite matrix by its U, and writes its D.</summary>
    public static void Factor(Rows matrix, Span<double> diagonal, Span<double> scratch)
    {
        for (int j = matrix.Count - 1; j >= 0; j--)
        {
            Span<double> row = matrix[j];
            Span<double> later = scratch[(j + 1)..matrix.Count];
            TensorPrimitives.Multiply(row[(j + 1)..], diagonal[(j + 1)..], later);
            double pivot = row[j] - Simd.Dot(later, row[(j + 1)..]);
            diagonal[j] = pivot > 1e-14 * row[j] ? pivot : 0;
            for (int i = 0; i < j; i++)
                matrix[i][j] = diagonal[j] == 0 ? 0 : (matrix[i][j] - Simd.Dot(later, matrix[i][(j + 1)..])) / pivot;
            row[..j].Clear();
            row[j] = 1;
        }
    }

    public void CopyTo(FactoredCovariance other)
    {
        D.CopyTo(other.D, 0);
        for (int i = 0; i < size; i++)
            U[i].CopyTo(other.U[i]);
    }

    /// <summary>Factorises the plain covariance that has been written to <see cref="U"/>.</summary>
    public void FactorInPlace() => Factor(U, D, along);

    /// <summary>Becomes M D M' + Q, by weighted Gram-Schmidt. It uses up both of its arguments.</summary>
    /// <param name="moved">M, which is the transition matrix times U.</param>
    public void Advance(Rows moved, Rows noise)
    {
        Span<double> movedWeights = weights.AsSpan(0, size);
        Span<double> noiseWeights = weights.AsSpan(size);
        Span<double> left = weighted.AsSpan(0, size);
        Span<double> right = weighted.AsSpan(size);
        D.CopyTo(movedWeights);
        Factor(noise, noiseWeights, along);
        for (int j = size - 1; j >= 0; j--)
        {
            TensorPrimitives.Multiply(moved[j], movedWeights, left);
            TensorPrimitives.Multiply(noise[j], noiseWeights, right);
            D[j] = Simd.Dot(left, moved[j]) + Simd.Dot(right, noise[j]);
            U[j][..j].Clear();
            U[j][j] = 1;
            for (int i = 0; i < j; i++)
            {
                double share = D[j] > 0 ? (Simd.Dot(left, moved[i]) + Simd.Dot(right, noise[i])) / D[j] : 0;
                U[i][j] = Math.Abs(share) < 1e-140 ? 0 : share;
                if (U[i][j] == 0)
                    continue;
                Simd.AddScaled(moved.All[i], -share, moved.All[j], moved.All[i]);
                Simd.AddScaled(noise.All[i], -share, noise.All[j], noise.All[i]);
            }
        }
    }

    /// <summary>Turns to a reading h . x, and returns the variance of that.</summary>
    public double TurnTo(ReadOnlySpan<double> h)
    {
        Array.Clear(along);
        Array.Clear(scaled);
        for (int i = 0; i < size; i++)
        {
            for (int k = i; h[i] != 0 && k < size; k++)
            {
                along[k] += h[i] * U[i][k];
                scaled[k] += Math.Abs(h[i] * U[i][k]);
            }
        }

        // Terms that cancel to rounding stand for a direction that an exact reading has fixed.
        for (int k = 0; k < size; k++)
            along[k] = Math.Abs(along[k]) > 1e-14 * scaled[k] ? along[k] : 0;
        TensorPrimitives.Multiply(along, D, scaled);
        return Simd.Dot(along, scaled);
    }

    /// <summary>
    /// Conditions on that reading, whose noise may have no variance, or a negative one that widens the law. Writes the
    /// gain, and returns the reading's forecast variance.
    /// </summary>
    public double Observe(double noise, Span<double> gain)
    {
        double variance = noise;
        for (int k = 0; k < size; k++)
        {
            double before = variance;
            variance += along[k] * scaled[k];
            D[k] *= variance != 0 ? before / variance : 1;
            along[k] = before != 0 ? -along[k] / before : 0;
        }

        for (int i = 0; i < size; i++)
        {
            Span<double> row = U[i];
            double sum = scaled[i];
            for (int k = i + 1; k < size; k++)
            {
                double entry = row[k];
                row[k] = entry + (sum * along[k]);
                sum += entry * scaled[k];
            }

            gain[i] = sum / variance;
        }

        return variance;
    }

    /// <summary>Writes U D U'.</summary>
    public void Expand(Rows target)
    {
        for (int i = 0; i < size; i++)
        {
            TensorPrimitives.Multiply(U[i], D, scaled);
            for (int j = 0; j <= i; j++)
                target[i][j] = target[j][i] = Simd.Dot(scaled.AsSpan(i), U[j][i..]);
        }
    }
}
