using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Particle;

/// <summary>
/// <c>block</c>: the block particle filter of Rebeschini and van Handel. The whole state is drawn from the transition,
/// and each block is weighed by its own readings and resampled apart. A reading belongs to the block of the
/// component that it sees most, and correlation between blocks' readings is ignored. As in spatPomp, the components
/// are shared out evenly among blocks of about the size asked for.
/// </summary>
internal sealed class BlockFilter : SampleFilter
{
    private readonly StateSpaceModel model;
    private readonly TransitionMeans forecast;
    private readonly ParticleForecasts? expected;
    private readonly int[][] blocks;
    private readonly Plans<Plan> plans;
    private readonly double[] evidence;

    public BlockFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int n = options.Particles;
        Tree tree = model.BuildTree(Options.Block!.Value, roughly: true);
        this.model = model;
        forecast = new TransitionMeans(model, Readings, n, options.Threads);
        expected = ParticleForecasts.For(model, Readings, forecast, options);
        blocks = [.. tree.Leaves.Select(tree.Components)];
        evidence = new double[tree.Leaves.Length];
        plans = new Plans<Plan>(model, Readings, _ => BuildPlan());
    }

    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "block",
            Settings = [FilterSetting.Block, FilterSetting.Resampler],
            WithDefaults = (_, options) => options with { Block = options.Block ?? 4 },
            Bytes = size =>
                (2 * size.Cloud) + size.Sample + (8 * size.Options.Threads * size.Row) + (50 * size.ReadingEntries),
            CollapseRemedy = _ => "use a smaller --block, more --particles, or --filter dac-local",
            LikelihoodIgnores = "blocks",
            Build = (model, options) => new BlockFilter((StateSpaceModel)model, options),
        };

    private protected override double Advance(RandomSource random)
    {
        Plan plan = plans.For(Steps);
        int threads = plan.Workers.ThreadsFor((long)States.Count * States.Length / 4);
        double logSurvival = forecast.Predict(Steps, States, random);
        expected?.Take(Steps);
        plan.Workers.For(Tile.CountFor(States.Length), threads, (self: this, random), static (s, tile, _) =>
            s.self.AddNoise(tile, s.random.Fork(0).Fork(tile))
        );
        plan.Workers.For(blocks.Length, threads, (self: this, plan, random), static (s, k, scratch) =>
            s.self.Resample(k, s.plan.Sets[k], scratch, s.random.Fork(1).Fork(k))
        );

        double total = Readings.LogNormaliser + logSurvival;
        foreach (double part in evidence)
            total += part;
        return total;
    }

    private Plan BuildPlan()
    {
        int n = States.Length;
        ILookup<int, int> readers = Enumerable.Range(0, model.ReadingCount).ToLookup(model.Observation.Anchor);
        ReadingSet[] sets =
        [
            .. blocks.Select(block => new ReadingSet(Readings, [.. block.SelectMany(i => readers[i])])),
        ];
        int rows = sets.Max(set => set.ScratchRows) + 1;
        Scratch NewScratch() =>
            new(new Rows(rows, Tile.Full), new Rows(1, n), new Resampler(Options.Resampler, n), new int[n]);
        return new Plan(sets, new Workers<Scratch>(Options.Threads, NewScratch));
    }

    /// <summary>
    /// Turns the transition means into draws. The states, which have been read, hold the noise meanwhile.
    /// </summary>
    private void AddNoise(int tile, RandomSource random)
    {
        Tile noise = States.All.Part(tile);
        Tile drawn = forecast.Means.All.Part(tile);
        model.NoiseAt(Steps).Sample(noise, ref random);
        for (int i = 0; i < States.Count; i++)
            Simd.AddScaled(drawn[i], 1, noise[i], drawn[i]);
    }

    private void Resample(int block, ReadingSet readings, Scratch scratch, RandomSource random)
    {
        Rows drawn = forecast.Means;
        scratch.Weights.All[0].Clear();
        for (int t = 0; t < Tile.CountFor(States.Length); t++)
            readings.AddLogDensity(
                drawn.All.Part(t),
                scratch.Tiles.First(drawn.All.Part(t).Width),
                scratch.Weights.All.Part(t)[0]
            );
        LogWeights sums = scratch.Resampler.ResampleLogs(scratch.Weights[0], ref random, scratch.Picks);
        evidence[block] = sums.LogMean;
        WeightHistory.Record(0, 0, sums.Ess);

        // Sorted picks would tie blocks together by position, where they should be independent.
        random.Shuffle<int>(scratch.Picks);
        // Each block has its own weights, so only the resampled particles are a sample, and the estimates are theirs.
        foreach (int i in blocks[block])
        {
            Simd.Gather<double>(drawn[i], scratch.Picks, States[i]);
            (Means[i], Variances[i]) = Simd.Moments(States[i]);
        }
    }

    private sealed record Scratch(Rows Tiles, Rows Weights, Resampler Resampler, int[] Picks);

    private sealed record Plan(ReadingSet[] Sets, Workers<Scratch> Workers);
}
