using DacFast.Harness.Reports;
using Spectre.Console;

namespace DacFast.Cli;

/// <summary>Draws a table wide and plain, so that no number is ever wrapped, in a terminal or a log.</summary>
internal static class ConsoleTable
{
    public static void Write(TextTable text, TextWriter output)
    {
        Table table = new Table().Border(TableBorder.SimpleHeavy);
        foreach ((int k, string name) in text.Header.Index())
        {
            Justify alignment = k < text.Labels ? Justify.Left : Justify.Right;
            table.AddColumn(
                new TableColumn(new Text(name))
                {
                    Alignment = alignment,
                    NoWrap = true,
                    Padding = new Padding(0, 0, 1, 0),
                }
            );
        }

        foreach (string[] row in text.Rows)
            table.AddRow(row.Select(cell => new Text(Host.Printable(cell))));
        foreach (string line in Draw(table).Split('\n').Where(line => line.Trim().Length > 0))
            output.WriteLine(line.TrimEnd());
        output.WriteLine();
    }

    private static string Draw(Table table)
    {
        var drawn = new StringWriter();
        var settings = new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(drawn),
            Ansi = AnsiSupport.No,
            ColorSystem = ColorSystemSupport.NoColors,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        };
        IAnsiConsole console = AnsiConsole.Create(settings);
        console.Profile.Width = 1000;
        console.Profile.Capabilities.Unicode = true;
        console.Write(table);
        return drawn.ToString();
    }
}
