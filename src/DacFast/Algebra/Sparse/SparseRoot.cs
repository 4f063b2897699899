using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// Vecchia's approximation of a covariance that is known entry by entry. In some order, each component is its
/// regression
/// on a few earlier ones plus noise of its own.
/// </summary>
internal sealed class SparseRoot
{
    /// <summary>Every component keeps at least this share of its variance, so that sites may coincide.</summary>
    private const double LeastShare = 1e-10;

    private readonly int[] order;
    private readonly Matrix slopes;
    private readonly double[] deviations;

    /// <param name="neighbours">By component, some of its predecessors, from the nearest.</param>
    public SparseRoot(int[] order, int[][] neighbours, Func<int, int, double> covariance)
    {
        this.order = order;
        deviations = new double[order.Length];
        double[][] lower =
        [
            .. Enumerable.Range(0, neighbours.Max(near => near.Length) + 1).Select(k => new double[k + 1]),
        ];
        slopes = Matrix.Structured(
            order.Length,
            order.Length,
            Enumerable.Range(0, order.Length).SelectMany(i => Regress(i, neighbours[i], covariance, lower))
        );
        LogDeterminant = -2 * deviations.Sum(Math.Log);
    }

    /// <summary>That of the precision.</summary>
    public double LogDeterminant { get; }

    /// <summary>The sum over components of the square of each one's standard residual.</summary>
    public Matrix Precision()
    {
        int d = order.Length;
        Matrix residuals = slopes
            .Map((_, slope) => -slope)
            .PlusWithoutZeros(Matrix.Scalar(d, 1))
            .Map((i, value) => value / deviations[i]);
        return residuals.Transpose().Times(residuals);
    }

    /// <summary>Turns standard noise into draws, in place.</summary>
    public void Colour(Tile x)
    {
        foreach (int i in order)
        {
            Simd.Affine(x[i], deviations[i], 0, x[i]);
            Products.Row(slopes.Values(i), slopes.Columns(i), x, 0, add: true, x[i]);
        }
    }

    /// <summary>x becomes the covariance times x.</summary>
    public void MultiplyByCovariance(Span<double> x)
    {
        for (int k = order.Length - 1; k >= 0; k--)
        {
            for (int at = 0; at < slopes.Columns(order[k]).Length; at++)
                x[slopes.Columns(order[k])[at]] += slopes.Values(order[k])[at] * x[order[k]];
        }

        foreach (int i in order)
            x[i] = (deviations[i] * deviations[i] * x[i]) + slopes.Dot(i, x);
    }

    /// <summary>
    /// Factorises the covariance of the neighbours and then the component, without those that add nothing.
    /// </summary>
    private IEnumerable<(int, int, double)> Regress(
        int i,
        int[] near,
        Func<int, int, double> covariance,
        double[][] lower
    )
    {
        var kept = new List<int>(near.Length);
        double Extend(int next)
        {
            double[] row = lower[kept.Count];
            for (int k = 0; k < kept.Count; k++)
                row[k] = (covariance(next, kept[k]) - Simd.Dot(row.AsSpan(0, k), lower[k])) / lower[k][k];
            return covariance(next, next) - Simd.Dot(row.AsSpan(0, kept.Count), row);
        }

        foreach (int j in near)
        {
            double left = Extend(j);
            if (left < 100 * LeastShare * covariance(j, j))
                continue;
            lower[kept.Count][^1] = Math.Sqrt(left);
            kept.Add(j);
        }

        deviations[i] = Math.Sqrt(Math.Max(Extend(i), LeastShare * covariance(i, i)));
        double[] own = lower[kept.Count];
        for (int k = kept.Count - 1; k >= 0; k--)
        {
            own[k] /= lower[k][k];
            Simd.AddScaled(lower[k].AsSpan(0, k), -own[k], own.AsSpan(0, k));
        }

        return [.. kept.Select((j, k) => (i, j, own[k]))];
    }
}
