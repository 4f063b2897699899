using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Kalman;

/// <summary>
/// Joint Student t noise is Gaussian given one gamma scale. In the eigenbasis of the whitened readings every scale's
/// Kalman update is diagonal, so a fine grid over the scale gives the exact mean and covariance.
/// </summary>
internal sealed class SharedScaleUpdate(StateSpaceModel model, Readings readings, int threads) : DenseUpdate
{
    private const int Points = 96;

    /// <summary>The grid is narrowed to where the density is within this of its peak, in logarithms.</summary>
    private const double Drop = 20;

    private readonly DenseAlgebra algebra = new(threads);
    private readonly Cholesky factor = new(model.ReadingCount);

    // H P, whitened; its transpose; and the same in the eigenbasis.
    private readonly Rows cross = new(model.ReadingCount, model.Dimension);
    private readonly Rows crossTransposed = new(model.Dimension, model.ReadingCount);
    private readonly Rows rotated = new(model.ReadingCount, model.Dimension);
    private readonly Rows square = new(model.ReadingCount, model.ReadingCount);
    private readonly double[] matrix = new double[Sizes.Product(model.ReadingCount, model.ReadingCount)];
    private readonly double[] vectors = new double[Sizes.Product(model.ReadingCount, model.ReadingCount)];
    private readonly double[] work = new double[3 * model.ReadingCount];

    // By eigenvector: the forecast's variance, the innovation, and the mean over scales of the mean's step.
    private readonly double[] spreads = new double[model.ReadingCount];
    private readonly double[] misses = new double[model.ReadingCount];
    private readonly double[] steps = new double[model.ReadingCount];
    private readonly double[] places = new double[Points];
    private readonly double[] weights = new double[Points];

    private int Count => spreads.Length;

    public override double Run(double[] mean, Rows covariance, ReadingForecasts forecasts)
    {
        if (readings.SeenCount == 0)
            return 0;
        Whiten(covariance);
        Diagonalise(forecasts);
        double logEvidence = WeighScales();
        AverageOverScales();

        Transposition.Copy(rotated, 1, crossTransposed);
        for (int i = 0; i < mean.Length; i++)
            mean[i] += Simd.Dot(crossTransposed[i], steps);
        algebra.Multiply(square, rotated, cross);
        algebra.Multiply(crossTransposed, cross, covariance, add: true);
        return logEvidence;
    }

    /// <summary>
    /// Leaves L^-1 H P in the cross rows and L^-1 H P H' L'^-1 in the square, where L L' is the scale matrix.
    /// </summary>
    private void Whiten(Rows covariance)
    {
        Observation observation = model.Observation;
        algebra.Multiply(observation.Matrix, covariance, cross);
        for (int j = 0; j < Count; j++)
        {
            square[j].Clear();
            work[j] = observation.Noise.Covariance[j, j];
        }

        Innovation.Factor(factor, square, readings, 1, work);
        WhitenRows(cross);
        Transposition.Copy(cross, 1, crossTransposed);
        algebra.Multiply(observation.Matrix, crossTransposed, square);
        WhitenRows(square);
    }

    private void WhitenRows(Rows rows)
    {
        for (int j = 0; j < Count; j++)
        {
            if (!readings.Seen[j])
                rows.All[j].Clear();
        }

        algebra.SolveLower(factor, rows);
    }

    private void Diagonalise(ReadingForecasts forecasts)
    {
        for (int j = 0; j < Count; j++)
        {
            for (int k = 0; k < Count; k++)
                matrix[(j * Count) + k] = 0.5 * (square[j][k] + square[k][j]);
        }

        SymmetricEigen.Decompose(matrix, spreads, vectors, work);
        Span<double> innovations = work.AsSpan(0, Count);
        for (int j = 0; j < Count; j++)
            innovations[j] = readings.Seen[j] ? -forecasts.Means[j] : 0;
        factor.SolveLowerInOrder(innovations);
        for (int k = 0; k < Count; k++)
        {
            vectors.AsSpan(k * Count, Count).CopyTo(square[k]);
            misses[k] = Simd.Dot(square[k], innovations);
            spreads[k] = Math.Max(0, spreads[k]);
        }

        algebra.Multiply(square, cross, rotated);
    }

    /// <summary>Sets a grid of log scales and their posterior weights, and returns the log evidence.</summary>
    private double WeighScales()
    {
        double nu = readings.Family.Freedom;
        double shape = (nu + readings.SeenCount) / 2;

        // The readings' distance from the forecast bounds the scale from below, and their number from above.
        double reach = (8 / Math.Sqrt(shape)) + (Drop / shape);
        double low = Math.Log(2 * shape / (nu + Simd.Dot(misses, misses))) - reach - (2 * Drop / nu);
        double high = Math.Log(2 * shape / nu) + Math.Min(reach, 4);
        for (int round = 0; round < 3; round++)
        {
            for (int k = 0; k < Points; k++)
            {
                places[k] = low + ((high - low) * k / (Points - 1));
                weights[k] = Height(places[k], nu);
            }

            double least = TensorPrimitives.Max<double>(weights) - Drop;
            int first = 0;
            int last = Points - 1;
            while (first < last && weights[first + 1] < least)
                first++;
            while (last > first && weights[last - 1] < least)
                last--;
            low = places[first];
            high = places[last];
        }

        LogWeights sums = LogWeights.Exponentiate(weights, weights).Surviving();
        TensorPrimitives.Divide(weights, sums.Sum, weights);
        double constant =
            StudentDensity.LogScaleConstant(nu)
            - (0.5 * readings.SeenCount * Gaussians.LogTwoPi)
            - StudentDensity.LogConstant(nu, readings.SeenCount);
        return sums.Shift + Math.Log(sums.Sum * (places[1] - places[0])) + constant;
    }

    private double Height(double logScale, double nu)
    {
        double scale = Math.Exp(logScale);
        double deviance = 0;
        for (int k = 0; k < Count; k++)
        {
            double widening = 1 + (scale * spreads[k]);
            deviance += Math.Log(widening) + (scale * misses[k] * misses[k] / widening);
        }

        return StudentDensity.LogScaleKernel(nu, logScale) + (0.5 * ((readings.SeenCount * logScale) - deviance));
    }

    /// <summary>
    /// Leaves in the square what the covariance gains: the spread of the means, less the mean of what each scale
    /// removes.
    /// </summary>
    private void AverageOverScales()
    {
        Span<double> own = work.AsSpan(0, Count);
        Array.Clear(steps);
        for (int k = 0; k < Count; k++)
            square[k].Clear();
        for (int point = 0; point < Points; point++)
        {
            for (int k = 0; k < Count; k++)
            {
                steps[k] += weights[point] * Gain(point, k) * misses[k];
                square[k][k] -= weights[point] * Gain(point, k);
            }
        }

        for (int point = 0; point < Points; point++)
        {
            for (int k = 0; k < Count; k++)
                own[k] = (Gain(point, k) * misses[k]) - steps[k];
            for (int k = 0; k < Count; k++)
                TensorPrimitives.MultiplyAdd(own, weights[point] * own[k], square[k], square[k]);
        }
    }

    private double Gain(int point, int k) => 1 / (spreads[k] + Math.Exp(-places[point]));
}
