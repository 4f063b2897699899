using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Kalman;

/// <summary>Runs a dense filter for each group of components that nothing couples to the rest.</summary>
internal sealed class GroupedFilter : Filter
{
    /// <summary>Groups from this size on are taken in turn, and each uses the threads itself.</summary>
    private const int Large = 256;

    private readonly Part[] parts;
    private readonly Workers<NoScratch> workers;
    private readonly double[] observation;
    private readonly int threads;

    private GroupedFilter(
        StateSpaceModel model,
        FilterOptions options,
        Group[] groups,
        Func<StateSpaceModel, FilterOptions, Filter> build
    )
        : base(model, options)
    {
        bool isLarge = groups.Any(group => group.Components.Length >= Large);
        FilterOptions inner = options with { Threads = isLarge ? options.Threads : 1, Ranks = Communicator.Single };
        workers = NoScratch.Workers(options.Threads);
        threads = isLarge
            ? 1
            : workers.ThreadsFor(groups.Sum(group => 4L * group.Components.Length * group.Components.Length));
        observation = new double[model.ReadingCount];
        parts = Array.ConvertAll(groups, group =>
        {
            var small = new StateSpaceModel(group.Select(model.Values), isPart: true);
            Filter filter = build(small, inner);
            filter.Readings.Places = group.Readings;
            return new Part(group, filter, new double[group.Readings.Length]);
        });
    }

    internal override IEnumerable<Diagnostic> Diagnostics => parts.SelectMany(part => part.Filter.Diagnostics).Take(1);

    internal override bool TookFactoredStep => parts.Any(part => part.Filter.TookFactoredStep);

    private protected override ExactReadings Exact => ExactReadings.Checked;

    /// <summary>The filter itself, if the model is one group.</summary>
    public static Filter Of(
        StateSpaceModel model,
        FilterOptions options,
        Func<StateSpaceModel, FilterOptions, Filter> build
    ) =>
        Groups.Of(model) is { Length: > 1 } groups
            ? new GroupedFilter(model, options, groups, build)
            : build(model, options);

    internal override void DropKnown(Span<double> observation)
    {
        foreach ((Group group, Filter filter, double[] own) in parts)
        {
            filter.DropKnown(own);
            Scatter(own, group.Readings, observation);
        }
    }

    private protected override void Observe(ReadOnlySpan<double> observation)
    {
        base.Observe(observation);
        observation.CopyTo(this.observation);
    }

    private protected override double Advance(RandomSource random)
    {
        workers.For(parts.Length, threads, this, static (self, k, _) => self.Step(self.parts[k]));
        double total = 0;
        foreach (Part part in parts)
            total += part.Filter.LogLikelihood;
        return total - LogLikelihood;
    }

    private protected override void PersistState(IArchive archive)
    {
        foreach (Part part in parts)
            part.Filter.Persist(archive);
    }

    private protected override void ResetState()
    {
        foreach (Part part in parts)
            part.Filter.Reset();
    }

    private protected override void Revalue(ModelValues earlier)
    {
        ModelValues whole = ((StateSpaceModel)Model).Values;
        foreach ((Group group, Filter filter, _) in parts)
            filter.TakeValues(group.Select(whole, (earlier, ((StateSpaceModel)filter.Model).Values)));
    }

    private void Step(Part part)
    {
        (Group group, Filter filter, double[] own) = part;
        Simd.Gather<double>(observation, group.Readings, own);
        try
        {
            filter.Step(own);
        }
        catch (FilterException error) when (error.InnerException is ArithmeticException cause)
        {
            throw cause;
        }

        Scatter(filter.Mean, group.Components, Means);
        Scatter(filter.Variance, group.Components, Variances);
        if (Readings.Forecasts is not { } forecasts)
            return;
        Scatter(filter.Readings.Forecasts!.Means, group.Readings, forecasts.Means);
        Scatter(filter.Readings.Forecasts.Variances, group.Readings, forecasts.Variances);
    }

    private static void Scatter(ReadOnlySpan<double> values, int[] places, Span<double> target)
    {
        for (int k = 0; k < places.Length; k++)
            target[places[k]] = values[k];
    }

    private sealed record Part(Group Group, Filter Filter, double[] Observation);
}
