using DacFast.Filters.DivideAndConquer;
using DacFast.Filters.Ensemble;
using DacFast.Filters.Kalman;
using DacFast.Filters.Particle;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>Every filter, in the order in which tables list them.</summary>
internal static class Catalogue
{
    /// <summary>The name that stands for whichever filter <see cref="Choose"/> picks.</summary>
    public const string Auto = "auto";
    public static IReadOnlyList<FilterDescriptor> All { get; } =
    [
        LocalFilter.Descriptor,
        PaperFilter.Adaptive,
        PaperFilter.Light,
        PaperFilter.Full,
        PaperFilter.Linear,
        NestedFilter.Descriptor,
        SpaceTimeFilter.Descriptor,
        ParticleFilter.Bootstrap,
        ParticleFilter.Guided,
        MarginalFilter.Descriptor,
        BlockFilter.Descriptor,
        PerturbedEnsembleFilter.Descriptor,
        TransformEnsembleFilter.Descriptor,
        PropagationFilters.Descriptor,
        ExactFilters.Descriptor,
    ];

    public static FilterDescriptor Default => LocalFilter.Descriptor;

    public static IReadOnlyList<string> Names { get; } = [.. All.Select(filter => filter.Name)];

    /// <summary>What a user may ask for.</summary>
    public static IReadOnlyList<string> Choices { get; } = [Auto, .. Names];

    /// <summary>The filter that suits a model best, and why.</summary>
    /// <param name="needsParticles">Whether the user wants a sample of the state.</param>
    public static (string Name, string Reason) Choose(Model model, FilterOptions options, bool needsParticles = false)
    {
        if (model is not StateSpaceModel full)
            return (PaperFilter.Adaptive.Name, "the model gives its densities point by point");
        if (!full.Dynamics.IsLinear || needsParticles)
        {
            string reason = needsParticles ? "particles are to be saved" : "the dynamics are not given as a matrix";
            return Default.Accepts(model, options)
                ? (Default.Name, reason)
                : (ParticleFilter.Bootstrap.Name, $"{reason}, and {Default.Name} cannot run this model");
        }

        if (options.Form == CovarianceForm.Sparse || options.Candidates is not null)
            return (PropagationFilters.Descriptor.Name, "the dynamics are linear, and a sparse law was asked for");

        int largest = Groups.Largest(full);
        string size = $"{largest} coupled component{(largest == 1 ? "" : "s")}";
        if (ExactFilters.IsKalman(model) && largest <= PropagationFilters.MostDense(full) && options.Ranks.Size == 1)
            return (ExactFilters.Descriptor.Name, $"the model is linear and Gaussian, with at most {size}");
        return (
            PropagationFilters.Descriptor.Name,
            ExactFilters.IsKalman(model)
                ? $"the model is linear and Gaussian, but exact takes one process and the cube of its {size}"
                : "the dynamics are linear, and only the readings are not Gaussian"
        );
    }

    /// <summary>Null for a name that this release does not know, as a stored result may hold.</summary>
    public static FilterDescriptor? TryFind(string name) => All.FirstOrDefault(filter => filter.Name == name);

    public static FilterDescriptor Find(string name) =>
        TryFind(name)
        ?? throw new ArgumentException($"unknown filter '{name}'; the filters are {string.Join(", ", Names)}");
}
