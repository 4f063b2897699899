using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Baselines;

/// <summary>
/// <c>exact</c> for a linear Gaussian model. The covariance does not depend on the data, so once it has settled to
/// rounding it is left alone until other readings go missing, and a step then costs d^2 in place of d^3.
/// </summary>
internal sealed class KalmanFilter : Filter
{
    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly DenseAlgebra algebra;
    private readonly Workers<Dynamics.Scratch> workers;
    private readonly Rows covariance;
    private readonly Rows spare;
    private readonly Rows gain;
    private readonly Rows gainTransposed;
    private readonly Rows predicted;
    private readonly Rows before;
    private readonly Rows after;
    private readonly Cholesky factor;
    private readonly double[] innovations;
    private readonly double[] noiseVariances;
    private readonly double[] wasSeen;
    private readonly double[] probe;
    private readonly double[] settled = [0];

    public KalmanFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int d = model.Dimension;
        int p = model.ReadingCount;
        this.model = model;
        readings = new Readings(model.Observation);
        algebra = new DenseAlgebra(options.Threads);
        workers = new Workers<Dynamics.Scratch>(options.Threads, model.Dynamics.CreateScratch);
        covariance = new Rows(d, d);
        spare = new Rows(d, d);
        gain = new Rows(p, d);
        gainTransposed = new Rows(d, p);
        predicted = new Rows(p, p);
        before = new Rows(d, 1);
        after = new Rows(d, 1);
        factor = new Cholesky(p);
        innovations = new double[p];
        wasSeen = new double[p];
        probe = new double[d];
        noiseVariances = [.. Enumerable.Range(0, p).Select(j => model.Observation.Noise.Covariance[j, j])];

        // Given precisions are inverted now, not in a step.
        _ = (model.InitialNoise.Covariance, model.Noise.Covariance);
    }

    private protected override void Observe(ReadOnlySpan<double> observation) => readings.Set(observation);

    private protected override double Advance(RandomSource random)
    {
        for (int i = 0; i < Means.Length; i++)
            before[i][0] = Means[i];
        workers.For(1, 1, this, static (self, _, scratch) =>
            self.model.Predict(self.Steps, 0, self.Means.Length, self.before.All, self.after.All, 1, scratch)
        );
        for (int i = 0; i < Means.Length; i++)
            Means[i] = after[i][0];

        for (int j = 0; j < innovations.Length; j++)
        {
            if (wasSeen[j] != (readings.Seen[j] ? 1 : 0))
            {
                wasSeen[j] = 1 - wasSeen[j];
                settled[0] = 0;
            }
            innovations[j] = readings.Seen[j] ? -readings.Bias[j] - model.Observation.Matrix.Dot(j, Means) : 0;
        }

        if (settled[0] == 0)
            UpdateCovariance();
        double evidence = Innovation.Whiten(factor, innovations, readings.SeenCount);
        for (int i = 0; i < Means.Length; i++)
            Means[i] -= Simd.Dot(gainTransposed[i], innovations);
        return evidence;
    }

    private protected override void PersistState(IArchive archive)
    {
        foreach (double[] part in new[] { wasSeen, probe, settled })
            archive.Transfer(part);
        archive.Transfer(covariance);
        if (settled[0] == 0)
            return;
        archive.Transfer(gainTransposed);
        factor.Transfer(archive.Transfer);
    }

    private void UpdateCovariance()
    {
        if (Steps > 0)
        {
            Propagate();
            DenseAlgebra.Transpose(spare, 1, covariance);
            Propagate();
            DenseAlgebra.Transpose(spare, 1, covariance);
        }

        Matrix noise = model.NoiseAt(Steps).Covariance;
        for (int i = 0; i < covariance.Count; i++)
        {
            for (int at = 0; at < noise.Columns(i).Length; at++)
                covariance[i][noise.Columns(i)[at]] += noise.Values(i)[at];
        }

        algebra.Multiply(model.Observation.Matrix, covariance, gain);
        for (int j = 0; j < gain.Count; j++)
        {
            if (!readings.Seen[j])
                gain.All[j].Clear();
        }

        DenseAlgebra.Transpose(gain, 1, gainTransposed);
        algebra.Multiply(model.Observation.Matrix, gainTransposed, predicted);
        Innovation.Factor(factor, predicted, readings, 1, noiseVariances);
        algebra.SolveLower(factor, gain);
        DenseAlgebra.Transpose(gain, -1, gainTransposed);
        algebra.Multiply(gainTransposed, gain, covariance, add: true);
        CheckSettled();
    }

    /// <summary>spare = F times the covariance, column by column through the dynamics.</summary>
    private void Propagate() =>
        workers.For(
            Tile.CountFor(covariance.Length),
            workers.ThreadsFor((long)covariance.Count * covariance.Count / 8),
            this,
            static (self, tile, scratch) =>
            {
                Tile from = self.covariance.All.Part(tile);
                Tile to = self.spare.All.Part(tile);
                if (self.model.Dynamics.Matrix is { } matrix)
                    matrix.Apply(from, to);
                else
                    self.model.Dynamics.Advance(self.Steps, 0, self.covariance.Count, from, to, from.Width, scratch);
            }
        );

    /// <summary>The diagonal and the row sums of absolute values both stand still once the covariance does.</summary>
    private void CheckSettled()
    {
        bool still = Steps > 1;
        for (int i = 0; i < covariance.Count; i++)
        {
            double variance = Math.Max(0, covariance[i][i]);
            double size = TensorPrimitives.SumOfMagnitudes<double>(covariance[i]);
            still &= Math.Abs(variance - Variances[i]) <= 1e-14 * variance && Math.Abs(size - probe[i]) <= 1e-13 * size;
            Variances[i] = variance;
            probe[i] = size;
        }

        settled[0] = still ? 1 : 0;
    }
}
