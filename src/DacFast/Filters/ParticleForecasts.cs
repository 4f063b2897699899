using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// Forecasts the readings from the particles' transition means and the noise that is still to be added.
/// </summary>
internal sealed class ParticleForecasts
{
    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly Rows means;
    private readonly int[] own;
    private readonly Halo sources;
    private readonly Halo gather;
    private readonly Workers<Rows> workers;

    // The part of each predictor's variance that comes from the noise of the first step, and of later ones.
    private NoiseShare initial;
    private NoiseShare steady;

    /// <param name="owners">The rank that has each component's transition means, if ranks share them out.</param>
    public ParticleForecasts(
        StateSpaceModel model,
        Readings readings,
        Rows means,
        FilterOptions options,
        int[]? owners = null
    )
    {
        Communicator ranks = owners is null ? Communicator.Single : options.Ranks;
        Observation observation = model.Observation;
        int[] all = Indices.Range(0, model.ReadingCount);
        owners ??= new int[model.Dimension];
        int[] readers = Array.ConvertAll(all, j => owners[observation.Anchor(j)]);
        this.model = model;
        this.readings = readings;
        this.means = means;
        own = [.. all.Where(j => readers[j] == ranks.Rank)];
        sources = new Halo(ranks, owners, observation.Matrix.Entries().Select(e => (readers[e.Row], e.Column)));
        gather = new Halo(ranks, readers, all.Select(j => (0, j)));
        means.Hold(sources.Rows);
        workers = new Workers<Rows>(options.Threads, () => new Rows(1, means.Length));
        steady = Share(model.Noise);
        initial = model.InitialNoise == model.Noise ? steady : Share(model.InitialNoise);
    }

    /// <summary>Null unless the filter was asked for forecasts.</summary>
    public static ParticleForecasts? For(
        StateSpaceModel model,
        Readings readings,
        TransitionMeans transitions,
        FilterOptions options,
        int[]? owners = null
    ) => readings.Forecasts is null ? null : new ParticleForecasts(model, readings, transitions.Means, options, owners);

    /// <param name="weights">The previous particles' weights, if they are unequal.</param>
    public void Take(int step, Rows? weights = null, int weightRow = 0)
    {
        ref NoiseShare share = ref step == 0 ? ref initial : ref steady;
        if (share.Noise != model.NoiseAt(step) || share.Design != model.Observation.Matrix)
            share = Share(model.NoiseAt(step));
        sources.Exchange(means);
        workers.For(
            own.Length,
            workers.ThreadsFor((long)own.Length * means.Length / 16),
            (self: this, share, weights, weightRow),
            static (s, k, spare) =>
                s.self.Forecast(
                    s.self.own[k],
                    s.share.Variances,
                    s.weights is null ? [] : s.weights[s.weightRow],
                    spare
                )
        );
        gather.Exchange(readings.Forecasts!.Means);
        gather.Exchange(readings.Forecasts.Variances);
    }

    private NoiseShare Share(Noise noise) =>
        new(noise, model.Observation.Matrix, noise.VariancesAlong(model.Observation.Matrix));

    private void Forecast(int j, double[] noiseVariances, ReadOnlySpan<double> weights, Rows spare)
    {
        if (!readings.Seen[j])
            return;
        Matrix design = model.Observation.Matrix;
        bool isDirect = design.Columns(j).Length == 1;
        if (!isDirect)
            design.ApplyRow(j, means.All, 0, spare.All[0]);
        double scale = isDirect ? design.Values(j)[0] : 1;
        (double mean, double variance) = Simd.Moments(isDirect ? means[design.Columns(j)[0]] : spare[0], weights);
        readings.Forecasts!.Means[j] = (scale * mean) + readings.Bias[j];
        readings.Forecasts.Variances[j] = (scale * scale * variance) + noiseVariances[j];
    }

    private sealed record NoiseShare(Noise Noise, Matrix Design, double[] Variances);
}
