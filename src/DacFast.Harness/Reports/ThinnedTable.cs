namespace DacFast.Harness.Reports;

/// <summary>
/// What a report draws of a result table: some components at some steps, and all of them at the last.
/// </summary>
internal sealed record ThinnedTable(double[][] Shown, double[] Last)
{
    public static ThinnedTable Read(string path, int[] components, Func<int, bool> isKept)
    {
        var shown = new List<double[]>();
        string[] cells = [];
        foreach ((_, string numbers) in Rows(path).Skip(1).Index().Where(row => isKept(row.Index)))
        {
            cells = numbers.Split(',')[1..];
            shown.Add([.. components.Select(i => double.Parse(cells[i], CultureInfo.InvariantCulture))]);
        }

        return new ThinnedTable(
            [.. shown],
            [.. cells.Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))]
        );
    }

    /// <summary>Each row from the end of its quoted text on. That text is the user's, and may span lines.</summary>
    private static IEnumerable<string> Rows(string path)
    {
        string row = "";
        foreach (string line in File.ReadLines(path))
        {
            row += line;
            if (row.AsSpan().Count('"') % 2 == 1)
                continue;
            yield return row[(row.LastIndexOf('"') + 1)..];
            row = "";
        }
    }
}
