using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// <c>dac-local</c> on a model that remembers its past, where blocks would drop a covariance that matters. Under MPI
/// every rank takes the whole step.
/// </summary>
internal sealed class CorrectedFilter : SampleFilter
{
    /// <summary>
    /// On linear models with a known answer, a mean misfit above this went with errors above about 0.01.
    /// </summary>
    private const double MostMisfit = 0.0008;

    private readonly SparseStep step;
    private double misfitSum;

    /// <summary>The particles that are handed out, if they have been made since the last step.</summary>
    private Rows? released;

    public CorrectedFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options) => step = new SparseStep(model, Readings, States, options);

    internal override IEnumerable<string> Doubts
    {
        get
        {
            if (misfitSum > MostMisfit * Steps)
                yield return "the correction of dac-local misses some dependence between far components, "
                    + "so the estimates may be off; "
                    + "raise --candidates and --particles until the answer stops moving";
            if (step.Surprises.Doubt is { } surprise)
                yield return surprise;
        }
    }

    /// <summary>
    /// Each candidate has a row of slots, and each pair a covariance, two of the noise's, and its information.
    /// </summary>
    public static double Bytes(Footprint size)
    {
        int d = size.Model.Dimension;
        double candidates = Math.Min(d, size.Options.Candidates!.Value);
        double pattern = d * candidates * ((2 * candidates) + 250);
        double colours = ColouredNoise.CountFor(d, size.Options.Particles) * size.Row / 2;
        return (2 * size.Cloud) + size.Sample + pattern + colours + (60 * (size.NoiseEntries + size.ReadingEntries));
    }

    public override void CopyParticles(int component, Span<double> destination)
    {
        released ??=
            step.SharesColours && Steps > 0
                ? step.Uncoloured(new RandomSource(Options.Seed).Fork(-3).Fork(Steps))
                : States;
        released[component].CopyTo(destination);
    }

    private protected override double Advance(RandomSource random)
    {
        released = null;
        double evidence = step.Advance(Steps, random);
        misfitSum += step.Misfit;
        Summarise();
        return evidence;
    }

    private protected override void PersistState(IArchive archive)
    {
        base.PersistState(archive);
        misfitSum = archive.Transfer(misfitSum);
        step.Surprises.Persist(archive);
    }

    private protected override void ResetState()
    {
        released = null;
        misfitSum = 0;
        step.Surprises.Reset();
    }
}
