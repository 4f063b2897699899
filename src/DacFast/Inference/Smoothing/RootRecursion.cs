using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Inference;

/// <summary>
/// One step of the Kalman filter and of its backward pass that subtracts and inverts no covariance, so that a prior
/// may be far wider than the readings' noise. It costs many times what a <see cref="DenseRecursion"/> does, and hands
/// over to one when the law has narrowed.
/// </summary>
/// <remarks>
/// The filtered state is x = m + S z, with z standard normal. A step reflects z and the step's standardised noises
/// into the standardised innovations e, the next z, and a rest u that no reading ever sees:
/// z(t-1) = A e(t) + B z(t) + C u(t). Given the data e is known, so this carries the law of z, and its draws,
/// backwards. The forward step is the array form of the square-root filter (Morf and Kailath 1975).
/// </remarks>
internal sealed class RootRecursion
{
    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly IndependentReadings independent;
    private readonly LinearForecast forecast;
    private readonly DenseAlgebra algebra;
    private readonly int d;
    private readonly int p;

    /// <summary>The readings, the state and the last z, as rows over z and the two noises.</summary>
    private readonly Rows array;

    // What a step leaves for the backward pass: m, S, A e, B and C.
    private readonly double[] mean;
    private readonly Rows root;
    private readonly double[] known;
    private readonly Rows carried;
    private readonly Rows rest;

    // The law of z: its mean with its draws beside it, and a root of its covariance.
    private readonly Rows scores;
    private readonly Rows spread;

    /// <summary>A root of the smoothed covariance.</summary>
    private readonly Rows smoothed;

    private readonly Rows unseen;
    private readonly Rows joined;
    private readonly Rows square;
    private readonly double[] innovations;

    /// <param name="readings">A reading that the model and the others fix must be missing.</param>
    /// <param name="columns">One for the mean, and one for each draw.</param>
    public RootRecursion(StateSpaceModel model, Readings readings, int columns, int threads)
    {
        this.model = model;
        this.readings = readings;
        d = model.Dimension;
        p = model.ReadingCount;
        independent = new IndependentReadings(readings, new Rows(p, d), new Rows(p, p));
        forecast = new LinearForecast(model, threads);
        algebra = new DenseAlgebra(threads);
        array = new Rows(p + (2 * d), (2 * d) + p);
        mean = new double[d];
        root = new Rows(d, d);
        known = new double[d];
        carried = new Rows(d, d);
        rest = new Rows(d, d + p);
        scores = new Rows(d, columns);
        spread = new Rows(d, d);
        smoothed = new Rows(d, d);
        unseen = new Rows(d + p, columns);
        joined = new Rows(d, (2 * d) + p);
        square = new Rows(d, d);
        innovations = new double[p];
        States = new Rows(d, columns);
        Predicted = new double[p];
        PredictedVariances = new double[p];
    }

    /// <summary>The smoothed means, with the draws beside them.</summary>
    public Rows States { get; }

    /// <summary>The predictors' means and variances, as forecast.</summary>
    public double[] Predicted { get; }

    public double[] PredictedVariances { get; }

    /// <summary>The numbers that a step leaves for the backward pass.</summary>
    public long RecordLength => (d * ((3L * d) + p + 2)) + p;

    /// <summary>The largest filtered variance.</summary>
    public double Widest => Enumerable.Range(0, d).Max(i => Simd.Dot(root[i], root[i]));

    /// <summary>Writes the state's rows of the array: F S, and a root of the noise.</summary>
    public void Forecast(int step)
    {
        forecast.Mean(step, mean, mean);
        array.Clear();
        square.Clear();
        forecast.AddNoise(step, square);
        double[] deviations = FactorInPlace(square);
        if (step > 0)
            forecast.Multiply(step, root, spread);
        for (int i = 0; i < d; i++)
        {
            if (step > 0)
                spread[i].CopyTo(array[p + i]);
            TensorPrimitives.Multiply(square[i], deviations, array[p + i][d..]);
            array[p + d + i][i] = 1;
        }

        Matrix design = model.Observation.Matrix;
        for (int j = 0; j < p; j++)
        {
            design.ApplyRow(j, array.All.Skip(p), 0, array.All[j]);
            Predicted[j] = design.Dot(j, mean) + readings.Bias[j];
            PredictedVariances[j] = Math.Max(Simd.Dot(array[j], array[j]), 1e-100);
        }
    }

    /// <inheritdoc cref="DenseRecursion.Update"/>
    public double Update(double[] centres, double[] variances)
    {
        TensorPrimitives.Subtract(centres, Predicted, innovations);
        independent.Take(innovations);
        for (int j = 0; j < p; j++)
        {
            Products.Row(independent.Row(j), [], array.All.Skip(p), 0, add: false, array.All[j]);
            array[j][(2 * d) + j] = Math.Sqrt(readings.Family.IsGaussian ? independent.NoiseVariance(j) : variances[j]);
        }

        // Each reading that was seen gets a column of its own, and the state the next d.
        Array.Clear(known);
        double deviance = 0;
        int column = 0;
        foreach (int j in Enumerable.Range(0, p).Where(j => readings.Seen[j]))
            deviance += TakeReading(j, column++);
        Split(column);
        return -0.5 * deviance;
    }

    public void Save(History history) =>
        history.Write(mean).Write(root).Write(known).Write(carried).Write(rest).Write(PredictedVariances);

    public void Load(History history) =>
        history.Read(mean).Read(root).Read(known).Read(carried).Read(rest).Read(PredictedVariances);

    /// <summary>Ends the forward pass: z is standard normal, and the plain recursion gets the law of x.</summary>
    /// <param name="random">The stream of the draws, if there are any.</param>
    public void HandOver(DenseRecursion later, RandomSource? random)
    {
        Draw(scores, random);
        spread.Clear();
        for (int i = 0; i < d; i++)
            spread[i][i] = 1;
        Smooth();
        DenseRecursion.Copy(States, later.States);
        algebra.MultiplySymmetric(root, root, later.Covariance);
    }

    /// <summary>
    /// Takes in the later steps, from their r and N in the filtered state. The mean of z gains S' r, and its
    /// covariance is I - S' N S.
    /// </summary>
    public void TakeOver(DenseRecursion later)
    {
        algebra.AddTurned(root, later.Slope, scores);
        algebra.Multiply(later.Curvature, root, square);
        algebra.AddTurned(root, square, spread, -1);
        double[] deviations = FactorInPlace(spread);
        for (int i = 0; i < d; i++)
            TensorPrimitives.Multiply(spread[i], deviations, spread[i]);
    }

    /// <summary>Turns the law of z into that of x.</summary>
    public void Smooth()
    {
        algebra.Multiply(root, scores, States);
        algebra.Multiply(root, spread, smoothed);
        for (int i = 0; i < d; i++)
            TensorPrimitives.Add(States[i], mean[i], States[i]);
    }

    public double Variance(int component) => Simd.Dot(smoothed[component], smoothed[component]);

    public double PredictorVariance(int reading)
    {
        model.Observation.Matrix.ApplyRow(reading, smoothed.All, 0, square.All[0]);
        return Math.Max(Simd.Dot(square[0], square[0]), 1e-100);
    }

    /// <summary>Takes the law of z to the step before. It uses up the states.</summary>
    public void StepBack(RandomSource? random)
    {
        Draw(unseen, random);
        algebra.Multiply(carried, scores, States);
        algebra.Multiply(rest, unseen, States, add: true);
        algebra.Multiply(carried, spread, square);
        for (int i = 0; i < d; i++)
        {
            TensorPrimitives.Add(States[i], known[i], scores[i]);
            square[i].CopyTo(joined[i]);
            rest[i].CopyTo(joined[i][d..]);
        }

        for (int i = 0; i < d; i++)
        {
            Householder.Reflect(joined, i, i);
            joined[i][..d].CopyTo(spread[i]);
        }
    }

    /// <summary>
    /// Fills every column but the first with standard normal numbers, or without a stream with zeros.
    /// </summary>
    private static void Draw(Rows normals, RandomSource? random)
    {
        normals.Clear();
        for (int i = 0; random is not null && i < normals.Count; i++)
            random.Value.Fork(i).FillNormal(normals[i][1..]);
    }

    /// <summary>Replaces a covariance by its U, and returns the roots of its D.</summary>
    private static double[] FactorInPlace(Rows covariance)
    {
        double[] variances = new double[covariance.Count];
        FactoredCovariance.Factor(covariance, variances, new double[covariance.Count]);
        return Array.ConvertAll(variances, Math.Sqrt);
    }

    /// <summary>Returns minus twice the reading's log density.</summary>
    private double TakeReading(int j, int column)
    {
        Householder.Reflect(array, j, column);
        double deviation = array[j][column];
        double score = innovations[j] / deviation;
        for (int later = j + 1; later < p; later++)
            innovations[later] -= array[later][column] * score;
        for (int i = 0; i < d; i++)
        {
            mean[i] += array[p + i][column] * score;
            known[i] += array[p + d + i][column] * score;
        }

        return Gaussians.LogTwoPi + Math.Log(deviation * deviation) + (score * score);
    }

    /// <summary>Gathers the state into d columns, and reads off S, B and C.</summary>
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
}
