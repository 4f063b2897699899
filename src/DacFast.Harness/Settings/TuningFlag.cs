using DacFast.Filters;
using DacFast.IO;
using DacFast.Sampling;

namespace DacFast.Harness.Settings;

/// <summary>A filter's setting as flags and study files spell it.</summary>
/// <param name="Meaning">The help, without the filters that it concerns.</param>
/// <param name="Apply">Sets it from its text.</param>
internal sealed record TuningFlag(
    FilterSetting Setting,
    string Name,
    string Meaning,
    Func<FilterOptions, string, FilterOptions> Apply,
    Func<FilterOptions, object?> Read
)
{
    public static IReadOnlyList<TuningFlag> All { get; } =
    [
        new(
            FilterSetting.Correction,
            "correction",
            "no for dac-tree; yes for ensemble-ep or regularised [chosen by the model]",
            (options, text) => options with { Correction = Parse.Flag("correction", text) },
            options => options.Correction
        ),
        new(
            FilterSetting.Form,
            "form",
            "dense or sparse [dense while the largest group of coupled components is small]",
            (options, text) => options with { Form = Parse.Choice<CovarianceForm>("form", text) },
            options => options.Form
        ),
        new(
            FilterSetting.Groups,
            "groups",
            "yes or no: filter uncoupled groups of components apart [yes]",
            (options, text) => options with { Groups = Parse.Flag("groups", text) },
            options => options.Groups
        ),
        new(
            FilterSetting.Candidates,
            "candidates",
            "Near components that a sparse law may regress each one on",
            (options, text) => options with { Candidates = Parse.Count("candidates", text) },
            options => options.Candidates
        ),
        new(
            FilterSetting.Block,
            "block",
            "Components in a block",
            (options, text) => options with { Block = Parse.Count("block", text) },
            options => options.Block
        ),
        new(
            FilterSetting.Moves,
            "moves",
            "Sweeps of moves",
            (options, text) => options with { Moves = Parse.Count("moves", text, 0) },
            options => options.Moves
        ),
        new(
            FilterSetting.Temper,
            "temper",
            "Temper at nodes that miss the ESS target",
            (options, text) => options with { Temper = Parse.Flag("temper", text) },
            options => options.Temper
        ),
        new(
            FilterSetting.Inner,
            "inner",
            "Inner particles [100]",
            (options, text) => options with { Inner = Parse.Count("inner", text, 2) },
            options => options.Inner
        ),
        new(
            FilterSetting.EssTarget,
            "ess-target",
            "ESS that ends a merge, as a multiple of the particles [1]",
            (options, text) => options with { EssTarget = Parse.Real("ess-target", text) },
            options => options.EssTarget
        ),
        new(
            FilterSetting.Permutations,
            "permutations",
            "Theta, or its cap where it adapts [square root of the particles]",
            (options, text) => options with { Permutations = Parse.Count("permutations", text) },
            options => options.Permutations
        ),
        new(
            FilterSetting.Proposal,
            "proposal",
            "transition or adapted [transition]",
            (options, text) => options with { Proposal = Parse.Choice<Proposal>("proposal", text) },
            options => options.Proposal
        ),
        new(
            FilterSetting.Resampler,
            "resampler",
            "stratified, systematic, multinomial or residual [stratified]",
            (options, text) => options with { Resampler = Parse.Choice<ResamplingScheme>("resampler", text) },
            options => options.Resampler
        ),
        new(
            FilterSetting.ResampleBelow,
            "resample-below",
            "Share of the particles at or below which the ESS causes resampling [0.5]",
            (options, text) => options with { ResampleBelow = Parse.Real("resample-below", text) },
            options => options.ResampleBelow
        ),
        new(
            FilterSetting.Inflation,
            "inflation",
            "Factor on the analysis anomalies [1]",
            (options, text) => options with { Inflation = Parse.Real("inflation", text) },
            options => options.Inflation
        ),
        new(
            FilterSetting.Localisation,
            "localisation",
            "Gaspari-Cohn half-width in the sites' units",
            (options, text) => options with { Localisation = Parse.Real("localisation", text) },
            options => options.Localisation
        ),
    ];

    public string Help => $"{Meaning}. For {string.Join(", ", Catalogue.Names.Where(Concerns))}";

    /// <summary>True for a flag that takes no value.</summary>
    public bool IsSwitch => Read(new FilterOptions()) is bool;

    /// <summary>True for a setting whose default depends on the model.</summary>
    public bool IsChosenByFilter =>
        Setting
            is FilterSetting.Correction
                or FilterSetting.Form
                or FilterSetting.Groups
                or FilterSetting.Candidates
                or FilterSetting.Block
                or FilterSetting.Moves;

    public static string KnownFilter(string name) =>
        Catalogue.Choices.Contains(name) ? name : throw InputException.Unknown("filter", name, Catalogue.Choices);

    /// <summary>The options that concern a filter, with the values in force.</summary>
    public static Dictionary<string, string> Describe(string filter, FilterOptions options) =>
        All.Where(tuning => tuning.Concerns(filter) && tuning.Read(options) is not null)
            .ToDictionary(tuning => tuning.Name, tuning => tuning.Show(options));

    public bool Concerns(string filter) => Catalogue.Find(filter).Settings.Contains(Setting);

    public string Show(FilterOptions options) =>
        Convert.ToString(Read(options), CultureInfo.InvariantCulture)!.ToLowerInvariant();
}
