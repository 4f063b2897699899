using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Inference;

/// <summary>
/// Smooths one dense group of a linear Gaussian model without subtracting or inverting a covariance, so that a prior
/// may be far wider than the readings' noise, and any covariance singular.
/// </summary>
/// <remarks>
/// The filtered state is x = m + S z, with z standard normal. A step reflects z and the step's standardised noises
/// into the standardised innovations e, the next z, and a rest u that no reading ever sees:
/// z(t-1) = A e(t) + B z(t) + C u(t). Given the data e is known, so this carries the law of z, and its draws,
/// backwards. The forward pass is the array form of the square-root filter (Morf and Kailath 1975).
/// </remarks>
internal sealed class SquareRootSmoother : IDisposable
{
    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly IndependentReadings independent;
    private readonly double[][] observations;
    private readonly DenseAlgebra algebra;
    private readonly History history;
    private readonly int draws;
    private readonly int d;
    private readonly int p;

    /// <summary>
    /// The readings, the state and the last z, as rows over z, the transition's noise and the readings'.
    /// </summary>
    private readonly Rows array;

    // What a step leaves for the backward pass: m, S, A e, B and C.
    private readonly double[] mean;
    private readonly Rows root;
    private readonly double[] known;
    private readonly Rows carried;
    private readonly Rows rest;

    private readonly Rows square;
    private readonly double[] innovations;

    /// <param name="observations">A reading that the model and the others fix must be missing.</param>
    public SquareRootSmoother(ModelValues values, double[][] observations, int draws, int threads, Spill spill)
    {
        model = new StateSpaceModel(values, isPart: true);
        d = model.Dimension;
        p = model.ReadingCount;
        readings = new Readings(model);
        independent = new IndependentReadings(readings, new Rows(p, d), new Rows(p, p));
        this.observations = observations;
        this.draws = draws;
        algebra = new DenseAlgebra(threads);
        history = new History(observations.Length, d * ((3L * d) + p + 2), spill);
        array = new Rows(p + (2 * d), (2 * d) + p);
        mean = new double[d];
        root = new Rows(d, d);
        known = new double[d];
        carried = new Rows(d, d);
        rest = new Rows(d, d + p);
        square = new Rows(d, d);
        innovations = new double[p];
    }

    /// <summary>Called after each step of both passes. It may throw to end the work.</summary>
    public Action AfterStep { get; init; } = () => { };

    /// <summary>Hands out the steps from the last.</summary>
    /// <param name="values">The model's values at each step.</param>
    public void Report(ModelValues[] values, RandomSource random, GroupSmoother.Receiver receive)
    {
        var forecast = new LinearForecast(model, 1);
        for (int step = 0; step < values.Length; step++)
        {
            model.Hold(values[step]);
            readings.Set(observations[step]);
            forecast.Mean(step, mean, mean);
            if (step > 0)
                forecast.Multiply(step, root, square);
            FillArray(model.NoiseAt(step));
            Split(TakeReadings());
            history.At(step).Write(mean).Write(root).Write(known).Write(carried).Write(rest);
            AfterStep();
        }

        GoBack(random, receive);
    }

    public void Dispose() => history.Dispose();

    /// <summary>The state's rows are F S and a root of the noise. A reading's is its row of H times those.</summary>
    private void FillArray(Noise noise)
    {
        array.Clear();
        for (int i = 0; i < d; i++)
        {
            square[i].CopyTo(array[p + i]);
            array[p + d + i][i] = 1;
            square[i].Clear();
            noise.Covariance.AddRowTo(i, square[i]);
        }

        double[] deviations = new double[d];
        FactoredCovariance.Factor(square, deviations, new double[d]);
        TensorPrimitives.Sqrt(deviations, deviations);
        for (int i = 0; i < d; i++)
            TensorPrimitives.Multiply(square[i], deviations, array[p + i][d..]);

        for (int j = 0; j < p; j++)
            innovations[j] = -readings.Bias[j] - model.Observation.Matrix.Dot(j, mean);
        independent.Take(innovations);
        for (int j = 0; j < p; j++)
        {
            array[j][(2 * d) + j] = Math.Sqrt(independent.NoiseVariance(j));
            for (int i = 0; i < d; i++)
            {
                if (independent.Row(j)[i] is var weight and not 0)
                    Simd.AddScaled(array.All[j], weight, array.All[p + i], array.All[j]);
            }
        }
    }

    /// <summary>Gives each reading that was seen a column of its own, and returns how many there are.</summary>
    private int TakeReadings()
    {
        Array.Clear(known);
        int column = 0;
        for (int j = 0; j < p; j++)
        {
            if (!readings.Seen[j])
                continue;
            Householder.Reflect(array, j, column);
            double score = innovations[j] / array[j][column];
            for (int later = j + 1; later < p; later++)
                innovations[later] -= array[later][column] * score;
            for (int i = 0; i < d; i++)
            {
                mean[i] += array[p + i][column] * score;
                known[i] += array[p + d + i][column] * score;
            }

            column++;
        }

        return column;
    }

    /// <summary>Gathers the state into the d columns after the readings', and reads off S, B and C.</summary>
    private void Split(int first)
    {
        for (int i = 0; i < d; i++)
            Householder.Reflect(array, p + i, first + i);
        rest.Clear();
        for (int i = 0; i < d; i++)
        {
            array[p + i].Slice(first, d).CopyTo(root[i]);
            array[p + d + i].Slice(first, d).CopyTo(carried[i]);
            array[p + d + i][(first + d)..].CopyTo(rest[i]);
        }
    }

    private void GoBack(RandomSource random, GroupSmoother.Receiver receive)
    {
        // The first column of z is its mean, and the others are draws. Its covariance is held as a root.
        var z = new Rows(d, 1 + draws);
        var spread = new Rows(d, d);
        var states = new Rows(d, 1 + draws);
        var unseen = new Rows(d + p, 1 + draws);
        var joined = new Rows(d, (2 * d) + p);
        double[] variances = new double[d];
        Draw(z, ref random);
        for (int i = 0; i < d; i++)
            spread[i][i] = 1;

        for (int step = observations.Length - 1; step >= 0; step--)
        {
            history.At(step).Read(mean).Read(root).Read(known).Read(carried).Read(rest);
            algebra.Multiply(root, z, states);
            algebra.Multiply(root, spread, square);
            for (int i = 0; i < d; i++)
            {
                TensorPrimitives.Add(states[i], mean[i], states[i]);
                variances[i] = Simd.Dot(square[i], square[i]);
            }

            receive(step, states, variances);

            Draw(unseen, ref random);
            algebra.Multiply(carried, z, states);
            algebra.Multiply(rest, unseen, states, add: true);
            algebra.Multiply(carried, spread, square);
            for (int i = 0; i < d; i++)
            {
                TensorPrimitives.Add(states[i], known[i], z[i]);
                square[i].CopyTo(joined[i]);
                rest[i].CopyTo(joined[i][d..]);
            }

            for (int i = 0; i < d; i++)
            {
                Householder.Reflect(joined, i, i);
                joined[i][..d].CopyTo(spread[i]);
            }

            AfterStep();
        }
    }

    private static void Draw(Rows normals, ref RandomSource random)
    {
        for (int i = 0; normals.Length > 1 && i < normals.Count; i++)
            random.FillNormal(normals[i][1..]);
    }
}
