using DacFast.Algebra;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Inference;

/// <summary>
/// The change in a settled smoother's log-likelihood under each of several small changes of the model's values. By
/// Fisher's identity one backward pass gives them all, from its r and N.
/// </summary>
/// <param name="nudged">For each change, the values at each step.</param>
internal sealed class SmoothedScore(ModelValues[][] nudged)
{
    private readonly Quadrature quadrature = new();
    private readonly StateSpaceModel[] models =
    [
        .. nudged.Select(steps => new StateSpaceModel(steps[0], isPart: true)),
    ];
    private readonly Readings?[] otherReadings = new Readings?[nudged.Length];

    /// <summary>By change, whether the step's family or noise differs from the unchanged one.</summary>
    private readonly bool[] changesLaw = new bool[nudged.Length];
    private readonly double[] slope = new double[nudged[0][0].InitialMean.Length];
    private readonly Rows moved = new(nudged[0][0].InitialMean.Length, nudged[0][0].InitialMean.Length);
    private readonly Rows turned = new(nudged[0][0].InitialMean.Length, nudged[0][0].InitialMean.Length);
    private ModelValues[] values = [];
    private double[][] observations = [];

    /// <summary>The step whose transition is held, or -1.</summary>
    private int held;

    public double[] Changes { get; } = new double[nudged.Length];

    public void Begin(ModelValues[] unchanged, double[][] data)
    {
        values = unchanged;
        observations = data;
        Array.Clear(Changes);
    }

    /// <summary>
    /// The slope in the transition matrix F is r m' - N F P, with m the smoothed mean of the step before and P its
    /// filtered covariance. This takes the second part, while r and N are those of the step's forecast.
    /// </summary>
    public void HoldTransition(DenseRecursion recursion, int step)
    {
        held = step;
        bool isMoved = false;
        for (int k = 0; step >= 0 && k < nudged.Length; k++)
        {
            Matrix before = values[step].Dynamics.Matrix!;
            Matrix after = nudged[k][step].Dynamics.Matrix!;
            if (before.HasEntriesOf(after))
                continue;
            if (!isMoved)
            {
                before.Apply(recursion.Covariance.All, moved.All);
                Transposition.Copy(moved, 1, turned);
            }

            isMoved = true;
            for (int i = 0; i < slope.Length; i++)
            {
                for (int at = 0; at < before.Columns(i).Length; at++)
                    Changes[k] -=
                        (after.Values(i)[at] - before.Values(i)[at])
                        * Simd.Dot(recursion.Curvature[i], turned[before.Columns(i)[at]]);
            }
        }
    }

    /// <summary>Adds the first part of that slope.</summary>
    public void AddTransition(double[] mean)
    {
        for (int k = 0; held >= 0 && k < nudged.Length; k++)
        {
            Matrix before = values[held].Dynamics.Matrix!;
            Matrix after = nudged[k][held].Dynamics.Matrix!;
            for (int i = 0; before != after && i < slope.Length; i++)
            {
                for (int at = 0; at < before.Columns(i).Length; at++)
                    Changes[k] += (after.Values(i)[at] - before.Values(i)[at]) * slope[i] * mean[before.Columns(i)[at]];
            }
        }
    }

    /// <summary>The slope in a step's offset is r, and that in its noise's covariance is (r r' - N) / 2.</summary>
    public void AddShock(DenseRecursion recursion, int step)
    {
        static double[]? Offset(ModelValues of, int step) => step == 0 ? of.InitialMean : of.Dynamics.Offset;
        static Noise Shock(ModelValues of, int step) => step == 0 ? of.InitialNoise : of.Noise;
        for (int i = 0; i < slope.Length; i++)
            slope[i] = recursion.Slope[i][0];
        Noise noise = Shock(values[step], step);
        double? unchanged = null;
        for (int k = 0; k < nudged.Length; k++)
        {
            if (Offset(values[step], step) is { } before && Offset(nudged[k][step], step) is { } after)
            {
                for (int i = 0; i < slope.Length; i++)
                    Changes[k] += slope[i] * (after[i] - before[i]);
            }

            Noise other = Shock(nudged[k][step], step);
            if (other != noise)
                Changes[k] += Weigh(other.Covariance, recursion) - (unchanged ??= Weigh(noise.Covariance, recursion));
        }
    }

    public void AddNormaliser(int step, Readings readings)
    {
        Observation before = values[step].Observation;
        for (int k = 0; k < nudged.Length; k++)
        {
            Observation after = nudged[k][step].Observation;
            changesLaw[k] = !before.Noise.Given.HasEntriesOf(after.Noise.Given);
            for (int j = 0; before.Family != after.Family && j < readings.Seen.Length; j++)
                changesLaw[k] |= before.Family.Shape(j) != after.Family.Shape(j);
            if (!changesLaw[k])
                continue;
            models[k].Hold(nudged[k][step]);
            Readings other = otherReadings[k] ??= new Readings(models[k]);
            other.Set(observations[step]);
            Changes[k] += other.LogNormaliser - readings.LogNormaliser;
        }
    }

    /// <summary>
    /// Adds what comes through a reading's offset, its row of H and its own law. The covariance must be turned to that
    /// row.
    /// </summary>
    public void AddReading(
        int step,
        int j,
        Readings readings,
        ReadingFactor factor,
        FactorMatch match,
        double[] mean,
        SmoothedCovariance covariance
    )
    {
        // The factor as it stood, and not its match, keeps these slopes in step with those that come from r and N.
        (double cavityMean, double cavityVariance) = match.Cavity;
        (double precision, double shift) = factor;
        double slope = (shift - (precision * cavityMean)) / (1 + (precision * cavityVariance));
        double LogMass(Readings of) => quadrature.Tilt(of.Family, of[j], cavityMean, cavityVariance).LogMass;
        Observation before = values[step].Observation;
        for (int k = 0; k < nudged.Length; k++)
        {
            Observation after = nudged[k][step].Observation;
            Changes[k] += slope * (after.Offset[j] - before.Offset[j]);
            if (changesLaw[k])
                Changes[k] += LogMass(otherReadings[k]!) - LogMass(readings);
            for (int at = 0; before.Matrix != after.Matrix && at < before.Matrix.Columns(j).Length; at++)
            {
                int i = before.Matrix.Columns(j)[at];
                double change = after.Matrix.Values(j)[at] - before.Matrix.Values(j)[at];
                if (change != 0)
                    Changes[k] += change * ((slope * mean[i]) - (precision * covariance.WithPredictor(i)));
            }
        }
    }

    private double Weigh(Matrix covariance, DenseRecursion recursion)
    {
        double sum = 0;
        for (int i = 0; i < slope.Length; i++)
            sum += (slope[i] * covariance.Dot(i, slope)) - covariance.Dot(i, recursion.Curvature[i]);
        return sum / 2;
    }
}
