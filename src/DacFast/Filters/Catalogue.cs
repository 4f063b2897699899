using DacFast.Filters.Baselines;
using DacFast.Filters.DivideAndConquer;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>Every filter by name, with what it needs of a model and of memory.</summary>
internal static class Catalogue
{
    public const string Default = "dac-local";

    private static readonly Entry[] Entries =
    [
        new(Default, Needs.Density | Needs.Spreads, Footprint.Local, (m, o) =>
            LocalFilter.Create((StateSpaceModel)m, o)
        ),
        Paper("dac-adaptive", MatchRule.Adaptive),
        Paper("dac-light", MatchRule.Light),
        Paper("dac-full", MatchRule.Full),
        Paper("dac-linear", MatchRule.Linear),
        Baseline("nsmc", Needs.Density | Needs.Product, Footprint.Nested, (m, o) => new NestedFilter(m, o)),
        Baseline("stpf", Needs.Density | Needs.Product, Footprint.SpaceTime, (m, o) => new SpaceTimeFilter(m, o)),
        Baseline("bootstrap", Needs.Nothing, Footprint.Copies(2), (m, o) => new ParticleFilter(m, o, guided: false)),
        Baseline("guided", Needs.Density, Footprint.Copies(2), (m, o) => new ParticleFilter(m, o, guided: true)),
        Baseline("marginal", Needs.Density, Footprint.Copies(6), MarginalFilter.Create),
        Baseline("block", Needs.Nothing, Footprint.Copies(2), (m, o) => new BlockFilter(m, o)),
        Baseline("enkf", Needs.Nothing, Footprint.Ensemble, (m, o) => new PerturbedEnsembleFilter(m, o)),
        Baseline("letkf", Needs.Nothing, Footprint.Copies(3), (m, o) => new TransformEnsembleFilter(m, o)),
        Baseline("exact", Needs.Exactness, Footprint.Exact, (m, o) =>
            IsKalman(m) ? new KalmanFilter(m, o) : new ScaleMixtureFilter(m, o)
        ),
    ];

    [Flags]
    private enum Needs
    {
        Nothing = 0,
        Density = 1,
        Product = 2,
        Exactness = 4,
        Spreads = 8,
        Pointwise = 16,
    }

    public static IReadOnlyList<string> Names { get; } = [.. Entries.Select(entry => entry.Name)];

    public static bool IsKalman(StateSpaceModel model) =>
        model.Dynamics.IsLinear && model.Observation.Family == Family.Gaussian;

    public static bool HasExact(StateSpaceModel model) => IsKalman(model) || ScaleMixtureFilter.Applies(model);

    /// <summary>About how many bytes one process needs, once the name, the options and the model are known to suit each other.</summary>
    public static double Check(string name, Model model, FilterOptions options)
    {
        Entry entry = Find(name);
        options.Validated();
        if (options.Ranks.Size > 1 && !entry.Needs.HasFlag(Needs.Spreads))
            throw new NotSupportedException($"{name} runs in one process; only the dac- filters spread over MPI ranks");
        if (model is not StateSpaceModel full)
        {
            return entry.Needs.HasFlag(Needs.Pointwise)
                ? entry.Bytes(model, options)
                : throw new NotSupportedException(
                    $"{name} needs Gaussian transitions; a pointwise model runs under dac-adaptive, dac-light, dac-full and dac-linear"
                );
        }

        if (entry.Needs.HasFlag(Needs.Density) && full.Noise.IsZero)
            throw new NotSupportedException(
                $"{name} needs transition noise above zero; without any, use enkf, letkf, block or bootstrap"
            );
        if (entry.Needs.HasFlag(Needs.Product))
            Factorisation.Require(name, full);
        if (entry.Needs.HasFlag(Needs.Exactness) && !HasExact(full))
        {
            throw new NotSupportedException(
                "exact needs a linear Gaussian model, or Student t noise on independent and like components as in the lattice; use dac-local"
            );
        }

        return entry.Bytes(model, options);
    }

    public static Filter Create(string name, Model model, FilterOptions options)
    {
        Footprint.Require(name, model, options, Check(name, model, options));
        return Find(name).Create(model, options);
    }

    private static Entry Find(string name) =>
        Array.Find(Entries, entry => entry.Name == name)
        ?? throw new ArgumentException($"unknown filter '{name}'; the filters are {string.Join(", ", Names)}");

    private static Entry Paper(string name, Func<FilterOptions, MatchRule> rule) =>
        new(
            name,
            Needs.Density | Needs.Spreads | Needs.Pointwise,
            (m, o) => Footprint.Paper(m, o, rule(o)),
            (m, o) => new PaperFilter(m, o, rule(o))
        );

    private static Entry Baseline(
        string name,
        Needs needs,
        Func<Model, FilterOptions, double> bytes,
        Func<StateSpaceModel, FilterOptions, Filter> create
    ) => new(name, needs, bytes, (m, o) => create((StateSpaceModel)m, o));

    private sealed record Entry(
        string Name,
        Needs Needs,
        Func<Model, FilterOptions, double> Bytes,
        Func<Model, FilterOptions, Filter> Create
    );
}
