using DacFast.Harness.Results;

namespace DacFast.Harness.Reports;

/// <summary>A table of text, which the console, the report and the exports each draw in their own way.</summary>
/// <param name="Labels">How many of the first columns hold words. The rest hold numbers.</param>
internal sealed record TextTable(string[] Header, IReadOnlyList<string[]> Rows, int Labels)
{
    public static string Interval(Statistics.Estimate estimate) =>
        double.IsNaN(estimate.Value) ? ""
        : double.IsNaN(estimate.Low) ? $"{estimate.Value:F2}"
        : $"{estimate.Value:F2} [{estimate.Low:F2}, {estimate.High:F2}]";

    public static TextTable Of(IEnumerable<Level> levels) =>
        new(
            ["level", "merges", "mean theta", "mean ESS", "missed target", "collapsed"],
            [
                .. levels.Select(level =>
                    new[]
                    {
                        $"{level.Number}",
                        $"{level.Merges}",
                        level.Number == 0 ? "" : Display.Number(level.MeanTheta),
                        Display.Number(level.MeanEss),
                        level.Number == 0 ? "" : $"{level.Missed}",
                        $"{level.Collapsed}",
                    }
                ),
            ],
            0
        );

    /// <summary>Without the columns that are empty in every row.</summary>
    public TextTable Trimmed()
    {
        int[] kept = [.. Enumerable.Range(0, Header.Length).Where(k => Rows.Any(row => row[k].Length > 0))];
        return new TextTable(
            [.. kept.Select(k => Header[k])],
            [.. Rows.Select(row => kept.Select(k => row[k]).ToArray())],
            kept.Count(k => k < Labels)
        );
    }

    public string Markdown()
    {
        static string Line(IEnumerable<string> cells) => $"| {string.Join(" | ", cells)} |\n";
        static string Escape(string text) =>
            string.Concat(
                text.Select(c =>
                    char.IsControl(c) ? " "
                    : "\\`*_[]<>|&!~$".Contains(c, StringComparison.Ordinal) ? $"\\{c}"
                    : $"{c}"
                )
            );
        return Line(Header.Select(Escape))
            + Line(Header.Select((_, k) => k < Labels ? "---" : "---:"))
            + string.Concat(Rows.Select(row => Line(row.Select(Escape))));
    }
}
