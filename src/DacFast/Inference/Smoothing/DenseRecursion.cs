using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Inference;

/// <summary>
/// One step of the Kalman filter, and one of its backward pass in the form of Bryson and Frazier, which inverts no
/// forecast and so takes singular noise. With L L' the innovations' covariance, Z is L^-1 H and V is Z times the
/// forecast's covariance. The backward pass carries r and N: the slope of the later readings' log-likelihood in the
/// state's mean, and minus its curvature.
/// </summary>
/// <remarks>The means are a block of columns. The first is the mean itself. The others meet perturbed noise and
/// readings, which makes them draws.</remarks>
internal sealed class DenseRecursion
{
    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly DenseAlgebra algebra;
    private readonly LinearForecast forecast;
    private readonly Dynamics.Scratch scratch;
    private readonly Cholesky factor;
    private readonly Rows z;
    private readonly Rows v;
    private readonly Rows whitened;
    private readonly double[] column;

    // Room, by shape: n x n, p x n, n x p, p x p, n x columns and p x columns.
    private readonly Rows square;
    private readonly Rows wide;
    private readonly Rows tall;
    private readonly Rows small;
    private readonly Rows block;
    private readonly Rows readingBlock;
    private (Dynamics? Of, Matrix Matrix, Matrix Transposed) moves;

    public DenseRecursion(StateSpaceModel model, Readings readings, int columns, int threads)
    {
        int n = model.Dimension;
        int p = model.ReadingCount;
        this.model = model;
        this.readings = readings;
        algebra = new DenseAlgebra(threads);
        forecast = new LinearForecast(model, threads);
        scratch = model.Dynamics.CreateScratch();
        factor = new Cholesky(p);
        States = new Rows(n, columns);
        Covariance = new Rows(n, n);
        Slope = new Rows(n, columns);
        Curvature = new Rows(n, n);
        Predicted = new double[p];
        PredictedVariances = new double[p];
        z = new Rows(p, n);
        v = new Rows(p, n);
        whitened = new Rows(p, columns);
        column = new double[p];
        square = new Rows(n, n);
        wide = new Rows(p, n);
        tall = new Rows(n, p);
        small = new Rows(p, p);
        block = new Rows(n, columns);
        readingBlock = new Rows(p, columns);
        moves = (null, Matrix.Scalar(0, 0), Matrix.Scalar(0, 0));
    }

    public Rows States { get; }

    public Rows Covariance { get; }

    /// <summary>r.</summary>
    public Rows Slope { get; }

    /// <summary>N.</summary>
    public Rows Curvature { get; }

    /// <summary>The predictors' means and variances, as forecast.</summary>
    public double[] Predicted { get; }

    public double[] PredictedVariances { get; }

    /// <summary>The numbers that a step leaves for the backward pass.</summary>
    public long RecordLength =>
        ((long)States.Count + z.Count) * (States.Length + States.Count) + ((long)z.Count * (States.Count + 1));

    /// <summary>The transition matrix under the model's values as they stand.</summary>
    public Matrix Transition => Moves().Matrix;

    public static void Clear(Rows rows)
    {
        for (int i = 0; i < rows.Count; i++)
            rows.All[i].Clear();
    }

    public static void Copy(Rows source, Rows target)
    {
        for (int i = 0; i < source.Count; i++)
            source.All[i].CopyTo(target.All[i]);
    }

    /// <param name="random">The step's stream, if the other columns are to be draws.</param>
    public void Forecast(int step, RandomSource? random)
    {
        if (step == 0)
            Clear(Covariance);
        forecast.Covariance(step, Covariance, square);
        for (int tile = 0; tile < Tile.CountFor(States.Length); tile++)
        {
            Tile part = States.All.Part(tile);
            model.Predict(step, 0, States.Count, part, block.All.Part(tile), part.Width, scratch);
        }

        Perturb(model.NoiseAt(step), States, random?.Fork(0));
        for (int i = 0; i < States.Count; i++)
            Simd.AddScaled(States.All[i], 1, block.All[i], States.All[i]);

        Matrix design = model.Observation.Matrix;
        algebra.Multiply(design, Covariance, v);
        algebra.Multiply(design, States, whitened);
        for (int j = 0; j < Predicted.Length; j++)
        {
            Predicted[j] = whitened[j][0] + readings.Bias[j];
            PredictedVariances[j] = Math.Max(design.Dot(j, v[j]), 1e-100);
        }
    }

    /// <summary>
    /// Conditions on Gaussian readings that put each predictor at a centre. Returns their log density.
    /// </summary>
    /// <param name="variances">The noise's variances. Its covariances are the model's.</param>
    public double Update(double[] centres, double[] variances, RandomSource? random)
    {
        Observation observation = model.Observation;
        Perturb(observation.Noise, readingBlock, random?.Fork(1));
        Clear(z);
        for (int j = 0; j < z.Count; j++)
        {
            if (!readings.Seen[j])
            {
                v.All[j].Clear();
                whitened.All[j].Clear();
                continue;
            }

            for (int at = 0; at < observation.Matrix.Columns(j).Length; at++)
                z[j][observation.Matrix.Columns(j)[at]] = observation.Matrix.Values(j)[at];
            double spread = observation.Family.IsGaussian ? 1 : Math.Sqrt(variances[j] / observation.Noise.Scales[j]);
            Simd.Affine(whitened.All[j], -1, centres[j] - readings.Bias[j], whitened.All[j]);
            Simd.AddScaled(whitened.All[j], spread, readingBlock.All[j], whitened.All[j]);
        }

        DenseAlgebra.Transpose(v, 1, tall);
        algebra.Multiply(observation.Matrix, tall, small);
        Innovation.Factor(factor, small, readings, 1, variances);
        algebra.SolveLower(factor, z);
        algebra.SolveLower(factor, v);
        algebra.SolveLower(factor, whitened);
        DenseAlgebra.Transpose(v, 1, tall);
        algebra.Multiply(tall, whitened, States, add: true);
        Negate(tall);
        algebra.Multiply(tall, v, Covariance, add: true);
        for (int j = 0; j < column.Length; j++)
            column[j] = whitened[j][0];
        return -0.5 * (Simd.Dot(column, column) + factor.LogDeterminant + (readings.SeenCount * Gaussians.LogTwoPi));
    }

    public void Save(History history) =>
        history.Write(States).Write(Covariance).Write(z).Write(v).Write(whitened).Write(PredictedVariances);

    public void Load(History history) =>
        history.Read(States).Read(Covariance).Read(z).Read(v).Read(whitened).Read(PredictedVariances);

    /// <summary>Takes r and N back over the transition that the model holds.</summary>
    public void BackOverTransition()
    {
        Matrix transposed = Moves().Transposed;
        algebra.Multiply(transposed, Slope, block);
        Copy(block, Slope);
        algebra.Multiply(transposed, Curvature, square);
        DenseAlgebra.Transpose(square, 1, Curvature);
        algebra.Multiply(transposed, Curvature, square);
        Copy(square, Curvature);
    }

    /// <summary>Turns the filtered means into smoothed ones.</summary>
    public void SmoothStates() => algebra.Multiply(Covariance, Slope, States, add: true);

    /// <summary>
    /// Takes r and N back over the step's readings: r + Z' (w - V r), and N + Z' E + E' Z with E = (I + V N V') Z / 2 -
    /// V N.
    /// </summary>
    public void BackOverReadings()
    {
        Negate(v);
        algebra.Multiply(v, Slope, whitened, add: true);
        algebra.Multiply(v, Curvature, wide);
        DenseAlgebra.Transpose(v, 0.5, tall);
        algebra.Multiply(wide, tall, small);
        for (int j = 0; j < small.Count; j++)
            small[j][j] += 0.5;
        algebra.Multiply(small, z, wide, add: true);

        DenseAlgebra.Transpose(z, 1, tall);
        algebra.Multiply(tall, whitened, Slope, add: true);
        algebra.Multiply(tall, wide, square);
        for (int i = 0; i < square.Count; i++)
        {
            Span<double> row = Curvature[i];
            Span<double> added = square[i];
            for (int j = 0; j <= i; j++)
                Curvature[j][i] = row[j] += added[j] + square[j][i];
        }
    }

    private static void Negate(Rows rows)
    {
        for (int i = 0; i < rows.Count; i++)
            Simd.Affine(rows.All[i], -1, 0, rows.All[i]);
    }

    /// <summary>Fills the rows with a noise's draws, or with zeros. The first column is always zero.</summary>
    private static void Perturb(Noise noise, Rows target, RandomSource? random)
    {
        if (random is not { } stream)
        {
            Clear(target);
            return;
        }

        noise.Sample(target.All, ref stream);
        for (int i = 0; i < target.Count; i++)
            target[i][0] = 0;
    }

    private (Dynamics? Of, Matrix Matrix, Matrix Transposed) Moves()
    {
        Dynamics dynamics = model.Dynamics;
        if (moves.Of == dynamics || moves.Matrix == dynamics.Matrix)
            return moves;
        Matrix matrix = dynamics.Matrix ?? Tabulate();
        return moves = (dynamics, matrix, matrix.Transpose());
    }

    /// <summary>The matrix of linear dynamics that store none.</summary>
    private Matrix Tabulate()
    {
        int n = square.Count;
        var identity = new Rows(n, n);
        var image = new Rows(n, n);
        for (int i = 0; i < n; i++)
            identity[i][i] = 1;
        forecast.Multiply(1, identity, image);
        return Matrix.Dense(n, n, (i, j) => image[i][j]);
    }
}
