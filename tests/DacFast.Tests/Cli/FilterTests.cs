using System.Globalization;
using System.Text.RegularExpressions;
using DacFast.Harness.Runs;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

public sealed class FilterTests : IDisposable
{
    private const string Run = "filter {y.csv} --model chain --particles 50 --out {out}";
    private readonly Workspace work = new();

    public FilterTests() => work.Must("simulate --model chain --dim 6 --steps 8 --out {y.csv} --truth {x.csv}");

    public void Dispose() => work.Dispose();

    [Fact]
    public void TheTablesHoldTheLibrarysNumbersExactly()
    {
        work.Must($"{Run} --filter guided --seed 5 --quantiles 0.5 --save-particles");
        Track track = Fixtures.Run(
            "guided",
            BuiltInModels.Chain(6),
            Fixtures.Data(BuiltInModels.Chain(6), 8),
            new() { Particles = 50, Seed = 5 }
        );
        Assert.Equal(track.Means, Table("out/mean.csv").Select(row => row[1..]));
        Assert.Equal(track.Variances, Table("out/variance.csv").Select(row => row[1..]));
        Assert.Equal(track.LogLikelihood, (double)work.Json("out/summary.json")["logLikelihood"]);
        Assert.StartsWith("weight,y1,", work.Read("out/particles.csv"));
        Assert.Equal(track.Means[^1][0], Table("out/particles.csv").Sum(row => row[0] * row[1]), 1e-9);
        Assert.Contains(Table("out/quantile-0.5.csv")[^1][1], Table("out/particles.csv").Select(row => row[1]));

        work.Must(Run);
        Assert.Equal(
            ["mean.csv", "report.html", "summary.json", "variance.csv"],
            Directory.GetFileSystemEntries(work["out"]).Select(Path.GetFileName).Order()
        );
    }

    [Theory]
    [InlineData("--filter dac-lokal", "did you mean 'dac-local'")]
    [InlineData("--partcles 5", "did you mean '--particles'")]
    [InlineData("--ess-target 0", "ess-target")]
    [InlineData("--filter dac-light --permutations 51", "permutations")]
    [InlineData("--resampler best", "stratified")]
    [InlineData("--set rho=1", "unknown parameter 'rho'")]
    [InlineData("--set tau=-1", "tau")]
    [InlineData("--dim 7", "6 columns")]
    [InlineData("--threads 0", "threads")]
    [InlineData("--quantiles 2", "quantile")]
    [InlineData("--filter exact --save-particles", "no particles")]
    public void AnImpossibleOptionIsRefusedInOneLine(string flags, string words)
    {
        work.Refuses($"{Run} {flags}", words);
        Assert.False(Directory.Exists(work["out"]));
    }

    [Theory]
    [InlineData("filter {y.csv} --model lattice", "2x3")]
    [InlineData("filter {y.csv} --model lattice --dim 2x3 --filter stpf", "dac-local")]
    [InlineData("filter {y.csv} --model lorenz96 --filter exact", "linear Gaussian")]
    [InlineData("filter {y.csv} --model lorenz96 --set q=0 --correction no", "noise above zero")]
    [InlineData("filter {y.csv} --model chain --particles 1", "particles")]
    [InlineData("filter {y.csv} --model chain --particles 2000000000", "GB of memory")]
    [InlineData("filter {y.csv} --model chian", "did you mean 'chain'")]
    [InlineData("filter {absent.csv} --model chain", "no such file")]
    [InlineData("filter {y.csv}", "--model")]
    [InlineData("filter --model chain", "DATA")]
    [InlineData("filtre", "did you mean 'filter'")]
    [InlineData("compare --shard 4/3", "K/OF")]
    public void BadUsageIsRefusedInOneLine(string command, string words) => work.Refuses(command, words);

    [Fact]
    public void AFailedRunNamesItsStepKeepsTheStepsBeforeAndSparesEarlierResults()
    {
        work.Must(Run);
        string before = work.Read("out/mean.csv");
        work.Write("y.csv", "a,b\n1,2\n2,1\n1e200,0\n1,1\n");
        Outcome outcome = work.Call(Run);
        Assert.Equal(3, outcome.Status);
        Assert.Contains("step 3", outcome.Error);
        Assert.Equal(2, Table("out/partial/mean.csv").Length);
        Assert.Equal(before, work.Read("out/mean.csv"));
    }

    [Fact]
    public void ACollapseIsWarnedOfWithARemedy()
    {
        work.Must("simulate --model lattice --dim 8x8 --steps 4 --out {l.csv}");
        Assert.Matches(
            "collapsed.*dac-local",
            work.Must("filter {l.csv} --model lattice --filter bootstrap --particles 200 --out {out}").Error
        );
    }

    [Fact]
    public void AnOutlierThatNoPreviousParticleFitsIsWarnedOf()
    {
        work.Write("y.csv", "a\n0\n1\n90\n2\n");
        const string Ring = "filter {y.csv} --model ring --out {out}";
        Assert.Matches("dac-tree collapsed.*outlier", work.Must($"{Ring} --correction no").Error);
        Assert.Matches("step 3 .*outlier", work.Must(Ring).Error);
    }

    [Fact]
    public void ADimensionThatIsGuessedIsSaidOrRefused()
    {
        work.Write("y.csv", "a,b,c\n0,1,0\n1,0,1\n");
        Assert.Contains("taken as 12", work.Must("filter {y.csv} --model wells --set k=4 --out {out}").Error);
        work.Refuses("filter {y.csv} --model heat --out {out}", "give --dim");
    }

    [Fact]
    public void UsersNamesStayText()
    {
        work.Write("y.csv", "time,<script>,\"=cmd,\"\"x\"\"\"\n<b>1,1,2\n<b>2,3,4\n");
        work.Must(Run);
        Assert.StartsWith("time,<script>,\"'=cmd,\"\"x\"\"\"\n", work.Read("out/mean.csv"));
        Assert.Contains("&lt;script&gt;", work.Read("out/report.html"));
        Assert.All(["<script>", "<b>"], markup => Assert.DoesNotContain(markup, work.Read("out/report.html")));
    }

    [Fact]
    public void ACheckpointResumesOnlyWholeAndForItsOwnRun()
    {
        work.Must(Run.Replace("{out}", "{whole}", StringComparison.Ordinal));
        Interrupt();
        string path = work["out/partial/checkpoint.bin"];
        byte[] good = File.ReadAllBytes(path);
        byte[] mean = File.ReadAllBytes(work["out/partial/mean.csv"]);
        work.Refuses($"{Run} --seed 2", "other settings", "seed");
        work.Refuses(Run.Replace("y.csv", "x.csv", StringComparison.Ordinal), "other data");
        foreach (
            (byte[] bytes, string reason) in new[]
            {
                (good[..^9], "damaged"),
                ([.. good[..900], (byte)~good[900], .. good[901..]], "checksum"),
                ([.. good[..8], 9, .. good[9..]], "format version 9"),
            }
        )
        {
            File.WriteAllBytes(path, bytes);
            work.Refuses(Run, reason, "--restart");
        }

        File.WriteAllBytes(path, good);
        File.WriteAllBytes(work["out/partial/mean.csv"], mean[..^3]);
        work.Refuses(Run, "mean.csv", "damaged");
        File.WriteAllBytes(work["out/partial/mean.csv"], [.. mean, .. "4,0.12"u8]);
        Assert.Contains("resuming after step 3", work.Must(Run).Error);
        Assert.Equal(work.Read("whole/mean.csv"), work.Read("out/mean.csv"));

        Interrupt();
        work.Must($"{Run} --seed 2 --restart");
        Assert.NotEqual(work.Read("whole/mean.csv"), work.Read("out/mean.csv"));
    }

    [Fact]
    public void AWriteThatFailsLeavesTheLastGoodFile()
    {
        Files.WriteAtomically(work["file"], "good");
        Assert.Throws<IOException>(() => Files.WriteAtomically(work["file"], stream =>
            {
                stream.Write(new byte[100_000]);
                throw new IOException("No space left on device");
            }));
        Assert.Equal("good", work.Read("file"));
        Assert.Empty(Directory.GetFiles(work[""], "*.tmp"));
    }

    [Theory]
    [InlineData("python", "/usr/bin/python3")]
    [InlineData("r", "Rscript")]
    public void TheWalkThroughRunsAsWritten(string language, string program)
    {
        string page = File.ReadAllText(Path.Combine(Workspace.Repository, "docs/walkthrough.md"));
        string Block(string kind) => Regex.Match(page, $"```{kind}\n(.*?)```", RegexOptions.Singleline).Groups[1].Value;
        Assert.EndsWith(
            Block("toml"),
            File.ReadAllText(Path.Combine(Workspace.Repository, "docs/examples/stations/model.toml"))
        );
        foreach (Match command in Regex.Matches(page, "```sh\ntools/dacfast(.*)\n"))
        {
            string line = command
                .Groups[1]
                .Value.Replace(" docs/", $" {Workspace.Repository}/docs/", StringComparison.Ordinal);
            work.Must(Regex.Replace(line, @"(?<=--out )\S+|fitted/model\.toml", "{$0}"));
        }

        Assert.Contains("\"converged\": true", work.Read("fitted/summary.json"));
        Assert.DoesNotContain("forecast", work.Read("stations/summary.json"));
        Assert.Equal(1 + (60 * 20), work.Read("smoothed/draws.csv").TrimEnd().Split('\n').Length);
        Assert.Equal(1 + 7, work.Read("ahead/readings-quantile-0.95.csv").TrimEnd().Split('\n').Length);
        Assert.Contains("longitude", work.Read("stations/report.html"));
        string[] last = work.Read("stations/mean.csv").TrimEnd().Split('\n')[60].Split(',');

        Assert.SkipUnless(
            language == "r"
                ? Workspace.HasProgram(program)
                : File.Exists(program) && work.Execute(program, "-c", "import pandas").Status == 0,
            $"{language} with its packages is not installed"
        );
        Assert.Contains(last[2][..4], work.Execute(program, work.Write("script", Block(language))).Output);
    }

    /// <summary>Leaves what a signal after the third step would.</summary>
    private void Interrupt()
    {
        int steps = 0;
        using Series data = Series.Open(work["y.csv"], new());
        var job = new FilterJob(
            data,
            ModelCatalogue.Load("chain", null, [], data, new()),
            "dac-local",
            new() { Particles = 50 },
            work["out"]
        );
        using var run = new FilterRun(
            job,
            new() { Progress = (_, done, _) => steps = done, Signal = () => steps == 3 ? 15 : 0 },
            (_, _, _) => ""
        );
        Assert.Null(run.Run());
    }

    private double[][] Table(string name) =>
        [
            .. File.ReadLines(work[name])
                .Skip(1)
                .Select(line =>
                    line.Split(',').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray()
                ),
        ];
}
