using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

public sealed class DiagnosticTests : IDisposable
{
    private const string Level = "initial.covariance = 1\nobservation.covariance = 1\n";
    private readonly Workspace work = new();

    public void Dispose() => work.Dispose();

    [Fact]
    public void TheManualListsEveryCode()
    {
        string manual = File.ReadAllText(Path.Combine(Workspace.Repository, "docs", "diagnostics.md"));
        string tables = manual[manual.IndexOf("\n## ", StringComparison.Ordinal)..];
        Assert.Equal(
            Enum.GetValues<DiagnosticCode>().Select(DiagnosticSummary.NameOf),
            Regex.Matches(tables, @"^\| `(.*?)`", RegexOptions.Multiline).Select(row => row.Groups[1].Value)
        );
    }

    [Fact]
    public void TheSummaryHasEachWarningAsARecordWithItsPlace()
    {
        work.Write("m.toml", Level + "transition = { matrix = 0.9, covariance = 1 }");
        work.Write("y.csv", "time,north,south\n1,0,1\n2,1,0\n4,0,1\n5,1,70\n6,0,1\n");
        work.Must("filter {y.csv} --model {m.toml} --filter ensemble-ep --inner 5 --out {out}");
        JsonNode summary = work.Json("out/summary.json");
        JsonArray records = summary["diagnostics"].AsArray();
        Assert.Equal(
            summary["warnings"].AsArray().Select(text => (string)text),
            records.Select(record => (string)record["message"])
        );
        Assert.Equal(["time-gaps", "setting-unused"], records.Take(2).Select(record => (string)record["code"]));
        JsonNode outlier = Assert.Single(records, record => (string)record["code"] == "outlier");
        Assert.Equal((5, "south"), ((int)outlier["step"], (string)outlier["column"]));
    }

    [Fact]
    public void AFitsWarningNamesItsParameters()
    {
        work.Write(
            "m.toml",
            Level
                + "parameters = { a = { value = 1, lower = 0 }, b = { value = 1, lower = 0 } }\n"
                + "transition = { matrix = 0.9, covariance = 'a * b' }"
        );
        work.Must("simulate --model {m.toml} --dim 2 --steps 60 --out {y.csv}");
        work.Must("fit {y.csv} --model {m.toml} --out {out}");
        JsonNode record = Assert.Single(work.Json("out/summary.json")["diagnostics"].AsArray());
        Assert.Equal(("confounded", "a,b"), ((string)record["code"], (string)record["parameter"]));
    }
}
