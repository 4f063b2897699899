using System.Text.Json.Nodes;
using CommunityToolkit.HighPerformance;
using DacFast.Harness.Results;
using DacFast.Harness.Studies;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

public sealed class CompareTests : IDisposable
{
    private const string Study =
        "compare --dim 4,8 --particles 30,60 --filter dac-adaptive,bootstrap --steps 3 --repeats 3";
    private readonly Workspace work = new();

    public void Dispose() => work.Dispose();

    [Fact]
    public void AStudyCutAtAnyByteOrSplitInShardsEndsWithTheSameRuns()
    {
        Assert.Contains("dac-adaptive", work.Must($"{Study} --out {{whole}}").Output);
        (CellKey, int, double?)[] whole = Runs("whole");
        Assert.Equal(24, whole.DistinctBy(run => run.Item3).Count());

        byte[] lines = File.ReadAllBytes(work["whole/results.jsonl"]);
        foreach (int length in new[] { 0, 17, Array.IndexOf(lines, (byte)'\n'), lines.Length / 2, lines.Length - 1 })
        {
            File.WriteAllBytes(work["whole/results.jsonl"], lines[..length]);
            work.Must($"{Study} --out {{whole}} --no-report");
            Assert.Equal(whole, Runs("whole"));
            Assert.Equal(
                24,
                File.ReadLines(work["whole/results.jsonl"]).Count(line => JsonNode.Parse(line) is not null)
            );
        }

        foreach (int shard in new[] { 3, 1, 2 })
            work.Must($"{Study} --out {{parts}} --shard {shard}/3 --no-report");
        Assert.Equal(whole, Runs("parts"));
    }

    [Fact]
    public void ARunsNumbersDependOnItsCellAndRepeatAlone()
    {
        work.Must($"{Study} --out {{a}} --no-report");
        work.Must(
            "compare --dim 8 --particles 60 --filter bootstrap,dac-local --steps 3 --repeats 1 --out {b} --no-report"
        );
        Assert.Contains(Runs("b").Single(run => run.Item1.Filter == "bootstrap"), Runs("a"));
    }

    [Fact]
    public void AFolderWithAnotherStudyIsLeftAlone()
    {
        work.Must($"{Study} --out {{a}} --no-report");
        string before = work.Read("a/results.jsonl");
        work.Refuses($"{Study} --out {{a}} --seed 2", "other settings", "seed");
        work.Refuses($"{Study} --out {{a}} --set r=2", "other settings");
        Assert.Equal(before, work.Read("a/results.jsonl"));
    }

    [Fact]
    public void CellsThatCannotRunAreMarkedAndTheRestRuns()
    {
        string output = work.Must(
            "compare --model lattice --dim 2x3 --filter nsmc,dac-local,dac-full --particles 50,40000 --steps 2 "
                + "--repeats 1 --time-limit 2 --out {a}"
        ).Output;
        Assert.Contains("not applicable", output);
        Assert.Contains("too costly", output);
        Assert.Equal(["dac-full", "dac-local", "dac-local"], Runs("a").Select(run => run.Item1.Filter).Order());
    }

    [Fact]
    public void ADryRunEstimatesAndWritesNothing()
    {
        Assert.Contains("24 runs to do", work.Must($"{Study} --out {{a}} --dry-run").Output);
        Assert.False(Directory.Exists(work["a"]));
    }

    [Fact]
    public void WithoutAnExactAnswerTheTruthScoresTheRun()
    {
        work.Must(
            "compare --model lorenz96 --dim 12 --set k=2 --filter letkf --particles 40 --steps 200 --repeats 1 "
                + "--inflation 1.02 --out {a}"
        );
        RunRecord run = ResultFiles.Read(work["a"]).Single();
        Assert.Null(run.RelativeMse);
        Assert.InRange(run.Crps.Value / run.Rmse.Value, 0.45, 0.7);
        Assert.InRange(run.Coverage.Value, 0.85, 1);
    }

    [Fact]
    public void TheReportHasEveryFigureAndKeepsMarkupAsText()
    {
        const string Name = "=<img>&^{x}|.toml";
        work.Write(
            Name,
            "[initial]\ncovariance = 1\n[transition]\nmatrix = 1\ncovariance = 1\n[observation]\ncovariance = 1\n"
        );
        work.Write(
            "s.toml",
            "title = \"<script>\"\nsteps = 3\nrepeats = 2\nparticles = [30, 60]\nfilter = [\"dac-adaptive\"]\n"
                + $"threads = [1, 2]\n[[grid]]\nmodel = '{Name}'\ndim = [2, "
                + "4]\n[[grid]]\nmodel = \"lattice\"\ndim = \"2x2\"\n"
        );
        work.Must("compare --study {s.toml} --out {a}");
        work.Must("compare --study {s.toml} --out {b} --no-report");
        work.Must("report {a} {b}");

        string html = work.Read("b/report.html");
        Assert.All(
            [
                "soonest",
                "History",
                "Error against time",
                "Scaling in dimension",
                "Scaling in particles",
                "Speed-up",
                "Error over time",
                "by tree level",
                "Lattice means",
                "&lt;img&gt;",
            ],
            text => Assert.Contains(text, html)
        );
        Assert.All(["<img", "<script", "src=", "href="], text => Assert.DoesNotContain(text, html));
        Assert.All(Directory.GetFiles(work["b/figures"]), path =>
            Assert.Equal("svg", System.Xml.Linq.XDocument.Load(path).Root.Name.LocalName)
        );
        Assert.Contains($",'{Name},", work.Read("b/summary.csv"));
        Assert.Contains(@"=\<img\>\&^{x}\|.toml", work.Read("b/summary.md"));
        Assert.All(work.Json("b/benchmark.json").AsArray(), entry =>
            Assert.True((double)entry["value"] > 0 && entry["name"] is not null && entry["unit"] is not null)
        );
        Assert.All(work.Json("b/bencher.json").AsObject(), entry =>
            Assert.True((double)entry.Value["latency"]["value"] > 100)
        );
    }

    [Fact]
    public void RegressReadsBareLinesAndExitsWithOneOnASlowdown()
    {
        foreach ((string name, double seconds) in new[] { ("a", 1.0), ("b", 1.3) })
        {
            Directory.CreateDirectory(work[name]);
            work.Write(
                $"{name}/results.jsonl",
                string.Join(
                    '\n',
                    Enumerable
                        .Range(0, 8)
                        .Select(k =>
                            $$"""{"schemaVersion":1,"model":"chain","dim":8,"particles":50,"""
                            + $$""" "filter":"bootstrap","repeat":{{k}},"steps":5,"""
                            + $$""" "filterSeconds":{{seconds + (0.01 * k)}},"later":true}"""
                        )
                )
            );
        }

        Assert.Equal((1, 0), (work.Call("regress {a} {b}").Status, work.Call("regress {b} {a}").Status));
        work.Must("report {a}");
        Assert.Contains("All results", work.Read("a/report.html"));
        work.Write("b/results.jsonl", "{\"schemaVersion\":2}\n");
        work.Refuses("regress {a} {b}", "format version 2");
        work.Refuses("regress {a} {absent}", "no such folder");
    }

    [Fact]
    public void ADuelRunsEveryRepeatUnderBothBinaries()
    {
        Outcome outcome = work.Must(
            $"duel {Workspace.Binary} {Workspace.Binary} --rounds 2 --out {{d}} -- --dim 4 --particles 30 --filter "
                + "bootstrap,guided --steps 2"
        );
        Assert.Contains("too few repeats", outcome.Output);
        Assert.Equal(4, Runs("d/base").Length);
        Assert.Equal(Runs("d/base"), Runs("d/new"));
    }

    [Fact]
    public void EveryStudyFileInTheRepositoryIsValid() =>
        Assert.All(Directory.GetFiles(Path.Combine(Workspace.Repository, "perf/studies"), "*.toml"), path =>
        {
            using var study = new Study([], path, new());
            Assert.NotEmpty(study.Cells);
        });

    private (CellKey, int, double?)[] Runs(string folder) =>
        [
            .. CellResult
                .Of(ResultFiles.Read(work[folder]))
                .SelectMany(cell => cell.Runs)
                .Select(run => (run.Key, run.Repeat, run.RelativeMse)),
        ];
}
