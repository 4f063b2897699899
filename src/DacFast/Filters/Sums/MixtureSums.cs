namespace DacFast.Filters.Sums;

/// <summary>Picks the fastest way of summing that is accurate at a node. One worker owns it.</summary>
internal sealed class MixtureSums(int dimension, int particles, TableSums.Shared shared)
{
    private readonly SeriesSums series = new(particles, shared.MostShifts);
    private readonly TableSums tables = new(particles, shared);
    private readonly PlainSums plain = new(dimension, particles);

    /// <param name="ancestors">Whether ancestors will be drawn, which a series cannot do.</param>
    public IMixtureSums Prepare(PastMixture mixture, int split, bool ancestors = false) =>
        (ancestors ? null : series.Prepare(mixture, split))
        ?? tables.Prepare(mixture, split)
        ?? plain.Prepare(mixture, split);
}
