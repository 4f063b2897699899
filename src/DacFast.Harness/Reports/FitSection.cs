using DacFast.Harness.Results;

namespace DacFast.Harness.Reports;

/// <summary>The part of a report that shows a fit's estimates.</summary>
internal static class FitSection
{
    public static TextTable Estimates(Dictionary<string, ParameterSummary> parameters)
    {
        static string Number(double? value, int digits) =>
            value?.ToString($"G{digits}", CultureInfo.InvariantCulture) ?? "";
        IEnumerable<string[]> rows = parameters.Select(pair =>
            new[]
            {
                pair.Key,
                Number(pair.Value.Estimate, 5),
                pair.Value.OnBound ? "on a bound"
                : pair.Value.StandardError is null ? "unknown"
                : Number(pair.Value.StandardError, 3),
                pair.Value.Lower is null ? "" : $"{Number(pair.Value.Lower, 4)} to {Number(pair.Value.Upper, 4)}",
                Number(pair.Value.MonteCarloError, 2),
            }
        );
        return new TextTable(
            ["parameter", "estimate", "standard error", "95% interval", "Monte Carlo error"],
            [.. rows],
            1
        ).Trimmed();
    }

    public static void Add(Page page, Summary summary)
    {
        Dictionary<string, ParameterSummary> parameters = summary.Parameters!;
        page.Section(
            "Estimates",
            $"By maximum likelihood, with an AIC of {summary.Aic:F2}. The intervals respect the parameters' bounds."
        );
        page.Table(Estimates(parameters));
        string[] names = [.. parameters.Where(pair => pair.Value.Correlations.Count > 0).Select(pair => pair.Key)];
        IEnumerable<string[]> rows = names.Select(name =>
            (string[])
                [name, .. names.Select(other => other == name ? "1" : $"{parameters[name].Correlations[other]:F2}")]
        );
        page.Table(new TextTable(["correlation", .. names], [.. rows], 1));
        page.Section(
            "The likelihood along each parameter",
            "The other parameters follow it as their correlations say. Where the curve crosses the "
                + "grey line near the ends of the interval above, that interval is sound.",
            parameters
                .Where(pair => pair.Value.Profile.Length > 1)
                .Select(pair => Profile(pair.Key, pair.Value.Profile))
        );
    }

    private static Chart Profile(string name, double[][] points)
    {
        const double Drop95 = -1.92;
        return new Chart(name, new Scale(name), new Scale("log-likelihood less its peak"))
            .Line("likelihood", 0, points.Select(point => (point[0], point[1])))
            .Line("95% level", -1, [(points[0][0], Drop95), (points[^1][0], Drop95)]);
    }
}
