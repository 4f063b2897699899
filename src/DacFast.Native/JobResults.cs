using System.Text.Json;
using DacFast.Harness.Results;
using DacFast.Harness.Runs;
using DacFast.IO;

namespace DacFast.Native;

/// <summary>The arrays and texts that a job's last call left, by name.</summary>
internal sealed class JobResults : IStepTables
{
    private readonly Dictionary<string, (List<double> Values, int Columns)> arrays = [];
    private readonly Dictionary<string, string> texts = [];

    public void Write(string table, string label, ReadOnlySpan<double> values)
    {
        string name = Path.GetFileNameWithoutExtension(table);
        if (!arrays.TryGetValue(name, out (List<double> Values, int) array))
            arrays[name] = array = ([], values.Length);
        array.Values.AddRange(values);
    }

    public void Put(string name, int columns, IEnumerable<double> values) => arrays[name] = ([.. values], columns);

    /// <summary>A list of texts is one on each line.</summary>
    public void Put(string name, IEnumerable<string> lines) =>
        texts[name] = string.Join('\n', lines.Select(line => line.ReplaceLineEndings(" ")));

    public (List<double> Values, int Columns) Array(string name) =>
        arrays.TryGetValue(name, out (List<double>, int) array)
            ? array
            : throw InputException.Unknown("result", name, arrays.Keys);

    public string Text(string name) =>
        name == "arrays"
            ? string.Join('\n', arrays.Keys)
            : texts.GetValueOrDefault(name) ?? throw InputException.Unknown("text", name, texts.Keys);

    public void Take(Summary summary)
    {
        Put("log-likelihood", 1, [summary.LogLikelihood]);
        Put("coverage", 1, [summary.Calibration?.Coverage ?? double.NaN]);
        Put("filter", [summary.Filter]);
        Put("warnings", summary.Warnings);
        texts["summary"] = JsonSerializer.Serialize(summary, ResultJson.Default.Summary);
        if (summary.Parameters is not { } fitted)
            return;
        Put("parameters", fitted.Keys);
        Put("converged", 1, [summary.Converged == true ? 1 : 0]);
        Put(
            "estimates",
            5,
            fitted
                .Values.SelectMany(own =>
                    new[] { own.Estimate, own.StandardError, own.Lower, own.Upper, own.MonteCarloError }
                )
                .Select(value => value ?? double.NaN)
        );
        Put(
            "correlations",
            fitted.Count,
            fitted.SelectMany(
                _ => fitted.Keys,
                (own, other) => own.Key == other ? 1 : own.Value.Correlations.GetValueOrDefault(other, double.NaN)
            )
        );
    }
}
