using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Baselines;

/// <summary>
/// What the ensemble Kalman filters share: the forecast, its anomalies, a Gaussian stand-in for the readings, and inflation.
/// Joint Student t noise is replaced by Gaussian noise of the same covariance, and the other families by their surrogate.
/// </summary>
internal abstract class EnsembleFilter : SampleFilter
{
    private readonly StateSpaceModel model;
    private readonly Forecast forecast;
    private readonly Workers<object> workers;
    private readonly double[] variances;

    private protected EnsembleFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int p = model.ReadingCount;
        this.model = model;
        forecast = new Forecast(model, options.Particles, options.Threads);
        workers = new Workers<object>(options.Threads, static () => new object());
        Predicted = new Rows(p, options.Particles);
        Innovations = new double[p];
        NoiseVariances = new double[p];
        Spreads = new double[p];
        double nu = model.Observation.Freedom;
        NoiseScale = model.Observation.Family == Family.StudentT && nu > 2 ? nu / (nu - 2) : 1;
        variances = [.. model.Observation.Noise.Variances().Select(variance => NoiseScale * variance)];
    }

    private protected Readings Readings => forecast.Readings;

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
    private protected double NoiseScale { get; }

    /// <summary>Writes the analysis ensemble to the states, and returns the Gaussian log density of the innovations that were seen.</summary>
    private protected abstract double Analyse(RandomSource random);

    private protected override void Observe(ReadOnlySpan<double> observation) => Readings.Set(observation);

    private protected override double Advance(RandomSource random)
    {
        int threads = workers.ThreadsFor((long)States.Count * States.Length / 4);
        forecast.Predict(Steps, States);
        workers.For(Tile.CountFor(States.Length), threads, (self: this, random), static (s, tile, _) =>
        {
            RandomSource stream = s.random.Fork(0).Fork(tile);
            s.self.model.NoiseAt(s.self.Steps).Sample(s.self.States.All.Part(tile), ref stream);
        });
        workers.For(States.Count, threads, this, static (self, i, _) =>
        {
            Span<Lane> row = self.Anomalies.All[i];
            Simd.AddScaled(row, 1, self.States.All[i], row);
            self.Means[i] = Simd.Moments(self.Anomalies[i]).Mean;
            Simd.Affine(row, 1, -self.Means[i], row);
        });

        double evidence = 0;
        for (int j = 0; j < Innovations.Length; j++)
            evidence += PrepareReading(j);
        evidence += Analyse(random.Fork(1));

        Summarise();
        bool inflates = Options.Inflation > 1 && Readings.SeenCount > 0;
        for (int i = 0; i < States.Count; i++)
        {
            if (inflates)
                Simd.Affine(States.All[i], Options.Inflation, (1 - Options.Inflation) * Means[i], States.All[i]);
            Variances[i] *=
                (inflates ? Options.Inflation * Options.Inflation : 1) * States.Length / (States.Length - 1);
        }

        return evidence + (forecast.Surrogate.IsExact ? 0 : Readings.LogNormaliser);
    }

    /// <summary>Sets a reading's innovation and variances. Returns log g less the log of its stand-in, where the analysis will land.</summary>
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
        if (!surrogate.IsExact)
            surrogate.Fit(j, mean, Spreads[j], 1);
        Innovations[j] = surrogate.Centre[j] - mean;
        NoiseVariances[j] = surrogate.IsExact ? variances[j] : 1 / surrogate.Weight[j];
        if (surrogate.IsExact)
            return 0;

        double left = Innovations[j] * NoiseVariances[j] / (NoiseVariances[j] + Spreads[j]);
        Span<Lane> statistic = [default];
        Readings.Add(j, [new Lane(surrogate.Centre[j] - left)], statistic);
        return 0.5
            * ((left * left / NoiseVariances[j]) + Math.Log(NoiseVariances[j]) + Gaussians.LogTwoPi - statistic[0][0]);
    }
}
