using DacFast.Filters.DivideAndConquer;
using DacFast.Filters.Ensemble;
using DacFast.Filters.Kalman;
using DacFast.Filters.Particle;

namespace DacFast.Filters;

/// <summary>Every filter, in the order in which tables list them.</summary>
internal static class Catalogue
{
    /// <summary>The name that stands for whichever filter <see cref="Choice.Auto"/> picks.</summary>
    public const string Auto = "auto";
    public static IReadOnlyList<FilterDescriptor> All { get; } =
    [
        LocalFilter.Descriptor,
        TreeFilter.Descriptor,
        EnsembleEpFilter.Descriptor,
        RegularisedFilter.Descriptor,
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

    /// <summary>Null for a name that this release does not know, as a stored result may hold.</summary>
    public static FilterDescriptor? TryFind(string name) => All.FirstOrDefault(filter => filter.Name == name);

    public static FilterDescriptor Find(string name) =>
        TryFind(name)
        ?? throw new ArgumentException($"unknown filter '{name}'; the filters are {string.Join(", ", Names)}");
}
