using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Particle;

/// <summary>
/// The locally optimal proposal: the transition conditioned on the surrogate, with precision K + H' S H. It is exact
/// for Gaussian readings, and stays as sparse as the model.
/// </summary>
internal sealed class Conditional
{
    private readonly Surrogate surrogate;
    private readonly Matrix coupling;
    private readonly Matrix design;
    private readonly Matrix readers;
    private readonly Cholesky factor;
    private readonly double[] weights;
    private readonly double width;

    public Conditional(Noise noise, Surrogate surrogate)
    {
        Readings readings = surrogate.Readings;
        Noise = noise;
        this.surrogate = surrogate;
        design = readings.Observation.Matrix;
        readers = readings.Observation.Readers;
        coupling = readings.Coupling ?? Matrix.Scalar(design.RowCount, 1);
        weights = [.. Enumerable.Repeat(double.NaN, design.RowCount)];
        width = readings.Family.SharesScale ? Family.UsualWidth : 1;
        IEnumerable<(int, int, double)> ties =
            from s in coupling.Entries()
            from a in design.Entries([s.Row])
            from b in design.Entries([s.Column])
            select (a.Column, b.Column, 1.0);
        Matrix pattern = Matrix.FromEntries(
            noise.Size,
            noise.Size,
            noise.Precision.Entries().Select(e => (e.Row, e.Column, 1.0)).Concat(ties)
        );
        factor = Cholesky.For(pattern);
    }

    public Noise Noise { get; }

    /// <summary>
    /// What turns minus half the squared length of the whitened step into the proposal's log density.
    /// </summary>
    public double LogNormaliser => 0.5 * (factor.LogDeterminant - (Noise.Size * Gaussians.LogTwoPi));

    public Cholesky Factor => factor;

    /// <summary>Follows this step's surrogate.</summary>
    public void Refresh()
    {
        if (weights.AsSpan().SequenceEqual(surrogate.Weight))
            return;
        surrogate.Weight.CopyTo(weights, 0);
        factor.Clear();
        factor.Add(Noise.Precision);
        for (int j = 0; j < weights.Length; j++)
        {
            for (int at = 0; at < coupling.Columns(j).Length; at++)
                AddOuter(j, coupling.Columns(j)[at], width * weights[j] * coupling.Values(j)[at]);
        }

        factor.Factor();
    }

    /// <summary>
    /// target = L^-1 H' S (targets - H means): the whitened step from the transition mean to the proposal's.
    /// </summary>
    /// <param name="scratch">Two rows for each reading.</param>
    public void WhitenedShift(Tile means, Tile scratch, Tile target)
    {
        Tile weighted = scratch.Skip(weights.Length);
        for (int j = 0; j < weights.Length; j++)
        {
            design.ApplyRow(j, means, -surrogate.Target(j), scratch[j]);
            Simd.Affine(scratch[j], -width * weights[j], 0, scratch[j]);
        }

        if (surrogate.Readings.Coupling is null)
            weighted = scratch;
        else
            coupling.Apply(scratch, weighted);
        readers.Apply(weighted, target);
        factor.SolveLower(target);
    }

    private void AddOuter(int j, int k, double weight)
    {
        for (int a = 0; a < design.Columns(j).Length; a++)
        {
            for (int b = 0; b < design.Columns(k).Length; b++)
                factor.Add(
                    design.Columns(j)[a],
                    design.Columns(k)[b],
                    weight * design.Values(j)[a] * design.Values(k)[b]
                );
        }
    }
}
