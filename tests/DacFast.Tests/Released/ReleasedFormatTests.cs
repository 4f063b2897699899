using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using CommunityToolkit.HighPerformance;
using DacFast.Harness;
using DacFast.Harness.Results;
using DacFast.Tests.Support;

namespace DacFast.Tests.Released;

/// <summary>
/// What format version 1 wrote must open for ever. <c>make-fixtures</c> made the files with that release.
/// </summary>
public sealed class ReleasedFormatTests : IDisposable
{
    private static readonly string Stored = Path.Combine(Workspace.Repository, "tests/DacFast.Tests/Released/1");

    private readonly Workspace work = new();

    public ReleasedFormatTests()
    {
        foreach (string file in Directory.GetFiles(Stored, "*", SearchOption.AllDirectories))
        {
            string copy = work[Path.GetRelativePath(Stored, file)];
            Directory.CreateDirectory(Path.GetDirectoryName(copy));
            File.Copy(file, copy);
        }
    }

    public static TheoryData<string> Runs => [.. File.ReadLines(Path.Combine(Stored, "runs.txt"))];

    public void Dispose() => work.Dispose();

    [Theory]
    [MemberData(nameof(Runs))]
    public void ACheckpointResumesToWhatItsReleaseWouldHaveGiven(string run)
    {
        string[] words = run.Split(' ', 3);
        string name = words[0];
        int step = int.Parse(words[1], CultureInfo.InvariantCulture);
        Assert.Contains(
            $"resuming after step {step} ",
            work.Must($"{Command(words[2])} --out {{stopped/{name}}}").Error
        );

        double[][] variances = Table($"whole/{name}/variance.csv");
        double[][] expected = Table($"whole/{name}/mean.csv");
        double[][] means = Table($"stopped/{name}/mean.csv");
        Assert.Equal(expected[..step], means[..step]);
        Assert.Equal(expected.Length, means.Length);

        // Another instruction set may draw other numbers, and block now reports the mean of its resampled particles.
        JsonNode whole = work.Json($"whole/{name}/summary.json");
        bool sameDraws = (string)whole["instructionSet"] == Machine.InstructionSet;
        double deviations =
            name.StartsWith("kalman", StringComparison.Ordinal) || (sameDraws && name != "block") ? 1e-9 : 2;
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

    [Fact]
    public void ResultsAreKnownAsOursAndReplaced()
    {
        work.Must($"{Command("stations.csv --model stations.toml")} --particles 20 --out {{whole/dac-local}}");
        Assert.Equal(
            ["mean.csv", "report.html", "summary.json", "variance.csv"],
            Directory.GetFileSystemEntries(work["whole/dac-local"]).Select(Path.GetFileName).Order()
        );
    }

    [Fact]
    public void AHalfFinishedStudyIsReportedAsSuchAndCompleted()
    {
        Assert.Contains("shard 2", work.Must("report {stopped/study}").Error);
        string before = work.Read("stopped/study/results-1-of-2.jsonl");
        Assert.DoesNotContain("missing", work.Must("compare --study {study.toml} --out {stopped/study}").Error);
        Assert.Equal(before, work.Read("stopped/study/results-1-of-2.jsonl"));
        Assert.Equal(RunsIn("whole/study"), RunsIn("stopped/study"));
    }

    [Fact]
    public void AFinishedStudyIsReportedAndJudged()
    {
        string before = work.Read("whole/study/summary.csv");
        work.Must("report {whole/study}");
        Assert.Equal(before, work.Read("whole/study/summary.csv"));
        Assert.Contains("no regressions", work.Must("regress {whole/study} {whole/study}").Output);
    }

    private static string Command(string flags) => "filter " + Regex.Replace(flags, @"\S+\.(csv|toml)", "{$0}");

    private (string, int, ulong?)[] RunsIn(string folder) =>
        [.. ResultFiles.Read(work[folder]).Select(run => (run.Cell, run.Repeat, run.Seed)).Order()];

    private double[][] Table(string name) =>
        [
            .. File.ReadLines(work[name])
                .Skip(1)
                .Select(line =>
                    line.Split(',').Skip(1).Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray()
                ),
        ];
}
