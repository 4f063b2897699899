using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Inference;

/// <summary>
/// One step of the Kalman filter, and one of its backward pass in the form of Bryson and Frazier, which inverts no
/// forecast and so takes singular noise. S is the innovations' covariance and K the gain, which is held as its
/// transpose. The backward pass carries r and N: the slope of the later readings' log-likelihood in the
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
    private readonly Rows gain;

    /// <summary>The inverse of S, in its lower triangle.</summary>
    private readonly Rows precision;

    /// <summary>That inverse times the innovations.</summary>
    private readonly Rows weighted;
    private readonly double[] column;

    // Room, by shape: two of n x n, p x n, n x p, p x p, n x columns and p x columns.
    private readonly Rows square;
    private readonly Rows otherSquare;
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
        gain = new Rows(p, n);
        precision = new Rows(p, p);
        weighted = new Rows(p, columns);
        WeighedGain = new Rows(p, n);
        otherSquare = new Rows(n, n);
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

    /// <summary>K' N, once <see cref="WeighGain"/> has run.</summary>
    public Rows WeighedGain { get; }

    /// <summary>The predictors' means and variances, as forecast.</summary>
    public double[] Predicted { get; }

    public double[] PredictedVariances { get; }

    /// <summary>The numbers that a step leaves for the backward pass.</summary>
    public long RecordLength =>
        ((long)States.Count + gain.Count) * (States.Length + States.Count) + ((long)gain.Count * (gain.Count + 1));

    /// <summary>The transition matrix under the model's values as they stand.</summary>
    public Matrix Transition => Moves().Matrix;

    public static void Copy(Rows source, Rows target)
    {
        for (int i = 0; i < source.Count; i++)
            source.All[i].CopyTo(target.All[i]);
    }

    /// <param name="random">The step's stream, if the other columns are to be draws.</param>
    public void Forecast(int step, RandomSource? random)
    {
        if (step == 0)
            Covariance.Clear();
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
        algebra.Multiply(design, Covariance, wide);
        algebra.Multiply(design, States, weighted);
        for (int j = 0; j < Predicted.Length; j++)
        {
            Predicted[j] = weighted[j][0] + readings.Bias[j];
            PredictedVariances[j] = Math.Max(design.Dot(j, wide[j]), 1e-100);
        }
    }

    /// <summary>
    /// Conditions on Gaussian readings that put each predictor at a centre. Returns their log density.
    /// </summary>
    /// <param name="variances">The noise's variances. Its covariances are the model's.</param>
    public double Update(double[] centres, double[] variances, RandomSource? random)
    {
        Observation observation = model.Observation;
        Rows whitened = readingBlock;
        Perturb(observation.Noise, whitened, random?.Fork(1));
        for (int j = 0; j < gain.Count; j++)
        {
            if (!readings.Seen[j])
            {
                wide.All[j].Clear();
                whitened.All[j].Clear();
                continue;
            }

            double spread = observation.Family.IsGaussian ? 1 : Math.Sqrt(variances[j] / observation.Noise.Scales[j]);
            Simd.Affine(whitened.All[j], spread, centres[j] - readings.Bias[j], whitened.All[j]);
            Simd.AddScaled(whitened.All[j], -1, weighted.All[j], whitened.All[j]);
        }

        algebra.MultiplySymmetric(observation.Matrix, wide, tall, small);
        Innovation.Factor(factor, small, readings, 1, variances);
        SolveLower(whitened);
        for (int j = 0; j < column.Length; j++)
            column[j] = whitened[j][0];

        // With W the factor's inverse, W' takes each whitened quantity to what the backward pass needs.
        algebra.InvertLower(factor, small);
        for (int j = 0; j < column.Length; j++)
            small[j][j] = readings.Seen[j] ? small[j][j] : 0;
        Unwhiten(whitened, weighted, ProductShape.General);
        Unwhiten(small, precision, ProductShape.LowerTarget);
        if (ReadsEachComponent(variances))
        {
            UpdateFromPrecision(variances);
        }
        else
        {
            algebra.SolveLower(factor, wide);
            algebra.AddTurned(wide, whitened, States);
            algebra.SubtractSquare(wide, Covariance);
            Unwhiten(wide, gain, ProductShape.General);
        }

        return -0.5 * (Simd.Dot(column, column) + factor.LogDeterminant + (readings.SeenCount * Gaussians.LogTwoPi));
    }

    public void Save(History history) =>
        history.Write(States).Write(Covariance).Write(gain).Write(precision).Write(weighted).Write(PredictedVariances);

    public void Load(History history) =>
        history.Read(States).Read(Covariance).Read(gain).Read(precision).Read(weighted).Read(PredictedVariances);

    /// <summary>Takes r and N back over the transition that the model holds.</summary>
    public void BackOverTransition()
    {
        Matrix transposed = Moves().Transposed;
        algebra.Multiply(transposed, Slope, block);
        Copy(block, Slope);
        algebra.Multiply(transposed, Curvature, square);
        algebra.MultiplySymmetric(transposed, square, otherSquare, Curvature);
    }

    /// <summary>Turns the filtered means into smoothed ones.</summary>
    public void SmoothStates() => algebra.Multiply(Covariance, Slope, States, add: true);

    public void WeighGain() => algebra.Multiply(gain, Curvature, WeighedGain);

    /// <summary>
    /// Takes r and N back over the step's readings. With v the innovations and D = S^-1 + K' N K, they become
    /// r + H' (S^-1 v - K' r) and N + H' D H - H' K' N - N K H.
    /// </summary>
    public void BackOverReadings()
    {
        Matrix turned = model.Observation.Matrix.KeptTranspose();
        algebra.Multiply(gain, Slope, weighted, add: true, scale: -1);
        algebra.Multiply(turned, weighted, block);
        algebra.MultiplySymmetric(WeighedGain, gain, precision, add: true);
        algebra.Multiply(turned, precision, tall);
        algebra.MultiplySymmetric(turned, tall, wide, square);
        algebra.Multiply(turned, WeighedGain, otherSquare);

        // Only the lower triangle is summed, so that N stays exactly symmetric.
        for (int i = 0; i < square.Count; i++)
        {
            Simd.AddScaled(Slope.All[i], 1, block.All[i], Slope.All[i]);
            Simd.AddScaled(Curvature.All[i], 1, square.All[i], Curvature.All[i]);
            Simd.AddScaled(Curvature.All[i], -1, otherSquare.All[i], Curvature.All[i]);
        }

        Transposition.Copy(otherSquare, 1, square);
        for (int i = 0; i < square.Count; i++)
            Simd.AddScaled(Curvature.All[i], -1, square.All[i], Curvature.All[i]);
        Transposition.Mirror(Curvature);
    }

    /// <summary>
    /// True if H is the identity, and no reading is missing, correlated, or so weak that its gain would cancel.
    /// </summary>
    private bool ReadsEachComponent(double[] variances)
    {
        ReadOnlySpan<double> design = model.Observation.Matrix.WholeDiagonal;
        bool isPlain =
            readings.SeenCount == design.Length
            && !design.ContainsAnyExcept(1)
            && !design.IsEmpty
            && model.Observation.Noise.IsDiagonal;
        for (int j = 0; isPlain && j < variances.Length; j++)
            isPlain = variances[j] < 1e7 * PredictedVariances[j];
        return isPlain;
    }

    /// <summary>
    /// With R the noise's variances, K' is then I - S^-1 R and the covariance R K', which need no product.
    /// </summary>
    private void UpdateFromPrecision(double[] variances)
    {
        algebra.Multiply(Covariance, weighted, States, add: true);
        Transposition.Mirror(precision);
        for (int j = 0; j < variances.Length; j++)
        {
            Span<double> row = gain[j];
            TensorPrimitives.Multiply(precision[j], variances, row);
            Simd.Affine(gain.All[j], -1, 0, gain.All[j]);
            row[j] += 1;
            Simd.Affine(gain.All[j], variances[j], 0, Covariance.All[j]);
        }
    }

    private void SolveLower(Rows rows)
    {
        if (rows.Length > 1)
        {
            algebra.SolveLower(factor, rows);
            return;
        }

        for (int j = 0; j < column.Length; j++)
            column[j] = rows[j][0];
        factor.SolveLowerInOrder(column);
        for (int j = 0; j < column.Length; j++)
            rows[j][0] = column[j];
    }

    private void Unwhiten(Rows whitened, Rows target, ProductShape shape)
    {
        target.Clear();
        algebra.AddTurned(small, whitened, target, 1, ProductShape.UpperLeft | shape);
    }

    /// <summary>Fills the rows with a noise's draws, or with zeros. The first column is always zero.</summary>
    private static void Perturb(Noise noise, Rows target, RandomSource? random)
    {
        if (random is not { } stream)
        {
            target.Clear();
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
