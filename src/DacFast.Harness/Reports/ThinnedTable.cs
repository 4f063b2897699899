using DacFast.Harness.Runs;

namespace DacFast.Harness.Reports;

/// <summary>
/// What a report draws of a result table: some components at some steps, and all of them at the last.
/// </summary>
internal sealed record ThinnedTable(double[][] Shown, double[] Last)
{
    /// <param name="table">Its name, as a CSV file has it.</param>
    public static ThinnedTable Read(
        FilterJob job,
        string folder,
        string table,
        int[] components,
        Func<int, bool> isKept
    )
    {
        if (job.Format == ResultFormat.Csv)
            return FromCsv(Path.Combine(folder, table), components, isKept);
        var shown = new List<double[]>();
        double[] last = [];
        foreach (double[] row in job.Formats()[table].ReadRows(folder, isKept))
        {
            shown.Add(Array.ConvertAll(components, i => row[i]));
            last = row;
        }

        return new ThinnedTable([.. shown], last);
    }

    private static ThinnedTable FromCsv(string path, int[] components, Func<int, bool> isKept)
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
