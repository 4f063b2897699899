using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A sparse forecast times the readings' factors. Its covariance is that of an incomplete factor, and its mean is
/// solved for exactly, by conjugate gradients with that factor as the preconditioner.
/// </summary>
internal sealed class SparsePosterior
{
    private const int MostIterations = 500;

    /// <summary>The mean is good enough when its squared error is this share of the variance, on average.</summary>
    private const double Tolerance = 1e-10;

    private readonly SparsePattern pattern;
    private readonly SparseGaussian prior;
    private readonly Readings readings;
    private readonly ReadingFactors factors;
    private readonly double[] information;
    private readonly double[] residual;
    private readonly double[] preconditioned;
    private readonly double[] direction;
    private readonly double[] product;
    private readonly double[] predictors;
    private readonly double[] weighted;
    private double logDeterminantRatio;

    public SparsePosterior(SparsePattern pattern, SparseGaussian prior, Readings readings, ReadingFactors factors)
    {
        int d = pattern.Size;
        this.pattern = pattern;
        this.prior = prior;
        this.readings = readings;
        this.factors = factors;
        information = new double[pattern.SlotCount];
        residual = new double[d];
        preconditioned = new double[d];
        direction = new double[d];
        product = new double[d];
        predictors = new double[readings.Seen.Length];
        weighted = new double[readings.Seen.Length];
        Shift = new double[d];
        Law = new SparseGaussian(pattern);
    }

    /// <summary>The mean less the forecast's.</summary>
    public double[] Shift { get; }

    /// <summary>The law of the state less its mean.</summary>
    public SparseGaussian Law { get; }

    /// <summary>The log evidence, less the terms of the readings at the mean.</summary>
    public double LogEvidence => -0.5 * (prior.SquaredLength(Shift) + logDeterminantRatio);

    private Matrix Design => readings.Observation.Matrix;

    public void Update()
    {
        Array.Clear(information);
        for (int j = 0; j < predictors.Length; j++)
        {
            if (readings.Coupling is not { } coupling)
                AddInformation(j, j, factors.Bends[j]);
            else
                for (int at = 0; at < coupling.Columns(j).Length; at++)
                    AddInformation(j, coupling.Columns(j)[at], coupling.Values(j)[at]);
        }

        logDeterminantRatio = Law.Condition(prior, information);
        SolveForMean();
    }

    /// <summary>The log density of Gaussian readings at the mean, without its constant.</summary>
    public double GaussianFit()
    {
        for (int j = 0; j < predictors.Length; j++)
            predictors[j] = factors.Forecasts[j] + Design.Dot(j, Shift);
        Weigh();
        return -0.5 * Simd.Dot(predictors, weighted);
    }

    /// <summary>Adds one triangle of the outer product of two rows of H.</summary>
    private void AddInformation(int first, int second, double weight)
    {
        ReadOnlySpan<int> left = Design.Columns(first);
        ReadOnlySpan<int> right = Design.Columns(second);
        for (int a = 0; a < left.Length; a++)
        {
            for (int b = 0; b < right.Length && right[b] <= left[a]; b++)
            {
                if (pattern.Slot(left[a], right[b]) is >= 0 and var slot)
                    information[slot] += weight * Design.Values(first)[a] * Design.Values(second)[b];
            }
        }
    }

    private void Weigh()
    {
        for (int j = 0; j < predictors.Length; j++)
            weighted[j] = readings.Coupling?.Dot(j, predictors) ?? (factors.Bends[j] * predictors[j]);
    }

    private void SolveForMean()
    {
        Array.Clear(Shift);
        Array.Clear(direction);
        for (int i = 0; i < residual.Length; i++)
            residual[i] = readings.Observation.Readers.Dot(i, factors.Pulls);

        double before = 1;
        double enough = Tolerance * Shift.Length;
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            residual.CopyTo(preconditioned, 0);
            Law.MultiplyByCovariance(preconditioned);
            double error = Simd.Dot(residual, preconditioned);

            // A shift of very many deviations cannot be had to more digits than a double has.
            if (iteration == 0)
                enough = Math.Max(enough, 1e-26 * error);
            if (error <= enough)
                return;

            TensorPrimitives.MultiplyAdd(direction, error / before, preconditioned, direction);
            MultiplyByPrecision(direction, product);
            double length = error / Simd.Dot(direction, product);
            TensorPrimitives.MultiplyAdd(direction, length, Shift, Shift);
            TensorPrimitives.MultiplyAdd(product, -length, residual, residual);
            before = error;
        }

        throw new ArithmeticException(
            "the correction's law is too sparse for this forecast, as it can be under a very wide initial covariance; "
                + "narrow that, or raise --candidates to the dimension and --particles to twice that"
        );
    }

    private void MultiplyByPrecision(double[] x, double[] target)
    {
        for (int j = 0; j < predictors.Length; j++)
            predictors[j] = Design.Dot(j, x);
        Weigh();
        for (int i = 0; i < target.Length; i++)
            target[i] = readings.Observation.Readers.Dot(i, weighted);
        prior.AddPrecisionTimes(x, target);
    }
}
