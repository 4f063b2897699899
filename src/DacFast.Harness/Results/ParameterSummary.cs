using System.Text.Json.Serialization;
using DacFast.Inference;

namespace DacFast.Harness.Results;

/// <summary>One parameter of a fit, as <c>summary.json</c> holds it.</summary>
/// <param name="Correlations">With each other estimate that has a standard error.</param>
/// <param name="Profile">Pairs of a value and the log-likelihood there, less the greatest.</param>
internal sealed record ParameterSummary(
    double Estimate,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] double? StandardError,
    double? Lower,
    double? Upper,
    double? MonteCarloError,
    bool OnBound,
    Dictionary<string, double> Correlations,
    double[][] Profile
)
{
    public static Dictionary<string, ParameterSummary> Of(FitResult fit) =>
        fit.Estimates.ToDictionary(
            own => own.Name,
            own => new ParameterSummary(
                own.Estimate,
                own.StandardError,
                own.Lower,
                own.Upper,
                own.MonteCarloError,
                own.IsOnBound,
                fit.Estimates.Zip(own.Correlations)
                    .Where(pair => pair.Second is not null && pair.First != own)
                    .ToDictionary(pair => pair.First.Name, pair => pair.Second!.Value),
                [.. own.Profile.Select(point => new[] { point.Value, point.LogRatio })]
            )
        );
}
