using System.Text.Json.Serialization;
using DacFast.Filters;

namespace DacFast.Harness.Results;

/// <summary>One tree level's diagnostics, as result files hold them.</summary>
internal sealed record Level(
    [property: JsonPropertyName("level")] int Number,
    long Merges,
    double MeanTheta,
    double MeanEss,
    long Missed,
    long Collapsed,
    Dictionary<int, long>? ThetaCounts
)
{
    public static Level[] Of(Filter filter) =>
        [
            .. filter.Levels.Select(level => new Level(
                level.Level,
                level.Merges,
                level.MeanTheta,
                level.MeanEss,
                level.Missed,
                level.Collapsed,
                new Dictionary<int, long>(level.ThetaCounts)
            )),
        ];

    /// <summary>
    /// A warning with a remedy, if the weights collapsed in a tenth of the merges at some level. At level 0 a hundredth
    /// is enough, since no move brings back a lost past.
    /// </summary>
    public static string? Collapse(string filter, IEnumerable<Level> levels)
    {
        IEnumerable<Level> collapsed = levels.Where(level =>
            level.Collapsed * (level.Number == 0 ? 100 : 10) >= level.Merges
        );
        if (collapsed.MaxBy(level => (double)level.Collapsed / level.Merges) is not { } worst)
            return null;
        string remedy = (Catalogue.TryFind(filter) ?? Catalogue.Default).CollapseRemedy(worst.Number);
        string where = worst.Number == 0 ? "weightings" : $"merges at level {worst.Number}";
        return $"the weights of {filter} collapsed in {worst.Collapsed} of {worst.Merges} {where} (mean ESS "
            + $"{worst.MeanEss:F1}), so its estimates may be poor; {remedy}";
    }
}
