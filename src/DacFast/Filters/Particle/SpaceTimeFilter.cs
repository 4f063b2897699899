using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Particle;

/// <summary>
/// <c>stpf</c>: the space-time particle filter of Beskos, Crisan, Jasra, Kamatani and Zhou. Each of N islands runs an
/// inner filter on its M particles, and islands are resampled by their predictive densities.
/// </summary>
internal sealed class SpaceTimeFilter : Filter
{
    private readonly StateSpaceModel model;
    private readonly TransitionMeans sample;
    private readonly ParticleForecasts? expected;
    private readonly Plans<Workers<Scratch>> plans;
    private readonly Rows firsts;
    private readonly Rows islandMeans;
    private readonly Rows islandVariances;
    private readonly Resampler resampler;
    private readonly double[] weights;
    private readonly double[] particleWeights;
    private readonly int[] picks;
    private Rows[] islands;
    private Rows[] previous;

    public SpaceTimeFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int n = options.Particles;
        int d = model.Dimension;
        int m = options.Inner;
        Tree tree = model.BuildTree(1);
        Rows[] Islands() => [.. Enumerable.Range(0, n).Select(_ => new Rows(d, m))];
        this.model = model;
        islands = Islands();
        previous = Islands();
        sample = new TransitionMeans(model, Readings, n, options.Threads);
        expected = ParticleForecasts.For(model, Readings, sample, options);
        firsts = new Rows(d, n);
        islandMeans = new Rows(n, d);
        islandVariances = new Rows(n, d);
        resampler = new Resampler(options.Resampler, n);
        weights = new double[n];
        particleWeights = new double[Sizes.Product(n, m)];
        picks = Indices.Range(0, n);
        plans = new Plans<Workers<Scratch>>(model, Readings, noise =>
            BuildWorkers(new Factorisation(tree, noise, Readings))
        );
    }

    public static FilterDescriptor Descriptor { get; } =
        NestedFilter.Descriptor with
        {
            Name = "stpf",
            Bytes = size =>
                (16.0 * size.Options.Particles * (size.Model.Dimension + 1) * (size.Options.Inner + 24.0))
                + NestedFilter.Descriptor.Bytes(size),
            Build = (model, options) => new SpaceTimeFilter((StateSpaceModel)model, options),
        };

    public override int ParticleCount => particleWeights.Length;

    public override ReadOnlySpan<double> Weights => particleWeights;

    public override void CopyParticles(int component, Span<double> destination)
    {
        Span2D<double> byIsland = destination[..ParticleCount].AsSpan2D(islands.Length, Options.Inner);
        for (int n = 0; n < islands.Length; n++)
            islands[n][component].CopyTo(byIsland.GetRowSpan(n));
    }

    private protected override double Advance(RandomSource random)
    {
        Workers<Scratch> workers = plans.For(Steps);
        RandomSource stream = random.Fork(-1);
        if (Steps > 0)
            resampler.Resample(weights, 1, ref stream, picks);
        (islands, previous) = (previous, islands);
        if (!sample.Surrogate.IsExact || expected is not null)
            Forecast();
        workers.For(
            picks.Length,
            workers.ThreadsFor((long)Means.Length * ParticleCount),
            (self: this, random),
            static (s, n, scratch) => s.self.RunIsland(n, scratch, s.random.Fork(n))
        );

        LogWeights sums = LogWeights.Exponentiate(weights, weights).Surviving();
        WeightHistory.Record(0, 0, sums.Ess);
        TensorPrimitives.Divide(weights, sums.Sum, weights);
        PoolIslands();
        return sums.LogMean + Readings.LogNormaliser;
    }

    private protected override void PersistState(IArchive archive)
    {
        archive.Transfer(weights);
        archive.Transfer(particleWeights);
        foreach (Rows island in islands)
            archive.Transfer(island);
    }

    private Workers<Scratch> BuildWorkers(Factorisation factors)
    {
        InnerFilter NewInner() => new(factors, sample.Surrogate, Options, keepWeights: false);
        Scratch NewScratch() =>
            new(NewInner(), new Rows(model.Dimension, Options.Inner), model.Dynamics.CreateScratch());
        return new Workers<Scratch>(Options.Threads, NewScratch);
    }

    /// <summary>Sets the estimates and the particles' weights from the islands'.</summary>
    private void PoolIslands()
    {
        Array.Clear(Means);
        Array.Clear(Variances);
        for (int n = 0; n < weights.Length; n++)
            TensorPrimitives.MultiplyAdd(islandMeans[n], weights[n], Means, Means);

        var byIsland = new Span2D<double>(particleWeights, weights.Length, Options.Inner);
        for (int n = 0; n < weights.Length; n++)
        {
            Span<double> means = islandMeans[n];
            Span<double> variances = islandVariances[n];
            for (int i = 0; i < means.Length; i++)
                Variances[i] += weights[n] * (variances[i] + ((means[i] - Means[i]) * (means[i] - Means[i])));
            byIsland.GetRowSpan(n).Fill(weights[n] / Options.Inner);
        }
    }

    /// <summary>
    /// One particle of each island is sample enough to place a proposal, and to forecast the readings.
    /// </summary>
    private void Forecast()
    {
        for (int n = 0; n < picks.Length; n++)
        {
            for (int i = 0; i < firsts.Count; i++)
                firsts[i][n] = previous[picks[n]][i][n % Options.Inner];
        }

        sample.Predict(Steps, firsts);
        expected?.Take(Steps);
        sample.FitSurrogate(Steps);
    }

    private void RunIsland(int n, Scratch scratch, RandomSource random)
    {
        for (int t = 0; t < Tile.CountFor(Options.Inner); t++)
        {
            model.Predict(
                Steps,
                0,
                model.Dimension,
                previous[picks[n]].All.Part(t),
                scratch.Means.All.Part(t),
                Math.Min(Tile.Full, Options.Inner - (t * Tile.Full)),
                scratch.Dynamics
            );
        }

        weights[n] = scratch.Inner.Run(scratch.Means, -1, random);
        if (double.IsFinite(weights[n]))
            scratch.Inner.Trace(islands[n]);
        for (int i = 0; i < model.Dimension; i++)
            (islandMeans[n][i], islandVariances[n][i]) = Simd.Moments(islands[n][i]);
    }

    private sealed record Scratch(InnerFilter Inner, Rows Means, Dynamics.Scratch Dynamics);
}
