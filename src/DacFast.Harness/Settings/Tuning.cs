using DacFast.Filters;
using DacFast.IO;
using DacFast.Sampling;

namespace DacFast.Harness.Settings;

/// <summary>A filter option as flags and study files spell it, and the filters that it concerns.</summary>
internal sealed record Tuning(
    string Name,
    string Help,
    string[] Filters,
    Func<FilterOptions, string, FilterOptions> Apply,
    Func<FilterOptions, object?> Read
)
{
    private static readonly string[] Paper = ["dac-adaptive", "dac-light", "dac-full", "dac-linear"];
    private static readonly string[] Ensembles = ["enkf", "letkf"];

    public static IReadOnlyList<Tuning> All { get; } =
    [
        new(
            "block",
            "Components in a block: at most (dac-local) or about (block) this many",
            ["dac-local", "block"],
            (o, v) => o with { Block = Parse.Count("block", v) },
            o => o.Block
        ),
        new(
            "moves",
            "Sweeps of moves, at the root (dac-local) or after each merge",
            ["dac-local", .. Paper],
            (o, v) => o with { Moves = Parse.Count("moves", v, 0) },
            o => o.Moves
        ),
        new(
            "temper",
            "Temper at nodes that miss the ESS target (the paper's filters)",
            Paper,
            (o, v) => o with { Temper = Parse.Flag("temper", v) },
            o => o.Temper
        ),
        new(
            "inner",
            "Inner particles of nsmc and stpf [100]",
            ["nsmc", "stpf"],
            (o, v) => o with { Inner = Parse.Count("inner", v, 2) },
            o => o.Inner
        ),
        new(
            "ess-target",
            "ESS that ends a merge, as a multiple of the particles [1]",
            ["dac-local", .. Paper],
            (o, v) => o with { EssTarget = Parse.Real("ess-target", v) },
            o => o.EssTarget
        ),
        new(
            "permutations",
            "Theta for dac-light; its cap for dac-adaptive and dac-local [square root of the particles]",
            ["dac-local", "dac-adaptive", "dac-light"],
            (o, v) => o with { Permutations = Parse.Count("permutations", v) },
            o => o.Permutations
        ),
        new(
            "proposal",
            "transition or adapted (the paper's filters, marginal) [transition]",
            [.. Paper, "marginal"],
            (o, v) => o with { Proposal = Parse.Choice<Proposal>("proposal", v) },
            o => o.Proposal
        ),
        new(
            "resampler",
            "stratified, systematic, multinomial or residual [stratified]",
            [.. Filter.Names.Except(Ensembles)],
            (o, v) => o with { Resampler = Parse.Choice<ResamplingScheme>("resampler", v) },
            o => o.Resampler
        ),
        new(
            "resample-below",
            "Share of the particles at or below which the ESS causes resampling (bootstrap, guided, nsmc, stpf) [0.5]",
            ["bootstrap", "guided", "nsmc", "stpf"],
            (o, v) => o with { ResampleBelow = Parse.Real("resample-below", v) },
            o => o.ResampleBelow
        ),
        new(
            "inflation",
            "Factor on the analysis anomalies (enkf, letkf) [1]",
            Ensembles,
            (o, v) => o with { Inflation = Parse.Real("inflation", v) },
            o => o.Inflation
        ),
        new(
            "localisation",
            "Gaspari-Cohn half-width in the sites' units (enkf, letkf)",
            Ensembles,
            (o, v) => o with { Localisation = Parse.Real("localisation", v) },
            o => o.Localisation
        ),
    ];

    public static string KnownFilter(string name) =>
        Filter.Names.Contains(name) ? name : throw InputException.Unknown("filter", name, Filter.Names);

    /// <summary>The options that concern a filter, with the values in force.</summary>
    public static Dictionary<string, string> Describe(string filter, FilterOptions options) =>
        All.Where(tuning => tuning.Filters.Contains(filter) && tuning.Read(options) is not null)
            .ToDictionary(tuning => tuning.Name, tuning => tuning.Show(options));

    public string Show(FilterOptions options) =>
        Convert.ToString(Read(options), CultureInfo.InvariantCulture)!.ToLowerInvariant();
}
