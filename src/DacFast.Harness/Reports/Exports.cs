using System.Text.Json;
using DacFast.Harness.Results;
using DacFast.IO.Disk;
using DacFast.IO.Text;

namespace DacFast.Harness.Reports;

/// <summary>
/// A study's medians for other programs: spreadsheets, Markdown, github-action-benchmark and Bencher.
/// </summary>
internal static class Exports
{
    private static readonly (string Name, Func<RunRecord, double?> Read)[] Measures =
    [
        ("secondsPerStep", run => run.FilterSeconds / run.Steps),
        ("relativeMse", run => run.RelativeMse),
        ("mse", run => run.Mse),
        ("wasserstein", run => run.Wasserstein),
        ("kolmogorov", run => run.Kolmogorov),
        ("rmse", run => run.Rmse),
        ("crps", run => run.Crps),
        ("coverage", run => run.Coverage),
        ("logLikelihood", run => run.LogLikelihood),
        ("peakMemoryBytes", run => run.PeakMemoryBytes),
        ("allocatedBytes", run => run.AllocatedBytes),
    ];

    public static string[] FileNames { get; } = ["summary.csv", "summary.md", "benchmark.json", "bencher.json"];

    public static void Write(string folder, CellResult[] cells)
    {
        Files.WriteAtomically(Path.Combine(folder, "summary.csv"), stream => WriteCsv(stream, cells));
        TextTable[] tables =
        [
            StudyTables.Answers(cells),
            StudyTables.Results(cells),
            StudyTables.Exponents(cells, inDimension: true),
            StudyTables.Exponents(cells, inDimension: false),
        ];
        Files.WriteAtomically(
            Path.Combine(folder, "summary.md"),
            $"<!-- DacFast format {Files.SchemaVersion} -->\n\n"
                + string.Join('\n', tables.Where(table => table.Rows.Count > 0).Select(table => table.Markdown()))
        );

        CellResult[] run = [.. cells.Where(cell => cell.Runs.Length > 0)];
        WriteJson(Path.Combine(folder, "benchmark.json"), json => WriteSmallerIsBetter(json, run));
        WriteJson(Path.Combine(folder, "bencher.json"), json => WriteBencher(json, run));
    }

    private static void WriteCsv(Stream stream, CellResult[] cells)
    {
        Csv.WriteHeader(
            stream,
            [
                "schemaVersion",
                "model",
                "parameters",
                "dim",
                "shape",
                "filter",
                "options",
                "particles",
                "threads",
                "runs",
                "skipped",
                .. Measures.Select(measure => measure.Name),
            ]
        );
        foreach (CellResult cell in cells)
        {
            CellKey key = cell.Key;
            Csv.WriteHeader(
                stream,
                [
                    $"{Files.SchemaVersion}",
                    key.Model,
                    key.Parameters,
                    $"{key.Dim}",
                    key.Shape,
                    key.Filter,
                    key.Options,
                    $"{key.Particles}",
                    $"{key.Threads}",
                    $"{cell.Runs.Length}",
                    cell.Skip?.Skipped ?? "",
                    .. Measures.Select(measure =>
                        cell.Median(measure.Read) is var value && double.IsNaN(value) ? "" : $"{value}"
                    ),
                ]
            );
        }
    }

    private static void WriteJson(string path, Action<Utf8JsonWriter> write) => Files.WriteAtomically(path, stream =>
        {
            using var json = new Utf8JsonWriter(stream, new JsonWriterOptions() { Indented = true });
            write(json);
        });

    private static void WriteSmallerIsBetter(Utf8JsonWriter json, CellResult[] cells)
    {
        json.WriteStartArray();
        foreach (
            (CellResult cell, string measure, string unit, double[] values) in cells.SelectMany(cell =>
                new[] { (cell, "time", "seconds a step", cell.Times), (cell, "error", cell.ErrorName, cell.Errors) }
            )
        )
        {
            if (values.Length == 0)
                continue;
            json.WriteStartObject();
            json.WriteString("name", $"{cell.Key} {measure}");
            json.WriteString("unit", unit);
            json.WriteNumber("value", Quantiles.Median(values));
            json.WriteString("range", $"± {(Quantiles.At(values, 0.75) - Quantiles.At(values, 0.25)) / 2:G3}");
            json.WriteString(
                "extra",
                $"median of {values.Length} runs on {cell.Runs[0].Cpu}; DacFast format {Files.SchemaVersion}"
            );
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    /// <summary>Bencher's built-in latency is in nanoseconds. The bounds are the quartiles.</summary>
    private static void WriteBencher(Utf8JsonWriter json, CellResult[] cells)
    {
        json.WriteStartObject();
        foreach (CellResult cell in cells)
        {
            json.WriteStartObject($"{cell.Key}");
            foreach (
                (string measure, double[] values) in new[]
                {
                    ("latency", Array.ConvertAll(cell.Times, time => time * 1e9)),
                    (cell.HasExact ? "relative-mse" : "rmse", cell.Errors),
                }
            )
            {
                if (values.Length == 0)
                    continue;
                json.WriteStartObject(measure);
                json.WriteNumber("value", Quantiles.Median(values));
                json.WriteNumber("lower_value", Quantiles.At(values, 0.25));
                json.WriteNumber("upper_value", Quantiles.At(values, 0.75));
                json.WriteEndObject();
            }

            json.WriteEndObject();
        }

        json.WriteEndObject();
    }
}
