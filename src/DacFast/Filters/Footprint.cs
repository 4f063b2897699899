using DacFast.Execution;
using DacFast.Filters.DivideAndConquer;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>Estimates of a filter's memory in bytes, so that a run too large is refused before it starts.</summary>
internal static class Footprint
{
    /// <summary>Indices are 32 bits wide, and a merge numbers its N^1.5 pairs.</summary>
    private const int MostParticles = 200_000_000;
    private const int MostTreeParticles = 1_000_000;

    public static Func<Model, FilterOptions, double> Copies(int copies) =>
        (model, options) =>
            (copies * Cloud(model, options))
            + (Row(options) * (4 + options.Threads))
            + (options.Threads * 2048.0 * model.ReadingCount);

    public static double Local(Model model, FilterOptions options)
    {
        var full = (StateSpaceModel)model;
        double block = LocalFilter.WithDefaults(full, options).Block!.Value;
        double seams =
            full.Observation.Noise.IsDiagonal && full.Noise.Precision.EntryCount <= 5L * model.Dimension
                ? 4 / block
                : 2.5;

        // Ranks share the particles and the blocks' matrices, but each builds the whole model and tree.
        return (
                (((3 + (1 / block) + seams) * Cloud(model, options)) + (model.Dimension * 160 * block))
                / options.Ranks.Size
            )
            + (model.Dimension * 2000.0)
            + Merges(options, MatchRule.Local(options));
    }

    public static double Paper(Model model, FilterOptions options, MatchRule rule) =>
        ((options.Temper ? 7.5 : 6.5) * Cloud(model, options))
        + (model.Dimension * 8000.0)
        + (2 * Merges(options, rule))
        + (3 * options.Threads * (rule.Held(options.Particles) + 96) * Row(options));

    public static double Nested(Model model, FilterOptions options) =>
        (2 * Cloud(model, options)) + (options.Threads * 40.0 * model.Dimension * (options.Inner + 24.0));

    public static double SpaceTime(Model model, FilterOptions options) =>
        (16.0 * options.Particles * (model.Dimension + 1) * (options.Inner + 24.0)) + Nested(model, options);

    public static double Ensemble(Model model, FilterOptions options) =>
        Copies(5)(model, options) + (16.0 * model.ReadingCount * (model.Dimension + model.ReadingCount));

    public static double Exact(Model model, FilterOptions options) =>
        (64 * Math.Pow(Math.Max(model.Dimension, model.ReadingCount), 2))
        + (Catalogue.IsKalman((StateSpaceModel)model) ? 0 : 3 * Cloud(model, options));

    public static void Require(string name, Model model, FilterOptions options, double bytes)
    {
        string run = $"{name} with {options.Particles} particles in {model.Dimension} dimensions";
        string remedy = name is "exact" or "enkf"
            ? "it holds d x d matrices, which dac-local and letkf do not"
            : "use fewer particles or threads";
        MemoryBudget.Require(bytes, run, remedy);
        int most = name.StartsWith("dac-", StringComparison.Ordinal) ? MostTreeParticles : MostParticles;
        if (name != "exact" && options.Particles > most)
            throw new ArgumentException($"{run} is beyond this filter's limit of {most} particles");
    }

    private static double Row(FilterOptions options) => 8 * (options.Particles + 24.0);

    private static double Cloud(Model model, FilterOptions options) => model.Dimension * Row(options);

    private static double Merges(FilterOptions options, MatchRule rule) =>
        options.Threads * Row(options) * ((2.0 * rule.Held(options.Particles)) + 40);
}
