using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Ensemble;

/// <summary>
/// <c>ensemble-ep</c>. A step fits a sparse Gaussian law, p(x) = prod_i p(x_i | x_c(i)) with conditioning sets c(i)
/// (Vecchia 1988), to the ensemble's transition means plus the noise. It conditions that on the readings by expectation
/// propagation (Minka 2001), and draws a new ensemble. It weighs no particles. Each rank holds its own patches of the
/// tree and the components near them; the estimates are gathered on rank 0.
/// </summary>
internal sealed class EnsembleEpFilter : SampleFilter
{
    private readonly SparseStep step;
    private readonly FirstRank first;

    /// <summary>The particles that are handed out, if they have been made since the last step.</summary>
    private Rows? released;

    private EnsembleEpFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options, allocate: false)
    {
        step = new SparseStep(model, Readings, States, options);
        first = new FirstRank(Ranks, step.Layout.Sweeps.Owners, options.Particles);
    }

    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "ensemble-ep",
            Needs = [Needs.GaussianTransitions, Needs.ContinuousStates, NeedsSparseLaw],
            Settings = [FilterSetting.Candidates],
            WithDefaults = (model, options) => options with { Candidates = options.Candidates ?? Candidates(model) },
            Bytes = Bytes,
            Caveat = (model, options) =>
                SparseLayout.Caveat(
                    (StateSpaceModel)model,
                    ProbingNoise.CountFor(model.Dimension, options.Particles),
                    options.Candidates!.Value
                ),
            SpreadsOverRanks = true,
            FactorisesNoise = false,
            HasExactMoments = true,
            SmoothsSmallStatesByWeights = true,
            Build = (model, options) => new EnsembleEpFilter((StateSpaceModel)model, options),
        };

    internal override IEnumerable<Diagnostic> Diagnostics =>
        step.Update.Diagnostics(Steps, Descriptor.Name, "--candidates and --particles");

    private protected override ExactReadings Exact =>
        Readings.Observation.Noise.IsDiagonal ? ExactReadings.Approximated : ExactReadings.Refused;

    /// <summary>Under several ranks all must call this together, and only rank 0 gets the values.</summary>
    public override void CopyParticles(int component, Span<double> destination)
    {
        released ??=
            step.Layout.SharesColours && Steps > 0
                ? step.WithIndependentNoise(new RandomSource(Options.Seed).Fork(-3).Fork(Steps))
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

    private static void NeedsSparseLaw(string filter, Model model)
    {
        var full = (StateSpaceModel)model;
        if (SparseLayout.Obstacle(full) is not { } obstacle)
            return;
        string others = (full.Dynamics.IsLinear, full.Observation.Noise.IsSingular) switch
        {
            (true, true) => "exact",
            (false, true) => "enkf",
            (true, false) => "ep",
            (false, false) => full.Noise.IsSingular ? "regularised or bootstrap" : "dac-tree or regularised",
        };
        throw new NotSupportedException($"{filter} cannot take {obstacle}; use {others}");
    }

    /// <summary>More candidates cost little while the state is small. With all of them nothing is dropped.</summary>
    private static int Candidates(Model model) =>
        model.Dimension switch
        {
            <= 160 => model.Dimension,
            <= 1024 => 64,
            _ => 40,
        };

    private static double Bytes(Footprint size)
    {
        double colours = ProbingNoise.CountFor(size.Model.Dimension, size.Options.Particles) * size.Row / 2;
        return (2 * size.Cloud / size.Options.Ranks.Size) + size.Sample + colours + SparseLayout.Bytes(size);
    }
}
