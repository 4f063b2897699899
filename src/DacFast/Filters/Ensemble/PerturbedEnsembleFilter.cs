using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Ensemble;

/// <summary>
/// <c>enkf</c>: the ensemble Kalman filter with perturbed observations. Localisation tapers its two covariances.
/// </summary>
internal sealed class PerturbedEnsembleFilter : EnsembleFilter
{
    private readonly DenseAlgebra algebra;
    private readonly Rows transposed;
    private readonly Rows cross;
    private readonly Rows covariance;
    private readonly Rows misfits;
    private readonly Cholesky factor;
    private readonly Localiser? localiser;
    private readonly double[] whitened;

    public PerturbedEnsembleFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int p = model.ReadingCount;
        int n = options.Particles;

        algebra = new DenseAlgebra(options.Threads);
        factor = new Cholesky(p);
        whitened = new double[p];
        transposed = new Rows(n, p);
        cross = new Rows(model.Dimension, p);
        covariance = new Rows(p, p);
        misfits = new Rows(p, n);
        localiser = options.Localisation is { } halfWidth ? new Localiser(model, halfWidth) : null;

        // A given precision is inverted now, not in a step.
        _ = Observation.Noise.Covariance;
    }

    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "enkf",
            Needs = [Needs.GaussianTransitions],
            Settings = [FilterSetting.Inflation, FilterSetting.Localisation],
            Bytes = Bytes,
            MemoryRemedy = "it holds d x d matrices, which dac-local and letkf do not",
            Build = (model, options) => new PerturbedEnsembleFilter((StateSpaceModel)model, options),
        };

    private protected override ExactReadings Exact => ExactReadings.Approximated;

    private protected override double Analyse(RandomSource random)
    {
        Transposition.Copy(Predicted, 1.0 / (States.Length - 1), transposed);
        algebra.Multiply(Anomalies, transposed, cross);
        algebra.Multiply(Predicted, transposed, covariance);
        if (localiser is not null)
            Localise(localiser.Tapers);
        Innovation.Factor(factor, covariance, Readings, NoiseScale, NoiseVariances);

        DrawMisfits(ref random);
        algebra.SolveLower(factor, misfits);
        algebra.SolveUpper(factor, misfits);
        for (int i = 0; i < States.Count; i++)
            Simd.Affine(Anomalies.All[i], 1, Means[i], States.All[i]);
        algebra.Multiply(cross, misfits, States, add: true);
        Innovations.CopyTo(whitened, 0);
        return Innovation.Whiten(factor, whitened, Readings.SeenCount);
    }

    private protected override void FollowReadings() => localiser?.Follow();

    private static double Bytes(Footprint size)
    {
        double p = size.Model.ReadingCount;
        Noise noise = ((StateSpaceModel)size.Model).Observation.Noise;
        double inverse = noise.GivenCovariance is null && !noise.IsDiagonal ? 18 * p * p : 0;
        return (2 * size.Cloud)
            + (3 * p * size.Row)
            + size.Sample
            + (8 * p * size.Model.Dimension)
            + (12 * p * p)
            + inverse;
    }

    /// <summary>Each member's perturbed readings less its forecast of them.</summary>
    private void DrawMisfits(ref RandomSource random)
    {
        Observation.Noise.Sample(misfits.All, ref random);
        for (int j = 0; j < misfits.Count; j++)
        {
            // Centred perturbations leave the analysis mean free of their noise.
            double spread =
                Readings.Seen[j] && !Readings.IsExact(j)
                    ? Math.Sqrt(NoiseVariances[j] / Observation.Noise.Covariance[j, j])
                    : 0;
            Simd.Affine(
                misfits.All[j],
                spread,
                Innovations[j] - (spread * Simd.Moments(misfits[j]).Mean),
                misfits.All[j]
            );
            Simd.AddScaled(misfits.All[j], -1, Predicted.All[j], misfits.All[j]);
        }
    }

    /// <summary>Multiplies a row by one component's tapers, which are zero where they have no entry.</summary>
    private static void Taper(Span<double> row, Matrix tapers, int component)
    {
        int next = 0;
        for (int at = 0; at < tapers.Columns(component).Length; at++)
        {
            int j = tapers.Columns(component)[at];
            row[next..j].Clear();
            row[j] *= tapers.Values(component)[at];
            next = j + 1;
        }

        row[next..].Clear();
    }

    private void Localise(Matrix weights)
    {
        for (int i = 0; i < cross.Count; i++)
            Taper(cross[i], weights, i);
        for (int j = 0; j < covariance.Count; j++)
            Taper(covariance[j], weights, Observation.Anchor(j));
    }
}
