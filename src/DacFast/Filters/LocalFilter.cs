using DacFast.Filters.DivideAndConquer;
using DacFast.Filters.Ensemble;
using DacFast.Filters.Particle;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// <c>dac-local</c>, which stands for <c>dac-tree</c>, <c>ensemble-ep</c> or <c>regularised</c>, as
/// <see cref="Choice.LocalRules"/> decide. Its settings record which, so that a stopped run resumes with the same.
/// </summary>
internal static class LocalFilter
{
    public static FilterDescriptor Descriptor { get; } =
        TreeFilter.Descriptor with
        {
            Name = "dac-local",
            Needs = [Needs.GaussianTransitions, Needs.ContinuousStates],
            Settings = [FilterSetting.Correction, FilterSetting.Candidates, .. TreeFilter.Descriptor.Settings],
            WithDefaults = WithDefaults,
            StandsFor = options =>
                options switch
                {
                    { Candidates: not null } => EnsembleEpFilter.Descriptor,
                    { Correction: true } => RegularisedFilter.Descriptor,
                    _ => TreeFilter.Descriptor,
                },
        };

    private static FilterOptions WithDefaults(Model model, FilterOptions options)
    {
        FilterDescriptor chosen = Catalogue.Find(Choice.Local(model, options).Name);
        chosen.RequireNeeds(model);

        // Checkpoints record a block size and sweeps whichever filter runs.
        options = TreeDefaults.Fill((StateSpaceModel)model, chosen.WithDefaults(model, options));
        return options with
        {
            Correction = chosen != TreeFilter.Descriptor,
            Candidates = chosen == EnsembleEpFilter.Descriptor ? options.Candidates : null,
        };
    }
}
