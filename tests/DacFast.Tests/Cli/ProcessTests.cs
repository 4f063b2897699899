using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

/// <summary>What only a real process shows: kills, signals, pipes, memory and MPI.</summary>
public sealed class ProcessTests : IDisposable
{
    private const string Long =
        "filter {y.csv} --model chain --particles 1000 --threads 1 --quantiles 0.5 --checkpoint-every 0.01";
    private readonly Workspace work = new();

    public void Dispose() => work.Dispose();

    [Fact]
    public void ARunKilledAtRandomMomentsResumesToTheSameBytes()
    {
        Unbroken();
        var random = new RandomSource(1);
        for (int kill = 0; kill < 6; kill++)
        {
            using Process process = StartAndAwaitRows($"{Long} --out {{out}}");
            Thread.Sleep(random.NextIndex(40));
            process.Kill();
            process.WaitForExit();
        }

        Assert.Contains("resuming", Finish($"{Long} --out {{out}}").Error);
    }

    [Theory]
    [InlineData("TERM", 143)]
    [InlineData("USR1", 138)]
    [InlineData("INT", 130)]
    public void ASignalSavesACheckpoint(string signal, int status)
    {
        Unbroken();
        string command = $"{Long.Replace("0.01", "1000", StringComparison.Ordinal)} --out {{out}}";
        using Process process = StartAndAwaitRows(command);
        work.Execute("sh", "-c", $"kill -{signal} {process.Id}");
        process.WaitForExit();
        Assert.Equal(status, process.ExitCode);
        Assert.Contains("resuming", Finish(command).Error);
    }

    [Fact]
    public void DataCanComeThroughAPipe()
    {
        Outcome outcome = work.Execute(
            "sh",
            "-c",
            "\"$0\" simulate --model ring --dim 3 --steps 4 --out - | \"$0\" filter - --model ring --out out",
            Workspace.Binary
        );
        Assert.Equal((0, 4), (outcome.Status, (int)work.Json("out/summary.json")["steps"]));
    }

    [Theory]
    [InlineData("lattice", "4x4", "dac-adaptive", 10_000, 400)]
    [InlineData("chain", "2048", "dac-adaptive", 1000, 400)]
    [InlineData("chain", "100000", "dac-local", 200, 1500)]
    [InlineData("lattice", "256x256", "dac-local", 200, 1500)]
    public void LargeRunsFitTheirMemory(string model, string dim, string filter, int particles, int megabytes)
    {
        work.Must($"simulate --model {model} --dim {dim} --steps 2 --out {{y.csv}}");
        Assert.Equal(
            0,
            work.Execute(
                Workspace.Binary,
                work.Words(
                    $"filter {{y.csv}} --model {model} --filter {filter} --particles {particles} --threads 2 "
                        + $"--out {{out}}"
                )
            ).Status
        );
        Assert.InRange((long)work.Json("out/summary.json")["peakMemoryBytes"][0], 1, megabytes * 1_000_000L);
    }

    [Theory]
    [InlineData("chain --dim 8 --filter dac-local --particles 100000")]
    [InlineData("lattice --dim 64x64 --filter dac-local --particles 500")]
    [InlineData("ring --set rho=0.95 --dim 600 --filter dac-local --particles 100")]
    [InlineData("chain --dim 4000 --filter dac-adaptive --particles 200")]
    [InlineData("chain --dim 8 --filter dac-light --particles 10000")]
    [InlineData("chain --dim 4 --filter dac-full --particles 2000")]
    [InlineData("chain --dim 1000 --filter dac-linear --particles 1000")]
    [InlineData("chain --dim 20000 --filter nsmc --particles 10")]
    [InlineData("chain --dim 300 --filter stpf --particles 300")]
    [InlineData("chain --dim 2 --filter bootstrap --particles 2000000")]
    [InlineData("lattice --dim 96x96 --filter guided --particles 100")]
    [InlineData("chain --dim 1000 --filter marginal --proposal adapted --particles 1500")]
    [InlineData("chain --dim 50000 --filter block --particles 10")]
    [InlineData("lattice --dim 45x45 --filter enkf --particles 100")]
    [InlineData("lattice --dim 64x64 --filter letkf --particles 50")]
    [InlineData("chain --dim 20 --filter letkf --particles 100000")]
    [InlineData("chain --dim 1500 --filter exact --particles 10")]
    [InlineData("lattice --dim 20x20 --filter exact --particles 10000")]
    public void ADryRunsMemoryIsNearTheMeasuredPeak(string settings)
    {
        // Without a linker the program runs under the JIT, whose own memory is no part of an estimate. So a tiny run's
        // excess over its estimate is taken off.
        double Excess(string flags, out double estimate)
        {
            work.Must(
                $"simulate --model {flags[..flags.IndexOf(" --filter", StringComparison.Ordinal)]} --steps 2 --out "
                    + $"{{y.csv}}"
            );
            string plan = work.Must($"compare --model {flags} --steps 2 --threads 2 --dry-run").Output;
            estimate =
                1e6
                * double.Parse(Regex.Match(plan, @"(\S+) MB of memory").Groups[1].Value, CultureInfo.InvariantCulture);
            Assert.Equal(
                0,
                work.Execute(
                    Workspace.Binary,
                    work.Words($"filter {{y.csv}} --model {flags} --threads 2 --out {{out}}")
                ).Status
            );
            return (long)work.Json("out/summary.json")["peakMemoryBytes"][0] - estimate;
        }

        double excess =
            Excess(settings, out double estimate) - Excess("chain --dim 2 --filter guided --particles 10", out _);
        Assert.InRange(1 + (excess / estimate), 0.5, 1.6);
    }

    [Theory]
    [InlineData("prlimit --as=8000000000", "chain --dim 32 --particles 20000000")]
    [InlineData("env DOTNET_GCHeapHardLimit=20000000", "ring --set rho=0.999 --dim 9000")]
    [InlineData(
        "env SLURM_STEP_NUM_TASKS=100000 SLURM_STEP_TASKS_PER_NODE=100000",
        "chain --dim 32 --particles 2000000"
    )]
    public void ALimitOnMemoryIsHeededBeforeAnythingIsBuilt(string prefix, string settings)
    {
        string[] command =
        [
            .. prefix.Split(' '),
            Workspace.Binary,
            .. work.Words($"filter {{y.csv}} --model {settings} --filter bootstrap --out {{out}}"),
        ];
        work.Write(
            "y.csv",
            string.Join(
                ',',
                new double[int.Parse(Regex.Match(settings, @"dim (\d+)").Groups[1].Value, CultureInfo.InvariantCulture)]
            )
        );
        Outcome outcome = work.Execute(command[0], command[1..]);
        Assert.Equal(2, outcome.Status);
        Assert.Contains("GB of memory", outcome.Error);
    }

    [Fact]
    public void ALimitOnFileSizeIsNamedAndLosesNoEarlierResults()
    {
        work.Must("simulate --model chain --dim 8 --steps 300 --out {y.csv}");
        string[] command = work.Words("filter {y.csv} --model chain --filter exact --out {out}");
        Assert.Equal(0, work.Execute(Workspace.Binary, command).Status);
        string before = work.Read("out/mean.csv");

        // The JIT maps its code through a file, which the limit would hit first.
        Outcome outcome = work.Execute(
            "env",
            ["DOTNET_EnableWriteXorExecute=0", "prlimit", "--fsize=20000", Workspace.Binary, .. command]
        );
        Assert.Equal(3, outcome.Status);
        Assert.Contains("ulimit -f", outcome.Error);
        Assert.Equal(before, work.Read("out/mean.csv"));
    }

    [Fact]
    public void WithoutAnMpiLibraryTheErrorSaysSo()
    {
        Outcome outcome = work.Execute("env", "DACFAST_MPI_LIBRARY=libabsent.so", Workspace.Binary, "compare", "--mpi");
        Assert.Equal(2, outcome.Status);
        Assert.Contains("no MPI library", outcome.Error);
    }

    [Theory]
    [InlineData("lattice --dim 5x7 --filter dac-local --save-particles")]
    [InlineData("lattice --dim 5x7 --filter dac-adaptive --save-particles")]
    public void UnderMpiAFilterGivesTheSameBytes(string settings)
    {
        work.Must("simulate --model lattice --dim 5x7 --steps 4 --out {y.csv}");
        string command = $"filter {{y.csv}} --model {settings} --particles 150 --threads 1";
        Assert.Equal(0, work.Execute(Workspace.Binary, work.Words($"{command} --out {{one}}")).Status);
        Assert.Equal(0, Mpi(3, $"{command} --out {{three}}").Status);
        Assert.All(["mean.csv", "variance.csv", "particles.csv"], file =>
            Assert.Equal(work.Read($"one/{file}"), work.Read($"three/{file}"))
        );
    }

    [Fact]
    public void UnderMpiACheckpointOfOneProcessResumes()
    {
        Assert.SkipUnless(Workspace.HasProgram("mpirun"), "MPI is not installed");
        Unbroken();
        using (Process process = StartAndAwaitRows($"{Long} --out {{out}}"))
        {
            work.Execute("sh", "-c", $"kill {process.Id}");
            process.WaitForExit();
        }

        Assert.Contains("resuming", Mpi(2, $"{Long} --out {{out}}").Error);
        Assert.Equal(work.Read("whole/mean.csv"), work.Read("out/mean.csv"));
    }

    [Fact]
    public void UnderMpiAStudyIsSharedOut()
    {
        Assert.Equal(
            0,
            Mpi(2, "compare --dim 4 --particles 30 --filter guided --steps 2 --repeats 6 --out {out}").Status
        );
        Assert.Equal(
            [3, 3],
            Directory.GetFiles(work["out"], "results*.jsonl").Select(path => File.ReadLines(path).Count())
        );
    }

    [Fact]
    public void UnderMpiOneRanksFailureEndsTheJobWithItsMessage()
    {
        // The weights vanish in the last leaf, which belongs to the last rank.
        work.Write("y.csv", "1,1,1,1\n1,1,1,1e200\n1,1,1,1\n");
        Outcome outcome = Mpi(2, "filter {y.csv} --model chain --filter dac-adaptive --particles 50 --out {out}");
        Assert.Equal(3, outcome.Status);
        Assert.Matches("rank 1.*step 2", outcome.Error);
        Assert.Equal(2, File.ReadLines(work["out/partial/mean.csv"]).Count());
    }

    private Outcome Mpi(int ranks, string command)
    {
        Assert.SkipUnless(Workspace.HasProgram("mpirun"), "MPI is not installed");

        // Open MPI reads these settings, which keep it on this machine; other launchers ignore them.
        return work.Execute(
            "env",
            [
                "OMPI_ALLOW_RUN_AS_ROOT=1",
                "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
                "OMPI_MCA_rmaps_base_oversubscribe=1",
                "OMPI_MCA_btl=self,vader",
                "OMPI_MCA_oob_tcp_if_include=lo",
                "mpirun",
                "-np",
                $"{ranks}",
                Workspace.Binary,
                .. work.Words(command),
                "--mpi",
            ]
        );
    }

    private void Unbroken()
    {
        work.Must("simulate --model chain --dim 24 --steps 400 --out {y.csv}");
        Assert.Equal(0, work.Execute(Workspace.Binary, work.Words($"{Long} --out {{whole}}")).Status);
    }

    /// <summary>Returns once the run has written rows of its own.</summary>
    private Process StartAndAwaitRows(string command)
    {
        long Length() => new FileInfo(work["out/partial/mean.csv"]) is { Exists: true } file ? file.Length : 0;
        long before = Length();

        // A process started in the background by a shell would inherit an ignored SIGINT.
        Process process = work.Start("env", ["--default-signal=INT", Workspace.Binary, .. work.Words(command)]);
        while (Length() <= before + 2000 && !process.HasExited)
            Thread.Sleep(2);
        return process;
    }

    private Outcome Finish(string command)
    {
        Outcome outcome = work.Execute(Workspace.Binary, work.Words(command));
        Assert.True(outcome.Status == 0, outcome.Error);
        Assert.All(["mean.csv", "variance.csv", "quantile-0.5.csv"], file =>
            Assert.Equal(work.Read($"whole/{file}"), work.Read($"out/{file}"))
        );
        Assert.Equal(
            work.Json("whole/summary.json")["levels"].ToJsonString(),
            work.Json("out/summary.json")["levels"].ToJsonString()
        );
        return outcome;
    }
}
