using System.Net;
using System.Text.RegularExpressions;
using DacFast.IO.Disk;

namespace DacFast.Harness.Reports;

/// <summary>A self-contained HTML page. Everything that goes in is text, and is escaped here.</summary>
internal sealed class Page(string title)
{
    private const string Style = """
        body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
            max-width: 1180px; margin: 0 auto; padding: 1.5rem 1rem 3rem; }
        h1 { font-size: 1.7rem; line-height: 1.2; margin: 0 0 .4rem; overflow-wrap: anywhere; }
        h2 { font-size: 1.25rem; margin: 2.4rem 0 .3rem; padding-top: .8rem; border-top: 1px solid #ddd; }
        p { max-width: 75ch; color: #444; margin: .3rem 0 .9rem; overflow-wrap: anywhere; }
        .warning { border-left: 4px solid #e69f00; background: #fff8e8; color: #1a1a1a;
            padding: .4rem .8rem; font-size: .92rem; }
        .scroll { overflow-x: auto; margin: .8rem 0 1.2rem; }
        table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
        th, td { padding: .25rem .7rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #e8e8e8; }
        th { border-bottom: 2px solid #999; } .word { text-align: left; } tbody tr:hover { background: #f3f7fb; }
        .figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 460px), 1fr));
            gap: 1.2rem 1.5rem; }
        @media (max-width: 700px) { table { font-size: .8rem; } th, td { padding: .25rem .35rem; }
            .word { white-space: normal; } }
        figure { margin: 0; } figure svg { width: 100%; height: auto; max-width: 640px; }
        figcaption { font-weight: 600; font-size: .95rem; overflow-wrap: anywhere; }
        """;

    private readonly List<string> body = [];

    /// <summary>The figures so far, each with a file name.</summary>
    public List<(string Name, Chart Chart)> Figures { get; } = [];

    public void Section(string heading, string explanation)
    {
        body.Add($"<h2>{Escape(heading)}</h2>\n");
        Paragraph(explanation);
    }

    public void Paragraph(string text) => body.Add($"<p>{Escape(text)}</p>\n");

    public void Warning(string text) => body.Add($"<p class=\"warning\">{Escape($"Warning: {text}")}.</p>\n");

    public void Table(TextTable table)
    {
        string Cell(string tag, string text, int k) =>
            $"<{tag}{(k < table.Labels ? " class=\"word\"" : "")}>{Escape(text)}</{tag}>";
        string Row(string tag, string[] cells) =>
            $"<tr>{string.Concat(cells.Select((cell, k) => Cell(tag, cell, k)))}</tr>\n";

        if (table.Rows.Count == 0)
            return;
        body.Add($"<div class=\"scroll\"><table><thead>{Row("th", table.Header)}</thead><tbody>\n");
        body.AddRange(table.Rows.Select(row => Row("td", row)));
        body.Add("</tbody></table></div>\n");
    }

    /// <summary>A section of figures, or nothing if all are empty.</summary>
    public void Section(string heading, string explanation, IEnumerable<Chart> charts)
    {
        Chart[] drawn = [.. charts.Where(chart => !chart.IsEmpty)];
        if (drawn.Length == 0)
            return;
        Section(heading, explanation);
        body.Add("<div class=\"figures\">\n");
        foreach (Chart chart in drawn)
        {
            string title = string.Concat(chart.Title.ToLowerInvariant().Take(90));
            string stem = string.Join('-', Regex.Matches(title, "[a-z0-9]+"));
            Figures.Add((Figures.Any(figure => figure.Name == stem) ? $"{stem}-{Figures.Count}" : stem, chart));
            body.Add(
                $"<figure><figcaption>{Escape(chart.Title)}</figcaption>{chart.Svg(inlineId: Figures.Count)}</figure>\n"
            );
        }

        body.Add("</div>\n");
    }

    public override string ToString() =>
        $"""
            <!doctype html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta name="generator" content="DacFast {Machine.Version}, format {Files.SchemaVersion}">
            <title>{Escape(title)}</title>
            <style>{Style}</style>
            </head>
            <body>
            <h1>{Escape(title)}</h1>
            {string.Concat(body)}</body>
            </html>

            """;

    private static string Escape(string text) => WebUtility.HtmlEncode(text);
}
