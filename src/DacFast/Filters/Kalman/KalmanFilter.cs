using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Kalman;

/// <summary>
/// <c>exact</c> for a linear Gaussian model. The covariance does not depend on the data, so once it has settled to
/// rounding it is left alone until other readings go missing, and a step then costs d^2 in place of d^3. A step whose
/// forecast is far wider than the readings' noise is taken in factored form, since the plain update would cancel.
/// </summary>
internal sealed class KalmanFilter : Filter
{
    /// <summary>The plain update loses as many digits as the forecast's variance has over the noise's.</summary>
    private const double WidestPlainForecast = 1e7;

    /// <summary>The plain form keeps four digits of a part of a variance that is this many times as large.</summary>
    private const double WidestUnread = 1e12;

    /// <summary>
    /// A covariance has settled when no entry moves by more than this share of its two deviations' product.
    /// </summary>
    private const double Rounding = 1e-14;

    private readonly StateSpaceModel model;

    private readonly DenseAlgebra algebra;
    private readonly LinearForecast forecast;
    private readonly Rows covariance;
    private readonly Rows spare;
    private readonly Rows gain;
    private readonly Rows gainTransposed;
    private readonly Rows predicted;
    private readonly Cholesky factor;
    private readonly FactoredCovariance factored;
    private readonly SerialUpdate serial;
    private readonly double[] innovations;
    private readonly double[] noiseVariances;
    private readonly double[] forecastVariances;
    private readonly double[] wasSeen;

    /// <summary>By reading, one over the variance that a plain update must not lose in rounding.</summary>
    private readonly double[] precisions;
    private Form form;

    public KalmanFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int d = model.Dimension;
        int p = model.ReadingCount;
        this.model = model;

        algebra = new DenseAlgebra(options.Threads);
        forecast = new LinearForecast(model, options.Threads);
        covariance = new Rows(d, d);
        spare = new Rows(d, d);
        gain = new Rows(p, d);
        gainTransposed = new Rows(d, p);
        predicted = new Rows(p, p);
        factor = new Cholesky(p);
        factored = new FactoredCovariance(d);
        innovations = new double[p];
        forecastVariances = Readings.Forecasts?.Variances ?? new double[p];
        wasSeen = new double[p];
        serial = new SerialUpdate(model, Readings, gain, predicted);
        precisions = new double[p];
        noiseVariances = new double[p];
        TakeNoise();
    }

    /// <summary>How the last step left the covariance. Checkpoints hold these numbers.</summary>
    private enum Form
    {
        Plain = 0,
        Settled = 1,
        Factored = 2,
    }

    internal override bool TookFactoredStep => form == Form.Factored;

    private protected override ExactReadings Exact => ExactReadings.Checked;

    internal override void DropKnown(Span<double> observation)
    {
        for (int j = 0; TookFactoredStep && j < observation.Length; j++)
            observation[j] = serial.IsKnown[j] ? double.NaN : observation[j];
    }

    private protected override double Advance(RandomSource random)
    {
        forecast.Mean(Steps, Means, Means);
        SetInnovations();
        if (form != Form.Settled)
        {
            ForecastCovariance();
            if (IsForecastTooWide())
                return UpdateInFactoredForm();
            UpdateCovariance();
        }

        double evidence = Innovation.Whiten(factor, innovations, Readings.SeenCount);
        for (int j = 0; j < innovations.Length; j++)
            TensorPrimitives.MultiplyAdd(gain[j], innovations[j], Means, Means);
        return evidence;
    }

    private protected override void PersistState(IArchive archive)
    {
        archive.Transfer(wasSeen);
        // Earlier formats have a number for each component here, which nothing reads.
        if (archive.Version < 4)
            archive.Transfer(new double[Means.Length]);
        form = (Form)archive.Transfer((double)form);
        archive.Transfer(covariance);
        if (form == Form.Settled)
        {
            Transposition.Copy(gain, -1, gainTransposed);
            archive.Transfer(gainTransposed);
            Transposition.Copy(gainTransposed, -1, gain);
            factor.Transfer(archive.Transfer);
            NoteForecastVariances();
        }
        else if (form == Form.Factored)
        {
            archive.Transfer(factored.U);
            archive.Transfer(factored.D);
        }
    }

    private protected override void ResetState()
    {
        form = Form.Plain;
        for (int i = 0; i < covariance.Count; i++)
        {
            covariance[i].Clear();
            spare[i].Clear();
        }
    }

    /// <summary>Offsets and the initial mean leave a settled covariance as it is.</summary>
    private protected override void Revalue(ModelValues earlier)
    {
        bool sameMatrix =
            earlier.Dynamics == model.Dynamics || earlier.Dynamics.Matrix?.HasEntriesOf(model.Dynamics.Matrix!) == true;
        bool sameReadings =
            earlier.Observation.Matrix == model.Observation.Matrix
            && earlier.Observation.Noise == model.Observation.Noise;
        if (form == Form.Settled && !(sameMatrix && sameReadings && earlier.Noise == model.Noise))
            form = Form.Plain;
        if (!sameReadings || earlier.Noise != model.Noise || earlier.InitialNoise != model.InitialNoise)
            TakeNoise();
    }

    /// <summary>Given precisions are inverted here, so that no step has to.</summary>
    private void TakeNoise()
    {
        _ = model.InitialNoise.Covariance;
        _ = model.Noise.Covariance;
        Noise noise = model.Observation.Noise;
        for (int j = 0; j < noiseVariances.Length; j++)
        {
            noiseVariances[j] = noise.Covariance[j, j];
            precisions[j] = noise.IsSingular ? double.PositiveInfinity : noise.Precision[j, j];
        }

        // After readings without noise, what must stand out from rounding is the next step's noise H Q H' + R. If that
        // is singular too, a reading may be known before it is taken, which only the factored form can tell.
        Matrix design = model.Observation.Matrix;
        if (!noise.IsSingular)
            return;
        Matrix added = design.Times(model.Noise.Covariance).Times(design.Transpose()).Plus(1, noise.Covariance);
        Cholesky.TryOf(added)?.InverseDiagonal().CopyTo(precisions, 0);
    }

    /// <summary>They are read off the innovations' factor, which a settled filter keeps.</summary>
    private void NoteForecastVariances()
    {
        for (int j = 0; Readings.Forecasts is not null && j < noiseVariances.Length; j++)
            forecastVariances[j] =
                wasSeen[j] == 1
                    ? Math.Max(0, factor.Diagonal(j) - noiseVariances[j])
                    : DenseAlgebra.Along(model.Observation.Matrix, j, covariance);
    }

    private void SetInnovations()
    {
        for (int j = 0; j < innovations.Length; j++)
        {
            double seen = Readings.Seen[j] ? 1 : 0;
            if (wasSeen[j] != seen && form == Form.Settled)
                form = Form.Plain;
            wasSeen[j] = seen;
            double predictor = Readings.Bias[j] + model.Observation.Matrix.Dot(j, Means);
            innovations[j] = Readings.Seen[j] ? -predictor : 0;
            Readings.Forecasts?.Means[j] = predictor;
        }
    }

    private void ForecastCovariance()
    {
        // The last covariance is kept, in case this step must be taken again in factored form.
        for (int i = 0; form != Form.Factored && i < covariance.Count; i++)
            covariance[i].CopyTo(factored.U[i]);
        forecast.Covariance(Steps, covariance, spare);
    }

    /// <summary>Missing readings count too, since what is lost now would show when they return.</summary>
    private bool IsForecastTooWide()
    {
        if (Steps == 0 && model.Observation.Noise.IsSingular && model.InitialNoise.IsSingular)
            return true;

        Matrix design = model.Observation.Matrix;
        double sharpest = 0;
        for (int j = 0; j < design.RowCount; j++)
        {
            double width = 0;
            for (int at = 0; at < design.Columns(j).Length; at++)
            {
                int i = design.Columns(j)[at];
                double weight = Math.Abs(design.Values(j)[at]);
                width += weight * Math.Sqrt(Math.Abs(covariance[i][i]));
                sharpest = Math.Max(sharpest, weight * weight * precisions[j]);
            }

            if (double.IsInfinity(precisions[j]) || width * width * precisions[j] > WidestPlainForecast)
                return true;
        }

        // What no reading sees now may be read later. It must not lose in rounding the noise that is added to it, nor
        // what the readings can tell apart.
        for (int i = 0; i < covariance.Count; i++)
        {
            double widest = Math.Max(covariance[i][i], Variances[i]);
            double finest = model.Noise.Scales[i] > 0 ? Math.Max(sharpest, 1 / model.Noise.Scales[i]) : sharpest;
            if (widest * finest > WidestUnread)
                return true;
        }

        return false;
    }

    private void UpdateCovariance()
    {
        algebra.Multiply(model.Observation.Matrix, covariance, gain);
        for (int j = 0; j < gain.Count; j++)
        {
            if (!Readings.Seen[j])
                gain.All[j].Clear();
        }

        algebra.MultiplySymmetric(model.Observation.Matrix, gain, gainTransposed, predicted);
        Innovation.Factor(factor, predicted, Readings, 1, noiseVariances);
        NoteForecastVariances();
        algebra.SolveLower(factor, gain);
        algebra.SubtractSquare(gain, covariance);
        TakeVariances();
        form = form == Form.Plain && Steps > 1 && StandsStill() ? Form.Settled : Form.Plain;
    }

    /// <summary>
    /// Forecasts the covariance again, then takes the readings one by one. Returns their log density.
    /// </summary>
    private double UpdateInFactoredForm()
    {
        TakeVariances();
        if (form != Form.Factored)
            factored.FactorInPlace();
        form = Form.Factored;
        forecast.Covariance(Steps, factored, spare, covariance);

        forecast.Predictors(factored, spare, forecastVariances);
        double evidence = serial.Run(factored, Means, Variances, innovations);
        factored.Expand(covariance);
        TakeVariances();
        return evidence;
    }

    private void TakeVariances()
    {
        for (int i = 0; i < covariance.Count; i++)
            Variances[i] = Math.Max(0, covariance[i][i]);
    }

    /// <summary>
    /// True if this step has given back the last one's covariance, as every later step with the same readings then
    /// will. The readings' variances are checked apart, since they can be far below the components'.
    /// </summary>
    private bool StandsStill()
    {
        Rows change = factored.U;
        for (int i = 0; i < covariance.Count; i++)
        {
            TensorPrimitives.Subtract(covariance[i], change[i], change[i]);
            double allowed = Rounding * Rounding * Variances[i];
            for (int k = 0; k <= i; k++)
            {
                if (change[i][k] * change[i][k] > allowed * Variances[k])
                    return false;
            }
        }

        Matrix design = model.Observation.Matrix;
        for (int j = 0; j < innovations.Length; j++)
        {
            design.ApplyRow(j, change.All, 0, spare.All[0]);
            if (Readings.Seen[j] && Math.Abs(design.Dot(j, spare[0])) > Rounding * factor.Diagonal(j))
                return false;
        }

        return true;
    }
}
