using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Kalman;

/// <summary>
/// The dense <c>ep</c> for readings that are not Gaussian: a Kalman forecast, and an update that matches moments.
/// A step whose forecast is far wider than independent readings is taken in factored form.
/// </summary>
internal sealed class DensePropagation : Filter
{
    /// <summary>An update loses as many digits as it shrinks a variance by.</summary>
    private const double MostShrinking = 1e12;

    /// <summary>
    /// Up to this ratio of a variance to a reading's, the plain form keeps the digits that the factors need.
    /// </summary>
    private const double WidestPlain = 1e10;

    private readonly StateSpaceModel model;
    private readonly LinearForecast forecast;
    private readonly DenseUpdate update;
    private readonly SkewWatch? skews;
    private readonly ReadingForecasts forecasts;
    private readonly Rows covariance;
    private readonly Rows spare;
    private readonly FactoredCovariance factored;
    private readonly FactoredSweeps? wideUpdate;
    private bool isFactored;
    private int firstUnsettledStep;

    public DensePropagation(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        this.model = model;
        forecast = new LinearForecast(model, options.Threads);
        skews = SkewWatch.For(model, Readings);
        update = Readings.Family.SharesScale
            ? new SharedScaleUpdate(model, Readings, options.Threads)
            : new FactorSweeps(model, Readings, skews);
        factored = new FactoredCovariance(model.Dimension);
        wideUpdate = Readings.Family.SharesScale ? null : new FactoredSweeps(model, Readings, skews);
        forecasts = Readings.Forecasts ?? new ReadingForecasts(model.ReadingCount);
        covariance = new Rows(model.Dimension, model.Dimension);
        spare = new Rows(model.Dimension, model.Dimension);

        // Given precisions are inverted here, so that no step has to.
        _ = model.InitialNoise.Covariance;
        _ = model.Noise.Covariance;
        _ = model.Observation.Noise.Covariance;
    }

    internal override IEnumerable<Diagnostic> Diagnostics
    {
        get
        {
            if (firstUnsettledStep > 0)
                yield return SparseUpdate.Unsettled(firstUnsettledStep);
            if (skews?.Diagnostic is { } skew)
                yield return skew;
        }
    }

    internal override bool TookFactoredStep => isFactored;

    internal override int RootLength => covariance.Count;

    internal override void WriteRoot(Rows root)
    {
        double[] variances = new double[root.Count];
        for (int i = 0; i < root.Count; i++)
            covariance[i].CopyTo(root[i]);
        FactoredCovariance.Factor(root, variances, new double[root.Count]);
        TensorPrimitives.Sqrt(variances, variances);
        for (int i = 0; i < root.Count; i++)
            TensorPrimitives.Multiply(root[i], variances, root[i]);
    }

    private protected override double Advance(RandomSource random)
    {
        Matrix design = model.Observation.Matrix;
        forecast.Mean(Steps, Means, Means);
        // The last covariance is kept, in case this step must be taken in factored form.
        for (int i = 0; !isFactored && i < covariance.Count; i++)
            covariance[i].CopyTo(factored.U[i]);
        double widest = TensorPrimitives.Max<double>(Variances);
        forecast.Covariance(Steps, covariance, spare);
        for (int j = 0; j < design.RowCount; j++)
        {
            forecasts.Means[j] = design.Dot(j, Means) + Readings.Bias[j];
            forecasts.Variances[j] = DenseAlgebra.Along(design, j, covariance);
        }

        for (int i = 0; i < Variances.Length; i++)
            Variances[i] = covariance[i][i];
        widest = Math.Max(widest, TensorPrimitives.Max<double>(Variances));
        bool isWide = wideUpdate is not null && widest * Readings.Sharpness() > WidestPlain;
        double evidence = isWide ? UpdateInFactoredForm(wideUpdate!) : update.Run(Means, covariance, forecasts);
        isFactored = isWide;
        if (!(isWide ? wideUpdate!.HasSettled : update.HasSettled) && firstUnsettledStep == 0)
            firstUnsettledStep = Steps + 1;
        TakeVariances();
        WatchSkews();
        return evidence + Readings.LogNormaliser;
    }

    private protected override void PersistState(IArchive archive)
    {
        archive.Transfer(covariance);
        firstUnsettledStep = (int)archive.Transfer(firstUnsettledStep);
        skews?.Persist(archive, Communicator.Single, Indices.Range(0, model.ReadingCount));
        isFactored = archive.Version > 3 && archive.Transfer(isFactored ? 1 : 0) == 1;
        if (!isFactored)
            return;
        archive.Transfer(factored.U);
        archive.Transfer(factored.D);
    }

    private protected override void ResetState()
    {
        isFactored = false;
        firstUnsettledStep = 0;
        skews?.Reset();
        for (int i = 0; i < covariance.Count; i++)
            covariance.All[i].Clear();
    }

    private double UpdateInFactoredForm(FactoredSweeps sweeps)
    {
        if (!isFactored)
            factored.FactorInPlace();
        forecast.Covariance(Steps, factored, spare, covariance);

        forecast.Predictors(factored, spare, forecasts.Variances);

        double evidence = sweeps.Run(Means, factored, forecasts);
        factored.Expand(covariance);
        return evidence;
    }

    private void WatchSkews()
    {
        if (skews is null)
            return;
        Matrix design = model.Observation.Matrix;
        Matrix noise = model.NoiseAt(Steps).Covariance;
        for (int j = 0; j < design.RowCount; j++)
            skews.Advance(j, Steps, Math.Max(forecasts.Variances[j], 1e-100), DenseAlgebra.Along(design, j, noise));
        skews.Close(Steps, Communicator.Single);
    }

    private void TakeVariances()
    {
        for (int i = 0; i < Variances.Length; i++)
        {
            if (!isFactored && Variances[i] > 0 && Variances[i] > MostShrinking * covariance[i][i])
                throw new ArithmeticException(
                    $"the readings shrink the variance of component {i + 1} beyond what double precision "
                        + "can follow; narrow the initial covariance"
                );
            Variances[i] = Math.Max(0, covariance[i][i]);
        }
    }
}
