using DacFast.Harness.Runs;
using DacFast.IO.Tables;

namespace DacFast.Harness.Reports;

/// <summary>
/// What a report draws of a result table: some components at some steps, and all of them at the last.
/// </summary>
internal sealed record ThinnedTable(double[][] Shown, Func<double[]> Last)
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

        return new ThinnedTable([.. shown], () => last);
    }

    private static ThinnedTable FromCsv(string path, int[] components, Func<int, bool> isKept)
    {
        var shown = new List<double[]>();
        string last = "";
        static double Number(PlainLine line, int component) =>
            double.Parse(line[1 + component], CultureInfo.InvariantCulture);
        foreach ((_, string numbers) in Rows(path).Skip(1).Index().Where(row => isKept(row.Index)))
        {
            last = numbers;
            var line = new PlainLine(numbers, ',');
            Dictionary<int, double> found = components.Distinct().Order().ToDictionary(i => i, i => Number(line, i));
            shown.Add(Array.ConvertAll(components, i => found[i]));
        }

        var whole = new PlainLine(last, ',');
        return new ThinnedTable([.. shown], () =>
            [.. Enumerable.Range(0, whole.Count - 1).Select(i => Number(whole, i))]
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
