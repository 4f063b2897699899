using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// <c>dac-local</c> on a model that remembers its past, where blocks would drop a covariance that matters. Each rank
/// holds its own patches of the tree and the components near them; the estimates are gathered on rank 0.
/// </summary>
internal sealed class CorrectedFilter : SampleFilter
{
    private readonly SparseStep step;
    private readonly FirstRank first;

    /// <summary>The particles that are handed out, if they have been made since the last step.</summary>
    private Rows? released;

    public CorrectedFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options, allocate: false)
    {
        step = new SparseStep(model, Readings, States, options);
        first = new FirstRank(Ranks, step.Layout.Sweeps.Owners, options.Particles);
    }

    internal override IEnumerable<string> Doubts =>
        step.Update.Doubts(Steps, "the correction of dac-local", "--candidates and --particles");

    private protected override ExactReadings Exact =>
        Readings.Observation.Noise.IsDiagonal ? ExactReadings.Approximated : ExactReadings.Refused;

    public static double Bytes(Footprint size)
    {
        double colours = ColouredNoise.CountFor(size.Model.Dimension, size.Options.Particles) * size.Row / 2;
        return (2 * size.Cloud / size.Options.Ranks.Size) + size.Sample + colours + SparseLayout.Bytes(size);
    }

    /// <summary>Under several ranks all must call this together, and only rank 0 gets the values.</summary>
    public override void CopyParticles(int component, Span<double> destination)
    {
        released ??=
            step.Layout.SharesColours && Steps > 0
                ? step.Uncoloured(new RandomSource(Options.Seed).Fork(-3).Fork(Steps))
                : States;
        first.CopyRow(released, component, destination);
    }

    private protected override void CopyOwnParticles(int component, Span<double> destination) =>
        first.CopyRow(States, component, destination);

    private protected override double Advance(RandomSource random)
    {
        released = null;
        double evidence = step.Advance(Steps, random);
        Summarise(step.Layout.Sweeps.Own);
        first.Gather(Means);
        first.Gather(Variances);
        return evidence;
    }

    private protected override void PersistState(IArchive archive)
    {
        first.Persist(archive, States);
        step.Update.Persist(archive);
    }

    private protected override void ResetState()
    {
        released = null;
        step.Update.Reset();
    }
}
