using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Ensemble;

/// <summary>
/// What the ensemble Kalman filters share: the forecast, its anomalies, a Gaussian stand-in for the readings, and
/// inflation. Joint Student t noise is replaced by Gaussian noise of the same covariance, and the other families by
/// their surrogate.
/// </summary>
internal abstract class EnsembleFilter : SampleFilter
{
    private readonly StateSpaceModel model;
    private readonly TransitionMeans forecast;
    private readonly Workers<NoScratch> workers;
    private readonly double[] variances;
    private readonly double[] forecastVariances;

    private protected EnsembleFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int p = model.ReadingCount;
        this.model = model;
        forecast = new TransitionMeans(model, Readings, options.Particles, options.Threads);
        workers = NoScratch.Workers(options.Threads);
        Predicted = new Rows(p, options.Particles);
        Innovations = new double[p];
        NoiseVariances = new double[p];
        Spreads = new double[p];
        variances = new double[p];
        forecastVariances = new double[model.Dimension];
        TakeNoise();
    }

    /// <summary>The forecast less its mean, which is in the filter's means.</summary>
    private protected Rows Anomalies => forecast.Means;

    /// <summary>H times the anomalies; zero for a missing reading.</summary>
    private protected Rows Predicted { get; }

    /// <summary>Each reading less its forecast mean; zero if it is missing.</summary>
    private protected double[] Innovations { get; }

    /// <summary>The forecast variance of each reading, without its noise.</summary>
    private protected double[] Spreads { get; }

    private protected double[] NoiseVariances { get; }

    /// <summary>The covariance of elliptical noise over its scale matrix.</summary>
    private protected double NoiseScale { get; private set; }

    private protected Observation Observation => model.Observation;

    private int Threads => workers.ThreadsFor((long)States.Count * States.Length / 4);

    /// <summary>
    /// Writes the analysis ensemble to the states, and returns the Gaussian log density of the innovations that were
    /// seen.
    /// </summary>
    private protected abstract double Analyse(RandomSource random);

    /// <summary>Called when the readings' matrix has changed, so that a reading may be at another place.</summary>
    private protected abstract void FollowReadings();

    private protected override double Advance(RandomSource random)
    {
        double evidence = forecast.Predict(Steps, States, random);
        workers.For(Tile.CountFor(States.Length), Threads, (self: this, random), static (s, tile, _) =>
            s.self.DrawNoise(tile, s.random.Fork(0).Fork(tile))
        );
        workers.For(States.Count, Threads, this, static (self, i, _) => self.SetAnomalies(i));

        for (int j = 0; j < Innovations.Length; j++)
            evidence += PrepareReading(j);
        evidence += Analyse(random.Fork(1));

        Summarise();
        Inflate();
        return evidence + (forecast.Surrogate.IsExact ? 0 : Readings.LogNormaliser);
    }

    private protected override void Revalue(ModelValues earlier)
    {
        if (earlier.Observation.Matrix != Observation.Matrix)
            FollowReadings();
        if (
            earlier.Observation.Noise != Observation.Noise
            || earlier.Observation.Family.Freedom != Observation.Family.Freedom
        )
            TakeNoise();
    }

    private void TakeNoise()
    {
        double nu = Observation.Family.Freedom;
        NoiseScale = Observation.Family.SharesScale && nu > 2 ? nu / (nu - 2) : 1;
        TensorPrimitives.Multiply(Observation.Noise.Variances(), NoiseScale, variances);
    }

    private void DrawNoise(int tile, RandomSource random) =>
        model.NoiseAt(Steps).Sample(States.All.Part(tile), ref random);

    /// <summary>
    /// Adds the noise, which is in the states, to a component's transition means, and takes their mean off.
    /// </summary>
    private void SetAnomalies(int i)
    {
        Span<Lane> row = Anomalies.All[i];
        Simd.AddScaled(row, 1, States.All[i], row);
        (Means[i], forecastVariances[i]) = Simd.Moments(Anomalies[i]);
        Simd.Affine(row, 1, -Means[i], row);
    }

    /// <summary>Widens the ensemble after an analysis, and makes its variances the unbiased ones.</summary>
    private void Inflate()
    {
        for (int i = 0; i < States.Count; i++)
        {
            double inflation = Options.Inflation > 1 ? InflationOf(i) : 1;
            if (inflation > 1)
                Simd.Affine(States.All[i], inflation, (1 - inflation) * Means[i], States.All[i]);
            Variances[i] *= inflation * inflation * States.Length / (States.Length - 1);
        }
    }

    /// <summary>
    /// A reading of a component alone bounds its spread, whatever the inflation. Nothing bounds that of any other
    /// component, so it regains at most the spread that it had in the forecast.
    /// </summary>
    private double InflationOf(int component)
    {
        ReadOnlySpan<int> readers = Observation.Readers.Columns(component);
        for (int at = 0; at < readers.Length; at++)
        {
            bool seesIt = Readings.Seen[readers[at]] && Observation.Readers.Values(component)[at] != 0;
            ReadOnlySpan<double> row = Observation.Matrix.Values(readers[at]);
            if (seesIt && row.Count(0) == row.Length - 1)
                return Options.Inflation;
        }

        double narrowing = Variances[component] > 0 ? forecastVariances[component] / Variances[component] : 1;
        return Math.Clamp(Math.Sqrt(narrowing), 1, Options.Inflation);
    }

    /// <summary>
    /// Sets a reading's innovation and variances. Returns log g less the log of its stand-in, where the analysis will
    /// land.
    /// </summary>
    private double PrepareReading(int j)
    {
        Surrogate surrogate = forecast.Surrogate;
        if (!Readings.Seen[j])
        {
            Predicted.All[j].Clear();
            Innovations[j] = 0;
            Spreads[j] = 0;
            NoiseVariances[j] = 1;
            return 0;
        }

        model.Observation.Matrix.ApplyRow(j, Anomalies.All, 0, Predicted.All[j]);
        double mean = model.Observation.Matrix.Dot(j, Means) + Readings.Bias[j];
        Spreads[j] = Simd.Dot(Predicted[j], Predicted[j]) / (States.Length - 1);
        Readings.Forecasts?.Means[j] = mean;
        Readings.Forecasts?.Variances[j] = Spreads[j];
        if (!surrogate.IsExact)
            surrogate.Fit(j, mean, Spreads[j], 1);
        Innovations[j] = surrogate.Centre[j] - mean;
        NoiseVariances[j] = surrogate.IsExact ? variances[j] : 1 / surrogate.Weight[j];

        // Readings without noise may repeat each other, and a sliver of noise keeps their covariance definite.
        if (Observation.Noise.IsSingular)
            NoiseVariances[j] += 1e-10 * (Spreads[j] + NoiseVariances[j]);
        if (surrogate.IsExact)
            return 0;

        double left = Innovations[j] * NoiseVariances[j] / (NoiseVariances[j] + Spreads[j]);
        Span<Lane> statistic = [default];
        Readings.Add(j, [new Lane(surrogate.Centre[j] - left)], statistic);
        return 0.5
            * ((left * left / NoiseVariances[j]) + Math.Log(NoiseVariances[j]) + Gaussians.LogTwoPi - statistic[0][0]);
    }
}
