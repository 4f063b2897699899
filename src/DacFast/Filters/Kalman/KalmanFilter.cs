using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Kalman;

/// <summary>
/// <c>exact</c> for a linear Gaussian model. The covariance does not depend on the data, so once it has settled to
/// rounding it is left alone until other readings go missing, and a step then costs d^2 in place of d^3. A step whose
/// forecast is far wider than the readings' noise is taken in factored form, where the plain update would cancel.
/// </summary>
internal sealed class KalmanFilter : Filter
{
    /// <summary>The plain update loses as many digits as the forecast's variance has over the noise's.</summary>
    private const double WidestPlainForecast = 1e7;

    /// <summary>The factored form gives a reading without noise this share of its forecast's variance.</summary>
    private const double Sliver = 1e-26;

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
    private readonly double[] innovations;
    private readonly double[] noiseVariances;
    private readonly double[] forecastVariances;
    private readonly double[] wasSeen;
    private readonly double[] rowSizes;
    private readonly double[] shift;
    private readonly double[] readingGain;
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
        rowSizes = new double[d];
        shift = new double[d];
        readingGain = new double[d];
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

    private protected override bool TakesExactReadings => true;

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
        archive.Transfer(rowSizes);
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
        TakeNoise();
    }

    /// <summary>Given precisions are inverted here, so that no step has to.</summary>
    private void TakeNoise()
    {
        _ = model.InitialNoise.Covariance;
        _ = model.Noise.Covariance;
        for (int j = 0; j < noiseVariances.Length; j++)
            noiseVariances[j] = model.Observation.Noise.Covariance[j, j];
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
        Matrix design = model.Observation.Matrix;
        for (int j = 0; j < design.RowCount; j++)
        {
            double width = 0;
            double shaken = 0;
            for (int at = 0; at < design.Columns(j).Length; at++)
            {
                int i = design.Columns(j)[at];
                width += Math.Abs(design.Values(j)[at]) * Math.Sqrt(Math.Abs(covariance[i][i]));
                shaken += Math.Abs(design.Values(j)[at]) * Math.Sqrt(model.Noise.Scales[i]);
            }

            // After a reading without noise, what must stand out from rounding is the next step's noise.
            double precision = Readings.IsExact(j) ? 1 / (shaken * shaken) : Readings.PrecisionOf(j);
            if (width * width * precision > WidestPlainForecast)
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
        form = TakeVariances() && Steps > 1 ? Form.Settled : Form.Plain;
    }

    /// <summary>
    /// Forecasts the covariance again, then takes the whitened readings one by one. Returns their log density.
    /// </summary>
    private double UpdateInFactoredForm()
    {
        for (int j = 0; j < innovations.Length; j++)
            forecastVariances[j] = DenseAlgebra.Along(model.Observation.Matrix, j, covariance);
        if (form != Form.Factored)
            factored.FactorInPlace();
        form = Form.Factored;
        if (Steps > 0)
            forecast.Multiply(Steps, factored.U, spare);
        for (int i = 0; i < covariance.Count; i++)
            covariance[i].Clear();
        forecast.AddNoise(Steps, covariance);
        factored.Advance(spare, covariance);

        WhitenReadings();
        Array.Clear(shift);
        double deviance = factor.LogDeterminant + (Readings.SeenCount * Gaussians.LogTwoPi);
        for (int j = 0; j < innovations.Length; j++)
        {
            if (!Readings.Seen[j])
                continue;
            double miss = innovations[j] - Simd.Dot(gain[j], shift);
            double variance = factored.Observe(gain[j], readingGain);
            TensorPrimitives.MultiplyAdd(readingGain, miss, shift, shift);
            deviance += Math.Log(variance) + (miss * miss / variance);
        }

        TensorPrimitives.Add(Means, shift, Means);
        factored.Expand(covariance);
        TakeVariances();
        return -0.5 * deviance;
    }

    /// <summary>
    /// Turns the innovations, and the rows of H that it writes to the gain, into those of independent unit noise.
    /// </summary>
    private void WhitenReadings()
    {
        Matrix design = model.Observation.Matrix;
        for (int j = 0; j < design.RowCount; j++)
        {
            predicted[j].Clear();
            if (model.Observation.Noise.IsSingular)
                predicted[j][j] = Readings.IsExact(j)
                    ? Sliver * Math.Max(forecastVariances[j], 1e-200)
                    : 1e-12 * noiseVariances[j];
            gain.All[j].Clear();
            for (int at = 0; Readings.Seen[j] && at < design.Columns(j).Length; at++)
                gain[j][design.Columns(j)[at]] = design.Values(j)[at];
        }

        Innovation.Factor(factor, predicted, Readings, 1, noiseVariances);
        algebra.SolveLower(factor, gain);
        factor.SolveLowerInOrder(innovations);
    }

    /// <summary>Returns true if the diagonal and the rows' sums of absolute values stand still, as they do once the
    /// covariance does.
    /// </summary>
    private bool TakeVariances()
    {
        bool still = true;
        for (int i = 0; i < covariance.Count; i++)
        {
            double variance = Math.Max(0, covariance[i][i]);
            double size = TensorPrimitives.SumOfMagnitudes<double>(covariance[i]);
            still &=
                Math.Abs(variance - Variances[i]) <= 1e-14 * variance && Math.Abs(size - rowSizes[i]) <= 1e-13 * size;
            Variances[i] = variance;
            rowSizes[i] = size;
        }

        return still;
    }
}
