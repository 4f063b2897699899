using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// <c>dac-local</c>: block leaves that look at the observation, merges that weigh the seam alone, and moves at the root.
/// The past is taken as a product over blocks, so no weight holds a sum over it and the cost is linear in N.
/// Each rank holds its own components and the few that they read; the estimates are gathered on rank 0.
/// </summary>
internal sealed class LocalFilter : SampleFilter
{
    private readonly Tree tree;
    private readonly TreeRanks shares;
    private readonly Forecast forecast;
    private readonly Halo sources;
    private readonly Plans<Tuple<LocalTree, RootMoves>> plans;
    private readonly int[] mine;
    private readonly int[] firstPlaces;
    private readonly double[] gathered;
    private readonly Rows transit;

    private LocalFilter(StateSpaceModel model, FilterOptions options, Tree tree)
        : base(
            model,
            options,
            new Diagnostics(tree.Root.Level, MatchRule.Adaptive(options).Cap, options.Particles),
            allocate: false
        )
    {
        int d = model.Dimension;
        int n = options.Particles;
        this.tree = tree;
        shares = new TreeRanks(tree, Ranks);
        transit = new Rows(1, n);
        ILookup<int, int> owned = Enumerable.Range(0, d).ToLookup(i => shares.Owners[i]);
        mine = [.. owned[Ranks.Rank]];
        firstPlaces = new int[Ranks.Size + 1];
        for (int rank = 0; rank < Ranks.Size; rank++)
            firstPlaces[rank + 1] = firstPlaces[rank] + owned[rank].Count();
        gathered = GC.AllocateArray<double>(Ranks.Size == 1 ? 0 : 2 * d, pinned: true);

        forecast = new Forecast(model, n, options.Threads, mine);
        sources = new Halo(
            Ranks,
            shares.Owners,
            owned.SelectMany(share => Forecast.Sources(model, [.. share]).Select(i => (share.Key, i)))
        );
        var cloud = new Cloud(States, new Rows(d, n, allocate: false), forecast.Means);
        States.Hold(mine.Concat(sources.Rows));
        cloud.Residuals.Hold(mine);
        var storage = new LocalTree.Storage(tree, shares, n);
        plans = new Plans<Tuple<LocalTree, RootMoves>>(model, forecast.Readings, noise => new Tuple<
            LocalTree,
            RootMoves
        >(
            new LocalTree(tree, shares, noise, forecast.Surrogate, cloud, storage, options, Diagnostics),
            new RootMoves(tree, shares, noise, forecast.Surrogate, cloud, options)
        ));
    }

    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "dac-local",
            Needs = [Needs.GaussianTransitions, Needs.TransitionDensity],
            Settings =
            [
                FilterSetting.Block,
                FilterSetting.Moves,
                FilterSetting.EssTarget,
                FilterSetting.Permutations,
                FilterSetting.Resampler,
            ],
            WithDefaults = (model, options) => LocalDefaults.Fill((StateSpaceModel)model, options),
            Bytes = Bytes,
            MostParticles = MatchRule.MostParticles,
            SpreadsOverRanks = true,
            CollapseRemedy = level =>
                level == 0
                    ? "few particles fit the data there, as after an outlier or a very wide initial covariance: use more --particles, "
                        + "a smaller --block or, if the model is linear and Gaussian, --filter exact"
                    : "raise --moves, --ess-target or --particles, and check that the model's noise fits the data",
            Build = (model, options) =>
                new LocalFilter((StateSpaceModel)model, options, model.BuildTree(options.Block!.Value)),
        };

    /// <summary>Under several ranks all must call this together, and only rank 0 gets the values.</summary>
    public override void CopyParticles(int component, Span<double> destination)
    {
        int owner = shares.Owners[component];
        if (owner == Ranks.Rank)
            States[component].CopyTo(transit[0]);
        Ranks.Move(transit[0], owner, 0);
        Ranks.Wait();
        transit[0].CopyTo(destination);
    }

    private protected override void Observe(ReadOnlySpan<double> observation) => forecast.Readings.Set(observation);

    private protected override double Advance(RandomSource random)
    {
        (LocalTree merges, RootMoves moves) = plans.For(Steps);
        sources.Exchange(States);
        forecast.Predict(Steps, States);
        if (!forecast.Surrogate.IsExact)
            moves.Neighbours.Exchange(forecast.Means);
        forecast.FitSurrogate(Steps);

        double evidence = merges.Run(random.Fork(0));
        moves.Run(merges.RootStatistic, offers: Steps > 0, random.Fork(1));

        Summarise(mine);
        if (Ranks.Size > 1)
            GatherEstimates();
        return evidence + forecast.Readings.LogNormaliser;
    }

    /// <summary>Rows pass through rank 0 one at a time, so a checkpoint is the same for any number of ranks.</summary>
    private protected override void PersistState(IArchive archive)
    {
        for (int i = 0; i < States.Count; i++)
        {
            if (!archive.IsRestoring)
                CopyParticles(i, transit[0]);
            archive.Transfer(transit[0]);
            if (archive.IsRestoring && shares.Owners[i] == Ranks.Rank)
                transit[0].CopyTo(States[i]);
        }
    }

    /// <summary>Ranks share the particles and the blocks' matrices, but each builds the whole model and tree.</summary>
    private static double Bytes(Footprint size)
    {
        var model = (StateSpaceModel)size.Model;
        double block = size.Options.Block!.Value;
        bool isBanded = model.Observation.Noise.IsDiagonal && model.Noise.Precision.EntryCount <= 5L * model.Dimension;
        double clouds = 3 + (1 / block) + (isBanded ? 4 / block : 2.5);
        double shared = (clouds * size.Cloud) + (model.Dimension * 160 * block);
        double plans = (model.Dimension * 2500.0) + (250 * size.NoiseEntries) + (500 * size.ReadingEntries);
        return (shared / size.Options.Ranks.Size) + plans + MatchRule.Local(size.Options).Bytes(size);
    }

    private void GatherEstimates()
    {
        for (int place = firstPlaces[Ranks.Rank]; place < firstPlaces[Ranks.Rank + 1]; place++)
        {
            gathered[2 * place] = Means[tree.Order[place]];
            gathered[(2 * place) + 1] = Variances[tree.Order[place]];
        }

        for (int rank = 1; rank < Ranks.Size; rank++)
            Ranks.Move(gathered.AsSpan((2 * firstPlaces[rank])..(2 * firstPlaces[rank + 1])), rank, 0);
        Ranks.Wait();
        for (int place = 0; Ranks.Rank == 0 && place < tree.Order.Length; place++)
        {
            Means[tree.Order[place]] = gathered[2 * place];
            Variances[tree.Order[place]] = gathered[(2 * place) + 1];
        }
    }
}
