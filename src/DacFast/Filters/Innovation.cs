using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// The innovation covariance of the Kalman filters. A missing reading keeps its place as a row of the identity.
/// </summary>
internal static class Innovation
{
    /// <summary>
    /// Factorises the predicted covariance plus the noise's, whose diagonal is given apart from the scale of the rest.
    /// </summary>
    public static void Factor(
        Cholesky factor,
        Rows predicted,
        Readings readings,
        double scale,
        ReadOnlySpan<double> variances
    )
    {
        Matrix noise = readings.Observation.Noise.Covariance;
        for (int j = 0; j < predicted.Count; j++)
        {
            Span<double> row = factor.LowerRow(j);
            predicted[j][..row.Length].CopyTo(row);
            row[j] += variances[j];
            for (int k = 0; readings.SeenCount < predicted.Count && k <= j; k++)
            {
                if (!readings.Seen[j] || !readings.Seen[k])
                    row[k] = k == j ? 1 : 0;
            }

            if (!readings.Seen[j])
                continue;
            for (int at = 0; at < noise.Columns(j).Length; at++)
            {
                if (noise.Columns(j)[at] is var k && k < j && readings.Seen[k])
                    factor.Add(j, k, scale * noise.Values(j)[at]);
            }
        }

        factor.Factor();
    }

    /// <summary>Whitens the innovations, which are zero where missing, and returns their log density.</summary>
    public static double Whiten(Cholesky factor, Span<double> innovations, int seen)
    {
        factor.SolveLowerInOrder(innovations);
        return -0.5 * (Simd.Dot(innovations, innovations) + factor.LogDeterminant + (seen * Gaussians.LogTwoPi));
    }
}
