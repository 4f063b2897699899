using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A sparse forecast times the readings' factors. Its covariance is that of an incomplete factor, and its mean is
/// solved for exactly, by conjugate gradients with that factor as the preconditioner.
/// </summary>
internal sealed class SparsePosterior(
    SparseLayout layout,
    SparseGaussian prior,
    Readings readings,
    ReadingFactors factors
)
{
    private const int MostIterations = 500;

    /// <summary>The mean is good enough when its squared error is this share of the variance, on average.</summary>
    private const double Tolerance = 1e-10;

    private readonly double[] information = new double[layout.Pattern.SlotCount];
    private readonly double[] residual = new double[layout.Pattern.Size];
    private readonly double[] preconditioned = new double[layout.Pattern.Size];
    private readonly double[] direction = new double[layout.Pattern.Size];
    private readonly double[] product = new double[layout.Pattern.Size];
    private readonly double[] predictors = new double[readings.Seen.Length];
    private readonly double[] weighted = new double[readings.Seen.Length];
    private double logDeterminantRatio;

    /// <summary>The mean less the forecast's, at the components that this rank touches.</summary>
    public double[] Shift { get; } = new double[layout.Pattern.Size];

    /// <summary>The law of the state less its mean.</summary>
    public SparseGaussian Law { get; } = new(layout.Pattern);

    private Matrix Design => readings.Observation.Matrix;

    private Matrix Readers => readings.Observation.Readers;

    public void Update()
    {
        layout.ToComponents.Exchange(factors.Precisions);
        layout.ToComponents.Exchange(factors.Shifts);
        layout.Sweeps.Each(layout.Sweeps.Own, this, static (self, i) => self.GatherInformation(i));
        logDeterminantRatio = Law.Condition(prior, information);
        SolveForMean();
    }

    /// <summary>The log evidence, less the terms of the readings at the mean.</summary>
    public double LogEvidence() => -0.5 * (prior.SquaredLength(Shift) + logDeterminantRatio);

    /// <summary>The log density of Gaussian readings at the mean, without its constant.</summary>
    public double GaussianFit()
    {
        layout.Sweeps.Each(layout.OwnReadings, (predictors, factors.Forecasts, Design, Shift), static (s, j) =>
            s.predictors[j] = s.Forecasts[j] + s.Design.Dot(j, s.Shift)
        );
        factors.Weigh(predictors, weighted);
        return -0.5 * layout.ReadingSum.Dot(predictors, weighted);
    }

    /// <summary>Fills a component's slots with its row of H' W H, where W is the factors' precision.</summary>
    private void GatherInformation(int i)
    {
        information.AsSpan(layout.Pattern.SlotsOf(i)).Clear();
        for (int at = 0; at < Readers.Columns(i).Length; at++)
        {
            int j = Readers.Columns(i)[at];
            double weight = Readers.Values(i)[at] * factors.Precisions[j];
            if (readings.Coupling is not { } coupling)
            {
                AddInformation(i, j, weight);
                continue;
            }

            for (int k = 0; k < coupling.Columns(j).Length; k++)
                AddInformation(i, coupling.Columns(j)[k], weight * coupling.Values(j)[k]);
        }
    }

    private void AddInformation(int i, int reading, double weight)
    {
        for (int at = 0; at < Design.Columns(reading).Length; at++)
        {
            if (layout.Pattern.Slot(i, i, Design.Columns(reading)[at]) is >= 0 and var slot)
                information[slot] += weight * Design.Values(reading)[at];
        }
    }

    private void SolveForMean()
    {
        Sweeps sweeps = layout.Sweeps;
        Array.Clear(Shift);
        Array.Clear(direction);
        Gather(factors.Shifts, residual);
        double before = 1;
        double enough = Tolerance * Shift.Length;
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            residual.CopyTo(preconditioned, 0);
            Law.MultiplyByCovariance(preconditioned);
            double error = sweeps.Sum.Dot(residual, preconditioned);

            // A shift of very many deviations cannot be had to more digits than a double has.
            if (iteration == 0)
                enough = Math.Max(enough, 1e-26 * error);
            if (error <= enough)
                return;

            double keep = error / before;
            sweeps.Each(sweeps.Touched, (direction, preconditioned, keep), static (s, i) =>
                s.direction[i] = (s.keep * s.direction[i]) + s.preconditioned[i]
            );
            MultiplyByPrecision(direction, product);
            double length = error / sweeps.Sum.Dot(direction, product);
            sweeps.Each(sweeps.Touched, (self: this, length), static (s, i) =>
            {
                s.self.Shift[i] += s.length * s.self.direction[i];
                s.self.residual[i] -= s.length * s.self.product[i];
            });

            before = error;
        }

        throw new ArithmeticException(
            "the sparse law is too sparse here, as it can be under a very wide initial covariance or readings of "
                + "scattered components; use --filter ep --form dense, "
                + "or raise --candidates to the dimension and any --particles to twice that"
        );
    }

    private void MultiplyByPrecision(double[] x, double[] target)
    {
        layout.Sweeps.Each(layout.OwnReadings, (predictors, Design, x), static (s, j) =>
            s.predictors[j] = s.Design.Dot(j, s.x)
        );
        factors.Weigh(predictors, weighted);
        layout.ToComponents.Exchange(weighted);
        Gather(weighted, target);
        prior.AddPrecisionTimes(x, target);
    }

    /// <summary>target = H' times a value for each reading, at this rank's components.</summary>
    private void Gather(double[] values, double[] target) =>
        layout.Sweeps.Each(layout.Sweeps.Own, (Readers, values, target), static (s, i) =>
            s.target[i] = s.Readers.Dot(i, s.values)
        );
}
