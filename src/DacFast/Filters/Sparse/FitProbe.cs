using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>
/// Checks a sparse law against the particles that it was fitted to. If the candidates are enough, the regressions'
/// residuals are uncorrelated. So it takes a few components, and sums the squared correlations of each one's residual
/// with those of its candidates.
/// </summary>
internal sealed class FitProbe(SparsePattern pattern, SparseGaussian law, Rows means)
{
    private const int Probes = 4;

    private readonly int[] picked = new int[Probes];
    private readonly int[] all = Indices.Range(0, pattern.Size);
    private readonly Rows weights = new(pattern.Size, Probes);
    private readonly Rows residual = new(1, means.Length);
    private readonly double[] column = new double[pattern.Size];

    /// <summary>The mean of those sums. Under dynamics that are not linear, sampling error would swamp it.</summary>
    public double Misfit(Noise noise, RandomSource random)
    {
        for (int i = 0; i < pattern.Size; i++)
            weights[i].Clear();
        for (int k = 0; k < Probes; k++)
        {
            picked[k] = random.NextIndex(pattern.Size);
            law.WriteResidualWeights(picked[k], column);
            for (int i = 0; i < column.Length; i++)
                weights[i][k] = column[i];
        }

        noise.MultiplyByCovariance(weights.All);
        double sum = 0;
        for (int k = 0; k < Probes; k++)
        {
            CovaryWithResidual(k);
            foreach (int j in pattern.Candidates(picked[k]))
                sum += Math.Pow(law.StandardResidual(j, column), 2);
        }

        return sum / Probes;
    }

    /// <summary>Fills the column with each component's covariance with a probe's residual.</summary>
    private void CovaryWithResidual(int probe)
    {
        law.WriteResidualWeights(picked[probe], column);
        Products.Row(column, all, means.All, 0, add: false, residual.All[0]);
        for (int i = 0; i < column.Length; i++)
            column[i] = weights[i][probe] + (Simd.Dot(means[i], residual[0]) / means.Length);
    }
}
