using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// Regresses a component on its candidates, best first, while one explains enough of what is left. It is a Cholesky
/// factorisation that picks its pivots. One worker owns it.
/// </summary>
/// <param name="farthest">
/// Up to this many candidates it goes on past those that explain too little, and keeps them if they explain much
/// together. Two wide candidates can each say nothing of a component that is their difference.
/// </param>
internal sealed class GreedyRegression(int mostCandidates, int farthest = 0)
{
    /// <summary>Candidates that fail alone must together explain this many times what each should have.</summary>
    private const double Together = 4;

    /// <summary>A share of a variance below this is rounding.</summary>
    private const double Negligible = 1e-13;

    // The rows of the table, which has a column for each candidate and then one for the component.
    private const int Variance = 0;
    private const int Cross = 1;
    private const int Floor = 2;
    private const int Gain = 3;
    private const int FirstFactor = 4;

    private readonly Rows table = new(FirstFactor + mostCandidates, mostCandidates + 1);
    private readonly int[] chosen = new int[mostCandidates];
    private readonly double[] weights = new double[mostCandidates];

    /// <summary>
    /// Writes the coefficients on all candidates, zero for those not chosen, and returns the variance left.
    /// </summary>
    /// <param name="triangle">The slots of the covariances among the candidates and the component.</param>
    /// <param name="least">The share of the variance left that a candidate must explain.</param>
    public double Fit(
        ReadOnlySpan<double> covariance,
        ReadOnlySpan<int> triangle,
        double least,
        Span<double> coefficients
    )
    {
        int own = coefficients.Length;
        Tile rows = table.First(Rows.Pad(own + 1));
        Load(covariance, triangle, own, rows);
        Span<double> left = rows.Values(Variance);
        double floor = Math.Max(Negligible * left[own], 1e-200);

        int count = 0;
        while (count < own && left[own] > floor && Best(rows, own, least * left[own]) is >= 0 and var best)
        {
            Eliminate(covariance, triangle, own, best, count, rows);
            chosen[count++] = best;
        }

        int kept = count;
        double keptLeft = left[own];
        while (count < Math.Min(own, farthest) && left[own] > floor && Best(rows, own, 0) is >= 0 and var next)
        {
            Eliminate(covariance, triangle, own, next, count, rows);
            chosen[count++] = next;
            if (left[own] < keptLeft * Math.Exp(-Together * least * (count - kept)))
                (kept, keptLeft) = (count, left[own]);
        }

        BackSubstitute(rows.Skip(FirstFactor), kept, coefficients);
        return Math.Max(keptLeft, floor);
    }

    private static void Load(ReadOnlySpan<double> covariance, ReadOnlySpan<int> triangle, int own, Tile rows)
    {
        Span<double> variance = rows.Values(Variance);
        variance.Clear();
        rows[Cross].Clear();
        for (int k = 0; k <= own; k++)
            variance[k] = covariance[triangle[SparsePattern.RowStart(k) + k]];
        Simd.Gather(covariance, triangle[SparsePattern.RowStart(own)..], rows.Values(Cross));
        Simd.Affine(rows[Variance], 100 * Negligible, 0, rows[Floor]);
    }

    /// <summary>The candidate that would explain most, or -1 if that is not above the threshold.</summary>
    private static int Best(Tile rows, int own, double threshold)
    {
        Span<Lane> variance = rows[Variance];
        Span<Lane> cross = rows[Cross];
        Span<Lane> floor = rows[Floor];
        Span<Lane> gain = rows[Gain];
        for (int v = 0; v < gain.Length; v++)
            gain[v] = Vector.ConditionalSelect(
                Vector.GreaterThan(variance[v], floor[v]),
                cross[v] * cross[v] / variance[v],
                Lane.Zero
            );
        rows.Values(Gain)[own..].Clear();

        Lane top = Lane.Zero;
        for (int v = 0; v < gain.Length; v++)
            top = Vector.MaxNative(top, gain[v]);
        double most = Simd.Largest(top);
        Span<double> gains = rows.Values(Gain);
        for (int k = 0; k < own && most > threshold; k++)
        {
            if (gains[k] == most)
                return k;
        }
        return -1;
    }

    /// <summary>
    /// Adds the factor's column for a pivot, and takes it out of the variances and cross covariances.
    /// </summary>
    private void Eliminate(
        ReadOnlySpan<double> covariance,
        ReadOnlySpan<int> triangle,
        int own,
        int pivot,
        int count,
        Tile rows
    )
    {
        Tile factors = rows.Skip(FirstFactor);
        Span<double> column = factors.Values(count);
        Simd.Gather(covariance, triangle.Slice(SparsePattern.RowStart(pivot), pivot + 1), column);
        for (int k = pivot + 1; k <= own; k++)
            column[k] = covariance[triangle[SparsePattern.RowStart(k) + pivot]];
        column[(own + 1)..].Clear();
        for (int step = 0; step < count; step++)
            weights[step] = -factors.Values(step)[pivot];

        Span<Lane> lanes = factors[count];
        Products.Row(weights.AsSpan(0, count), [], factors, 0, add: true, lanes);
        Simd.Affine(lanes, 1 / Math.Sqrt(rows.Values(Variance)[pivot]), 0, lanes);
        Simd.AddProduct(-1, lanes, lanes, rows[Variance]);
        Simd.AddScaled(rows[Cross], -column[own], lanes, rows[Cross]);
        rows.Values(Variance)[pivot] = 0;
    }

    private void BackSubstitute(Tile factors, int count, Span<double> coefficients)
    {
        coefficients.Clear();
        for (int step = count - 1; step >= 0; step--)
        {
            Span<double> column = factors.Values(step);
            coefficients[chosen[step]] =
                (column[coefficients.Length] - Simd.Dot(coefficients, column)) / column[chosen[step]];
        }
    }
}
