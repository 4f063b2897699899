using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// Gives a few rows of weighted particles a mean of zero and the identity as their covariance, by Gram and Schmidt's
/// method. A row that is constant, or follows from those before it, becomes zero.
/// </summary>
internal sealed class Whitening(int size, int particles)
{
    /// <summary>What is left of a row is rounding if its variance is below this share of the whole row's.</summary>
    private const double Negligible = 1e-20;

    private readonly double[] means = new double[size];
    private readonly double[] products = new double[particles];

    /// <summary>The lower triangular root of the covariance.</summary>
    private readonly double[][] root = [.. Enumerable.Range(1, size).Select(length => new double[length])];

    public bool Varies(int row) => root[row][row] > 0;

    /// <param name="weights">They sum to one.</param>
    public void Apply(Rows rows, ReadOnlySpan<double> weights)
    {
        for (int i = 0; i < size; i++)
        {
            Span<Lane> row = rows.All[i];
            (means[i], double variance) = Simd.Moments(rows[i], weights);
            Simd.Affine(row, 1, -means[i], row);
            for (int j = 0; j < i; j++)
            {
                root[i][j] = Covariance(rows[i], rows[j], weights);
                Simd.AddScaled(row, -root[i][j], rows.All[j], row);
            }

            double left = Covariance(rows[i], rows[i], weights);
            root[i][i] = left > Negligible * variance ? Math.Sqrt(left) : 0;
            Simd.Affine(row, Varies(i) ? 1 / root[i][i] : 0, 0, row);
        }
    }

    /// <summary>Gives white rows the mean and covariance that the last rows had.</summary>
    public void Undo(Rows rows)
    {
        for (int i = size - 1; i >= 0; i--)
            Products.Row(root[i], [], rows.All, means[i], add: false, rows.All[i]);
    }

    private double Covariance(ReadOnlySpan<double> a, ReadOnlySpan<double> b, ReadOnlySpan<double> weights)
    {
        TensorPrimitives.Multiply(a, weights, products);
        return Simd.Dot(products, b);
    }
}
