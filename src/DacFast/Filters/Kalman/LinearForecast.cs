using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Kalman;

/// <summary>Carries a mean, and the columns of a matrix, through linear dynamics.</summary>
internal sealed class LinearForecast(StateSpaceModel model, int threads)
{
    private readonly Workers<Dynamics.Scratch> workers = new(threads, model.Dynamics.CreateScratch);
    private readonly DenseAlgebra algebra = new(threads);
    private readonly Rows before = new(model.Dimension, 1);
    private readonly Rows after = new(model.Dimension, 1);

    private StateSpaceModel Model => model;

    /// <summary>Writes the mean at a zero-based step, given the one before. The two may be the same array.</summary>
    public void Mean(int step, double[] previous, double[] next)
    {
        for (int i = 0; i < next.Length; i++)
            before[i][0] = previous[i];
        workers.For(1, 1, (self: this, step), static (s, _, scratch) =>
            s.self.Model.Predict(s.step, 0, s.self.before.Count, s.self.before.All, s.self.after.All, 1, scratch)
        );
        for (int i = 0; i < next.Length; i++)
            next[i] = after[i][0];
    }

    /// <summary>target = F times source.</summary>
    public void Multiply(int step, Rows source, Rows target)
    {
        if (model.Dynamics.Matrix is { } matrix)
        {
            algebra.Multiply(matrix, source, target);
            return;
        }

        workers.For(
            Tile.CountFor(source.Length),
            workers.ThreadsFor((long)source.Count * source.Length / 8),
            (self: this, step, source, target),
            static (s, tile, scratch) =>
            {
                Tile from = s.source.All.Part(tile);
                s.self.Model.Dynamics.Advance(
                    s.step,
                    0,
                    s.source.Count,
                    from,
                    s.target.All.Part(tile),
                    from.Width,
                    scratch
                );
            }
        );
    }

    /// <summary>The covariance P becomes F P F' + Q. At the first step it must be zero.</summary>
    public void Covariance(int step, Rows covariance, Rows spare)
    {
        // A general sparse product is turned twice. The other kinds need no room for a transpose.
        if (
            step > 0
            && model.Dynamics.Matrix is { } matrix
            && (matrix.DenseRows is not null || !matrix.WholeDiagonal.IsEmpty)
        )
        {
            algebra.Multiply(matrix, covariance, spare);
            algebra.MultiplySymmetric(matrix, spare, covariance, covariance);
        }
        else
        {
            for (int side = 0; step > 0 && side < 2; side++)
            {
                Multiply(step, covariance, spare);
                Transposition.Copy(spare, 1, covariance);
            }
        }

        AddNoise(step, covariance);
    }

    /// <summary>The same in factored form. It uses up the two matrices.</summary>
    public void Covariance(int step, FactoredCovariance covariance, Rows moved, Rows noise)
    {
        if (step > 0)
            Multiply(step, covariance.U, moved);
        noise.Clear();
        AddNoise(step, noise);
        covariance.Advance(moved, noise);
    }

    /// <summary>Writes each predictor's variance under a factored covariance.</summary>
    public void Predictors(FactoredCovariance covariance, Rows spare, double[] variances)
    {
        for (int j = 0; j < variances.Length; j++)
        {
            spare.All[0].Clear();
            model.Observation.Matrix.AddRowTo(j, spare[0]);
            variances[j] = covariance.TurnTo(spare[0]);
        }
    }

    public void AddNoise(int step, Rows covariance)
    {
        Matrix noise = model.NoiseAt(step).Covariance;
        for (int i = 0; i < covariance.Count; i++)
            noise.AddRowTo(i, covariance[i]);
    }
}
