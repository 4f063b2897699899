using DacFast.Execution;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// <c>dac-tree</c>: block leaves that look at the observation, merges that weigh the seam alone, and moves at the
/// root. The past is taken as a product over blocks, so no weight holds a sum over it and the cost is linear in N. Each
/// rank holds its own components and the few that they read; the estimates are gathered on rank 0.
/// </summary>
internal sealed class TreeFilter : SampleFilter
{
    private readonly TransitionMeans forecast;
    private readonly ParticleForecasts? expected;
    private readonly LagWatch? lags;
    private readonly Halo sources;
    private readonly Plans<Plan> plans;
    private readonly FirstRank first;
    private readonly int[] mine;

    private TreeFilter(StateSpaceModel model, FilterOptions options, Tree tree)
        : base(
            model,
            options,
            new WeightHistory(tree.Root.Level, MatchRule.Adaptive(options).Cap, options.Particles, options.Threads),
            allocate: false
        )
    {
        int d = model.Dimension;
        int n = options.Particles;

        // What reading the data and building the model have left would add to the peak of planning.
        MemoryBudget.MakeRoom(16.0 * d * n / Ranks.Size);
        var shares = new TreeRanks(tree, Ranks);
        mine = [.. Enumerable.Range(0, d).Where(i => shares.Owners[i] == Ranks.Rank)];
        first = new FirstRank(Ranks, shares.Owners, n);

        forecast = new TransitionMeans(model, Readings, n, options.Threads, mine, clear: false);
        expected = ParticleForecasts.For(model, Readings, forecast, options, shares.Owners);
        lags = LagWatch.For(model, forecast.Surrogate, options, shares.Owners);
        sources = TransitionMeans.Sources(model, Ranks, shares.Owners);
        var cloud = new Cloud(States, new Rows(d, n, allocate: false), forecast.Means);
        States.Hold(mine.Concat(sources.Rows), clear: false);
        var storage = new TreeStorage(tree, shares, n);
        Plan BuildPlan(Noise noise)
        {
            var merges = new TreePass(tree, shares, noise, forecast.Surrogate, cloud, storage, options, WeightHistory);
            var moves = new RootMoves(tree, shares, noise, forecast.Surrogate, cloud, storage.Origins, options);
            if (ForecastsReadings)
                cloud.Means.Hold(moves.Neighbours.Rows);
            return new Plan(merges, moves);
        }

        plans = new Plans<Plan>(model, Readings, BuildPlan);

        // The particles take their pages only once planning has given back its own.
        MemoryBudget.MakeRoom(16.0 * mine.Length * n);
        States.Clear();
        forecast.Means.Clear();
    }

    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "dac-tree",
            Needs = [Needs.GaussianTransitions, Needs.ContinuousStates, Needs.TransitionDensity],
            Settings =
            [
                FilterSetting.Block,
                FilterSetting.Moves,
                FilterSetting.EssTarget,
                FilterSetting.Permutations,
                FilterSetting.Resampler,
            ],
            WithDefaults = (model, options) => TreeDefaults.Fill((StateSpaceModel)model, options),
            Bytes = Bytes,
            Caveat = (model, options) => DroppedCovariance((StateSpaceModel)model, options),
            SmoothsSmallStatesByWeights = true,
            MostParticles = MatchRule.MostParticles,
            SpreadsOverRanks = true,
            CollapseRemedy = level =>
                level == 0
                    ? "few particles fit the data there, as after an outlier or a very wide initial covariance: "
                        + "use more --particles, "
                        + "a smaller --block or, if the dynamics are linear, --filter auto"
                    : "raise --moves, --ess-target or --particles, and check that the model's noise fits the data",
            Build = (model, options) =>
                new TreeFilter((StateSpaceModel)model, options, model.BuildTree(options.Block!.Value)),
        };

    internal override IEnumerable<Diagnostic> Diagnostics => lags?.Diagnostic is { } doubt ? [doubt] : [];

    /// <summary>A reading's forecast needs the transition means of all that it sees, on whatever rank.</summary>
    private bool ForecastsReadings => !forecast.Surrogate.IsExact || lags is not null;

    /// <summary>Under several ranks all must call this together, and only rank 0 gets the values.</summary>
    public override void CopyParticles(int component, Span<double> destination) =>
        first.CopyRow(States, component, destination);

    private protected override double Advance(RandomSource random)
    {
        (TreePass merges, RootMoves moves) = plans.For(Steps);
        sources.Exchange(States);
        forecast.Predict(Steps, States);
        expected?.Take(Steps);
        if (ForecastsReadings)
            moves.Neighbours.Exchange(forecast.Means);
        forecast.FitSurrogate(Steps, lags);
        lags?.Close(Steps);

        double evidence = merges.Run(random.Fork(0));
        moves.Run(merges.RootStatistic, offers: Steps > 0, random.Fork(1));

        Summarise(mine);
        first.Gather(Means);
        first.Gather(Variances);
        return evidence + Readings.LogNormaliser;
    }

    private protected override void PersistState(IArchive archive)
    {
        first.Persist(archive, States);
        lags?.Persist(archive);
    }

    private protected override void ResetState() => lags?.Reset();

    private static Diagnostic? DroppedCovariance(StateSpaceModel model, FilterOptions options)
    {
        if (!TreeDefaults.HasBlocksThatDepend(model, options) || !model.Remembers)
            return null;
        string other = SparseLayout.Obstacle(model) is { } obstacle
            ? $"ensemble-ep would keep it, but cannot take {obstacle}"
            : "--filter ensemble-ep keeps it";
        return new Diagnostic(
            DiagnosticCode.DependenceDropped,
            $"this model remembers its past, and dac-tree drops the covariance between blocks ({other}); "
                + "its variances may be too small, and its means and log-likelihood off, "
                + "so see whether a larger --block with more --particles moves the answer"
        );
    }

    /// <summary>Ranks share the particles and the blocks' matrices, but each builds the whole model and tree.</summary>
    private static double Bytes(Footprint size)
    {
        var model = (StateSpaceModel)size.Model;
        double block = size.Options.Block!.Value;
        bool isBanded = model.Observation.Noise.IsDiagonal && model.Noise.Precision.EntryCount <= 5L * model.Dimension;
        double clouds = 2 + (1.5 / block) + (isBanded ? Math.Min(2, 3 / block) : 2);
        double shared = (clouds * size.Cloud) + (model.Dimension * 160 * block);
        double plans = (model.Dimension * 1000.0) + (250 * size.NoiseEntries) + (500 * size.ReadingEntries);
        return (shared / size.Options.Ranks.Size) + plans + MatchRule.Local(size.Options).Bytes(size);
    }

    private sealed record Plan(TreePass Merges, RootMoves Moves);
}
