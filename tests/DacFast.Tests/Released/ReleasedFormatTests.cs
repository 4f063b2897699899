using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using DacFast.Harness;
using DacFast.Harness.Results;
using DacFast.IO.Data;
using DacFast.Tests.Support;

namespace DacFast.Tests.Released;

/// <summary>
/// What a release wrote must open for ever. <c>make-fixtures</c> made each folder's files with the release whose
/// checkpoint format names the folder.
/// </summary>
public sealed class ReleasedFormatTests : IDisposable
{
    private static readonly string Stored = Path.Combine(Workspace.Repository, "tests/DacFast.Tests/Released");

    private readonly Workspace work = new();

    public static TheoryData<int, string> Runs(bool fits) =>
        [
            .. from format in new[] { 1, 3 }
            from run in File.ReadLines($"{Stored}/{format}/runs.txt")
            where run.StartsWith("fit", StringComparison.Ordinal) == fits
            select (format, run),
        ];

    public void Dispose() => work.Dispose();

    [Theory]
    [MemberData(nameof(Runs), false)]
    public void ACheckpointResumesToWhatItsReleaseWouldHaveGiven(int format, string run)
    {
        string[] words = run.Split(' ', 3);
        string name = words[0];
        int step = int.Parse(words[1], CultureInfo.InvariantCulture);
        Copy(format, name);
        if (run.Contains("netcdf", StringComparison.Ordinal))
            Workspace.SkipWithoutNetCdf();
        Assert.Contains($"resuming after step {step} ", Run(words[2], $"stopped/{name}").Error);

        double[][] variances = Table($"whole/{name}", "variance");
        double[][] expected = Table($"whole/{name}", "mean");
        double[][] means = Table($"stopped/{name}", "mean");
        if (!run.Contains("--ahead", StringComparison.Ordinal))
            Assert.Equal(expected[..step], means[..step]);
        Assert.Equal(expected.Length, means.Length);

        // Another instruction set may draw other numbers. The first release's block gave a mean before resampling.
        JsonNode whole = work.Json($"whole/{name}/summary.json");
        bool sameDraws = (string)whole["instructionSet"] == Machine.InstructionSet;
        bool isKalman = name.StartsWith("kalman", StringComparison.Ordinal);
        double deviations = isKalman || (sameDraws && (format, name) != (1, "block")) ? 1e-9 : 2;
        foreach ((double[] row, double[] old, double[] variance) in means.Zip(expected, variances))
            Assert.All(row.Zip(old, variance), cell =>
                Assert.Equal(cell.Second, cell.First, deviations * Math.Sqrt(cell.Third))
            );
        Assert.Equal(
            (double)whole["logLikelihood"],
            (double)work.Json($"stopped/{name}/summary.json")["logLikelihood"],
            sameDraws ? 1e-9 : 5
        );
    }

    [Theory]
    [MemberData(nameof(Runs), true)]
    public void AStoppedFitResumesAndAFittedModelGivesItsLikelihood(int format, string run)
    {
        string[] words = run.Split(' ', 3);
        string name = words[0];
        Copy(format, name);
        Assert.Contains("resuming the fit", Run(words[2], $"stopped/{name}").Error);

        JsonNode whole = work.Json($"whole/{name}/summary.json");
        JsonNode resumed = work.Json($"stopped/{name}/summary.json")["parameters"];
        bool isRandom = (string)whole["filter"] == "guided";
        foreach ((string parameter, JsonNode old) in whole["parameters"].AsObject())
            Assert.Equal(
                (double)old["estimate"],
                (double)resumed[parameter]["estimate"],
                (isRandom ? 1 : 0.01) * (double)old["standardError"]
            );

        string data = words[2].Split(' ')[1];
        Run($"filter {data} --model whole/{name}/model.toml --filter {whole["filter"]} --particles 100", "again");
        Assert.Equal(
            (double)whole["logLikelihood"],
            (double)work.Json("again/summary.json")["logLikelihood"],
            isRandom ? 5 : 1e-6
        );
    }

    [Theory]
    [InlineData(1, "dac-local")]
    [InlineData(3, "dac-local")]
    [InlineData(3, "kalman-netcdf")]
    [InlineData(3, "fit")]
    public void ResultsAreKnownAsOursAndReplaced(int format, string name)
    {
        Copy(format, name);
        Run("filter chain.csv --model chain --particles 20", $"whole/{name}");
        Assert.Equal(
            ["mean.csv", "report.html", "summary.json", "variance.csv"],
            Directory.GetFileSystemEntries(work[$"whole/{name}"]).Select(Path.GetFileName).Order()
        );
    }

    [Fact]
    public void AHalfFinishedStudyIsReportedAsSuchAndCompleted()
    {
        Copy(1, "study");
        Assert.Contains("shard 2", work.Must("report {stopped/study}").Error);
        string before = work.Read("stopped/study/results-1-of-2.jsonl");

        Assert.DoesNotContain("missing", work.Must("compare --study {study.toml} --out {stopped/study}").Error);
        Assert.Equal(before, work.Read("stopped/study/results-1-of-2.jsonl"));
        Assert.Equal(RunsIn("whole/study"), RunsIn("stopped/study"));
    }

    [Fact]
    public void AFinishedStudyIsReportedAndJudged()
    {
        Copy(1, "study");
        string before = work.Read("whole/study/summary.csv");
        work.Must("report {whole/study}");
        Assert.Equal(before, work.Read("whole/study/summary.csv"));
        Assert.Contains("no regressions", work.Must("regress {whole/study} {whole/study}").Output);
    }

    /// <summary>Copies a format's inputs, and one run's files.</summary>
    private void Copy(int format, string name)
    {
        string root = $"{Stored}/{format}";
        IEnumerable<string> results = new[] { "whole", "stopped" }.SelectMany(kind =>
            Directory.GetFiles($"{root}/{kind}/{name}", "*", SearchOption.AllDirectories)
        );
        foreach (string file in Directory.GetFiles(root).Concat(results))
        {
            string copy = work[Path.GetRelativePath(root, file)];
            Directory.CreateDirectory(Path.GetDirectoryName(copy));
            File.Copy(file, copy);
        }
    }

    private Outcome Run(string command, string folder) =>
        work.Must($"{Regex.Replace(command, @"\S+\.(csv|toml|nc)", "{$0}")} --out {{{folder}}}");

    private (string, int, ulong?)[] RunsIn(string folder) =>
        [.. ResultFiles.Read(work[folder]).Select(run => (run.Cell, run.Repeat, run.Seed)).Order()];

    private double[][] Table(string folder, string name)
    {
        if (File.Exists(work[$"{folder}/{name}.nc"]))
        {
            using Series series = Series.Open(work[$"{folder}/{name}.nc"], new());
            return [.. series.Steps().Select(step => step.Values.ToArray())];
        }

        return
        [
            .. File.ReadLines(work[$"{folder}/{name}.csv"])
                .Skip(1)
                .Select(line =>
                    line.Split(',').Skip(1).Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray()
                ),
        ];
    }
}
