using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

/// <summary>No command loses a file that is not its own, or hides what it knows of a run.</summary>
public sealed class SafetyTests : IDisposable
{
    private const string Model =
        "[transition]\nmatrix = 1\ncovariance = 1\n[observation]\ncovariance = 1\n[initial]\ncovariance = 1\n";
    private const string Run = "filter {y.csv} --model {m.toml} --particles 50 --out {out}";
    private const string Study = "compare --dim 2 --particles 20 --filter guided --steps 2 --repeats 2 --out {out}";

    private readonly Workspace work = new();

    public SafetyTests()
    {
        work.Write("y.csv", "a,b\n1,2\n3,4\n2,2\n");
        work.Write("m.toml", Model);
        Directory.CreateDirectory(work["out/partial"]);
        Directory.CreateDirectory(work["out/figures"]);
    }

    public void Dispose() => work.Dispose();

    [Theory]
    [InlineData(Run, "mean.csv")]
    [InlineData(Run, "summary.json")]
    [InlineData(Run, "report.html")]
    [InlineData(Run, "partial/variance.csv")]
    [InlineData(Run + " --restart", "partial/checkpoint.bin")]
    [InlineData(Run + " --save-particles", "particles.csv")]
    [InlineData(Study, "summary.csv")]
    [InlineData(Study, "report.html")]
    [InlineData(Study, "benchmark.json")]
    [InlineData(Study, "study.json")]
    [InlineData(Study, "skipped.jsonl")]
    [InlineData(Study, "figures/chain-d-2-wasserstein-1.svg")]
    public void SomeoneElsesFileIsNeverReplaced(string command, string name)
    {
        work.Write($"out/{name}", "{\"mine\": 1}");
        work.Refuses(command, "out");
        Assert.Equal("{\"mine\": 1}", work.Read($"out/{name}"));
    }

    [Fact]
    public void OnlyAnEarlierRunsOwnFilesAreRemoved()
    {
        string[] others =
        [
            "particles.csv",
            "quantile-0.9.csv",
            "partial/quantile-0.1.csv",
            "partial/notes.tmp",
            ".lock",
        ];
        Array.ForEach(others, name => work.Write($"out/{name}", "mine"));
        work.Must($"{Run} --quantiles 0.5");
        work.Must(Run);
        Assert.All(others, name => Assert.Equal("mine", work.Read($"out/{name}")));
        Assert.False(File.Exists(work["out/quantile-0.5.csv"]));
        File.AppendAllText(work["out/mean.csv"], "4,1,1\n");
        work.Refuses(Run, "mean.csv", "changed");
    }

    [Fact]
    public void AnInputIsNeverReplacedEvenThroughALink()
    {
        work.Must(Run);
        File.CreateSymbolicLink(work["link.csv"], work["out/mean.csv"]);
        work.Refuses("filter {link.csv} --model {m.toml} --out {out}", "link.csv", "reads");
        work.Write("start.csv", "1\n2\n");
        work.Write("m.toml", Model + "mean = \"start.csv\"");
        work.Refuses("simulate --model {m.toml} --out {z.csv} --truth {start.csv}", "start.csv", "reads");
        work.Refuses("simulate --model {m.toml} --out {m.toml}", "m.toml", "reads");
        work.Must("simulate --model {m.toml} --out {y.csv}");
    }

    [Fact]
    public void AStudysReportDoesNotReplaceAFilters()
    {
        work.Must(Run);
        work.Must(Study.Replace("{out}", "{study}", StringComparison.Ordinal));
        work.Refuses("report {study} --out {out}", "filtering run");
    }

    [Theory]
    [InlineData("fsync:error=EIO:when=7", "Input/output error")]
    [InlineData("rename:signal=KILL:error=EIO:when=9", "")]
    public void AFailedSyncOrAKillWhileFilesMoveLosesNothing(string fault, string message)
    {
        Assert.SkipUnless(
            Workspace.HasProgram("strace") && work.Execute("strace", "-o", "trace", "true").Status == 0,
            "strace is not usable"
        );
        string[] command = [Workspace.Binary, .. work.Words($"{Run} --checkpoint-every 0")];
        Assert.Equal(0, work.Execute(command[0], command[1..]).Status);
        string means = work.Read("out/mean.csv");
        Outcome outcome = work.Execute("strace", ["-o", "trace", "-e", $"inject={fault}", .. command]);
        Assert.NotEqual(0, outcome.Status);
        Assert.Contains(message, outcome.Error);
        outcome = work.Execute(command[0], command[1..]);
        Assert.Equal(
            (0, message.Length > 0),
            (outcome.Status, outcome.Error.Contains("resuming after step 1", StringComparison.Ordinal))
        );
        Assert.Equal(means, work.Read("out/mean.csv"));
    }

    [Fact]
    public void WarningsAboutTheInputAreInTheSummaryAndTheReports()
    {
        work.Write("y.csv", "t,a,b\n1,1,2\n2,3,4\n4,2,2\n");
        work.Must(Run);
        work.Must("compare {y.csv} --model {m.toml} --filter guided --repeats 1 --out {study}");
        Assert.All(["out/summary.json", "out/report.html", "study/report.html"], file =>
            Assert.Contains("skip 1 step", work.Read(file))
        );
    }

    [Theory]
    [InlineData("dac-adaptive", "collapsed")]
    [InlineData("dac-light", "collapsed")]
    [InlineData("dac-local --correction no", "collapsed")]
    [InlineData("dac-local", "step 12 .*outlier")]
    public void OneGrossOutlierAmongManyReadingsIsWarnedOf(string filter, string warning)
    {
        double[][] data = Fixtures.Data(BuiltInModels.Ring(40), 20);
        data[11][7] += 80;
        work.Write("y.csv", string.Join('\n', data.Select(row => string.Join(',', row))));
        work.Write("m.toml", Model);
        Assert.Matches(
            warning,
            work.Must($"filter {{y.csv}} --model {{m.toml}} --filter {filter} --particles 300 --out {{out}}").Error
        );
    }

    [Fact]
    public void AStudySaysWhenRunsAreMissing()
    {
        work.Must($"{Study} --shard 1/2 --no-report");
        Assert.Contains("1 of the study's 2 runs are missing", work.Must("report {out}").Error);
        Assert.Contains("runs are missing", work.Read("out/report.html"));
    }

    [Fact]
    public void AnInfiniteScoreIsAFailedRun()
    {
        work.Write("y.csv", "a\n1\n1e155\n");
        work.Write("m.toml", Model.Replace("covariance = 1\n", "covariance = 1e10\n", StringComparison.Ordinal));
        Outcome outcome = work.Call(
            "compare {y.csv} --model {m.toml} --filter bootstrap,exact --particles 20 --repeats 1 --out {out}"
        );
        Assert.Equal(0, outcome.Status);
        Assert.Contains("too large for a number", outcome.Error);
    }

    [Fact]
    public void ModelFilesOfOneNameHaveDifferentNamesInExports()
    {
        foreach (string folder in new[] { "a", "b" })
        {
            Directory.CreateDirectory(work[folder]);
            work.Write($"{folder}/model.toml", $"{Model}# {folder}\n");
        }

        work.Write("study.toml", "grid = [{ model = \"a/model.toml\" }, { model = \"b/model.toml\" }]");
        work.Must($"{Study} --study {{study.toml}}");
        Assert.Equal(4, work.Json("out/benchmark.json").AsArray().DistinctBy(entry => (string)entry["name"]).Count());
        Assert.Contains("b/model.toml", work.Read("out/bencher.json"));
    }
}
