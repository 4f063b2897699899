using DacFast.Execution;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Particle;

/// <summary>
/// <c>nsmc</c>: two-level nested SMC (Naesseth, Lindsten and Schön), with a fully adapted outer level. An inner filter
/// estimates each particle's predictive density; the particles are resampled by it, and each offspring is drawn from
/// its parent's inner filter. That filter is run again from its random stream, so N inner systems are never held at
/// once.
/// </summary>
internal sealed class NestedFilter : SampleFilter
{
    private readonly TransitionMeans forecast;
    private readonly ParticleForecasts? expected;
    private readonly Plans<Workers<Scratch>> plans;
    private readonly Resampler resampler;
    private readonly double[] weights;
    private readonly int[] picks;

    public NestedFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int n = options.Particles;
        Tree tree = model.BuildTree(1);
        forecast = new TransitionMeans(model, Readings, n, options.Threads);
        expected = ParticleForecasts.For(model, Readings, forecast, options);
        resampler = new Resampler(options.Resampler, n);
        weights = new double[n];
        picks = new int[n];
        plans = new Plans<Workers<Scratch>>(model, Readings, noise =>
            BuildWorkers(new Factorisation(tree, noise, Readings))
        );
    }

    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "nsmc",
            Needs = [Needs.GaussianTransitions, Needs.TransitionDensity, Needs.IndependentReadings],
            Settings = [FilterSetting.Inner, FilterSetting.Resampler, FilterSetting.ResampleBelow],
            Bytes = size => (2 * size.Cloud) + InnerFilter.Bytes(size),
            Build = (model, options) => new NestedFilter((StateSpaceModel)model, options),
        };

    private protected override double Advance(RandomSource random)
    {
        Workers<Scratch> workers = plans.For(Steps);
        forecast.Predict(Steps, States);
        expected?.Take(Steps);
        forecast.FitSurrogate(Steps);
        int threads = workers.ThreadsFor((long)States.Count * States.Length * Options.Inner);
        workers.For(picks.Length, threads, (self: this, random), static (s, n, scratch) =>
            s.self.weights[n] = scratch.Inner.Run(s.self.forecast.Means, n, s.random.Fork(n))
        );

        RandomSource stream = random.Fork(-1);
        LogWeights sums = resampler.ResampleLogs(weights, ref stream, picks);
        WeightHistory.Record(0, 0, sums.Ess);
        workers.For(picks.Length, threads, (self: this, random), static (s, n, scratch) =>
            s.self.DrawOffspring(n, scratch, s.random)
        );
        Summarise();
        return sums.LogMean + Readings.LogNormaliser;
    }

    private Workers<Scratch> BuildWorkers(Factorisation factors)
    {
        InnerFilter NewInner() => new(factors, forecast.Surrogate, Options, keepWeights: true);
        return new Workers<Scratch>(Options.Threads, () => new Scratch(NewInner(), new double[States.Count]));
    }

    /// <summary>The first offspring of each parent draws them all.</summary>
    private void DrawOffspring(int first, Scratch scratch, RandomSource random)
    {
        int parent = picks[first];
        if (first > 0 && picks[first - 1] == parent)
            return;
        scratch.Inner.Run(forecast.Means, parent, random.Fork(parent));
        RandomSource stream = random.Fork(-2).Fork(parent);
        for (int n = first; n < picks.Length && picks[n] == parent; n++)
        {
            scratch.Inner.Draw(forecast.Means, parent, scratch.Path, ref stream);
            for (int i = 0; i < States.Count; i++)
                States[i][n] = scratch.Path[i];
        }
    }

    private sealed record Scratch(InnerFilter Inner, double[] Path);
}
