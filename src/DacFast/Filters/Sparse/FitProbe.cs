using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>
/// Checks a sparse law against the rows that it was fitted to. If the candidates are enough, the regressions'
/// residuals are uncorrelated. So it takes a few components, and sums the squared correlations of each one's residual
/// with the others'. Where colours repeat, far rows are correlated by design, so it looks only at the candidates'.
/// </summary>
internal sealed class FitProbe(
    SparsePattern pattern,
    SparseGaussian law,
    Rows spread,
    double weight,
    bool sharesColours
)
{
    private const int Probes = 4;

    private readonly double[] weights = new double[pattern.MostCandidates + 1];
    private readonly double[] correlations = new double[pattern.MostCandidates];
    private readonly Rows residual = new(1, spread.Length);

    /// <summary>Each component's covariance with the residual, and whether that holds the rows' part yet.</summary>
    private readonly double[] column = new double[pattern.Size];
    private readonly bool[] isWhole = new bool[pattern.Size];

    /// <summary>The mean of those sums. Under dynamics that are not linear, sampling error would swamp it.</summary>
    public double Misfit(SparseNoise noise, RandomSource random)
    {
        double sum = 0;
        for (int probe = 0; probe < Probes; probe++)
        {
            int component = random.NextIndex(pattern.Size);
            ReadOnlySpan<int> near = pattern.Candidates(component);
            ShareResidual(component);

            Array.Clear(column);
            Array.Clear(isWhole);
            for (int k = 0; k < near.Length; k++)
                column[near[k]] = weights[k];
            column[component] = weights[near.Length];
            noise.MultiplyByCovariance(column);

            if (!sharesColours)
            {
                foreach (int i in pattern.Sweeps.Touched)
                    Complete(i);
                sum += Math.Max(0, law.SquaredLength(column) - 1);
                continue;
            }

            Array.Clear(correlations);
            for (int k = 0; k < near.Length; k++)
                correlations[k] = pattern.Sweeps.Owns(near[k]) ? Correlation(near[k]) : 0;
            pattern.Sweeps.Ranks.Sum(correlations);
            sum += Simd.Dot(correlations, correlations);
        }

        return sum / Probes;
    }

    /// <summary>Gives every rank the weights of a component's residual, and its row.</summary>
    private void ShareResidual(int component)
    {
        Array.Clear(weights);
        residual.All[0].Clear();
        if (pattern.Sweeps.Owns(component))
        {
            ReadOnlySpan<int> near = pattern.Candidates(component);
            law.WriteResidualWeights(component, weights);
            Simd.Affine(spread.All[component], weights[near.Length], 0, residual.All[0]);
            Products.Row(weights.AsSpan(0, near.Length), near, spread.All, 0, add: true, residual.All[0]);
        }

        pattern.Sweeps.Ranks.Sum(weights);
        pattern.Sweeps.Ranks.Sum(residual[0]);
    }

    private double Correlation(int component)
    {
        Complete(component);
        foreach (int candidate in pattern.Candidates(component))
            Complete(candidate);
        return law.StandardResidual(component, column);
    }

    private void Complete(int component)
    {
        if (!isWhole[component])
            column[component] += weight * Simd.Dot(spread[component], residual[0]);
        isWhole[component] = true;
    }
}
