using DacFast.Harness.Cluster;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

/// <summary>Slurm's variables, the scripts, process limits and other people's libraries.</summary>
public sealed class ClusterTests : IDisposable
{
    private readonly Workspace work = new();

    public void Dispose() => work.Dispose();

    [Theory]
    [InlineData("SLURM_TASKS_PER_NODE=2(x3),1 SLURM_NODEID=2", 2)]
    [InlineData("SLURM_TASKS_PER_NODE=2(x3),1 SLURM_NODEID=3", 1)]
    [InlineData("SLURM_TASKS_PER_NODE=1,4(x2)", 4)]
    [InlineData("SLURM_TASKS_PER_NODE=8 SLURM_STEP_TASKS_PER_NODE=3", 3)]
    [InlineData("SLURM_TASKS_PER_NODE=8 OMPI_COMM_WORLD_LOCAL_SIZE=5", 5)]
    [InlineData("SLURM_TASKS_PER_NODE=(x", 1)]
    public void TheTasksOnANodeAreCounted(string variables, int expected) =>
        Assert.Equal(expected, LaunchOf(variables).TasksOnNode);

    [Fact]
    public void ThreadsDefaultToTheCpusThatSlurmGave()
    {
        Assert.Equal(1, LaunchOf("SLURM_CPUS_PER_TASK=1").DefaultThreads(mpi: false));
        Assert.Equal(Environment.ProcessorCount, LaunchOf("SLURM_CPUS_PER_TASK=100000").DefaultThreads(mpi: false));
        Assert.Equal(1, LaunchOf("SLURM_CPUS_ON_NODE=8 SLURM_TASKS_PER_NODE=8(x2)").DefaultThreads(mpi: true));
    }

    [Fact]
    public void SeveralTasksWithoutMpiAreWarnedOf() =>
        Assert.Contains(
            "--mpi",
            work.Execute(
                "env",
                "SLURM_STEP_NUM_TASKS=4",
                Workspace.Binary,
                "simulate",
                "--model",
                "chain",
                "--out",
                "y.csv"
            ).Error
        );

    [Theory]
    [InlineData(new[] { 8, 0, 5, 4, 2 })]
    [InlineData(new[] { 7, 5, 6 })]
    public void EachTaskOfAnArrayHasItsOwnShardEvenWhenRequeued(int[] indices)
    {
        string[] array =
        [
            "DACFAST=echo",
            "SLURM_ARRAY_JOB_ID=9",
            "SLURM_ARRAY_TASK_STEP=2",
            $"SLURM_ARRAY_TASK_COUNT={indices.Length}",
            $"SLURM_ARRAY_TASK_MIN={indices.Min()}",
            $"SLURM_ARRAY_TASK_MAX={indices.Max()}",
        ];
        string Shard(int index) =>
            work.Execute("env", [.. array, $"SLURM_ARRAY_TASK_ID={index}", "bash", Tool("slurm/study.sbatch")])
                .Output.Split(' ')[2];
        string[] shards = [.. indices.Select(Shard)];
        Assert.Equal(indices.Select((_, k) => $"{k + 1}/{indices.Length}"), shards.Order());
        Assert.Equal(shards[1], Shard(indices[1]));
    }

    [Fact]
    public void TheLauncherFallsBackOnALowerLevelAndNeverAHigher()
    {
        Directory.CreateDirectory(work["bin"]);
        Directory.CreateDirectory(work["libexec/x86-64-v3"]);
        File.Copy(Tool("launcher.sh"), work["bin/dacfast"]);
        File.Copy(Tool("cpu-level.sh"), work["libexec/cpu-level.sh"]);
        File.CreateSymbolicLink(work["libexec/x86-64-v3/dacfast-static"], Workspace.Binary);
        int Status(string level) =>
            work.Execute(
                "env",
                $"DACFAST_LEVEL={level}",
                "DACFAST_LINK=static",
                "sh",
                "-c",
                "sed -i 's/^exec/unset DACFAST_LEVEL; exec/' bin/dacfast; sh bin/dacfast info"
            ).Status;
        Assert.Equal((0, 3), (Status("x86-64-v4"), Status("x86-64-v2")));
    }

    [Theory]
    [InlineData("Some other MPI", "ABI")]
    [InlineData("MPICH Version: 4.0", "MPI_THREAD_SINGLE")]
    public void AnMpiThatCannotServeIsRefused(string version, string cause)
    {
        Outcome outcome = work.Execute(
            "env",
            $"DACFAST_MPI_LIBRARY={FakeMpi(version, "")}",
            Workspace.Binary,
            "compare",
            "--mpi"
        );
        Assert.Equal(2, outcome.Status);
        Assert.Contains(cause, outcome.Error);
    }

    [Fact]
    public void ASignalDuringSetUpIsNotLostToMpisHandler()
    {
        string library = FakeMpi("MPICH Version: 4.0", "signal(SIGUSR1, SIG_IGN);");
        const string Script =
            "mkfifo m.toml; echo 1 >y.csv; \"$0\" filter y.csv --model m.toml --mpi --threads 1 & exec 3>m.toml; "
            + "kill -USR1 $!; wait $!";
        Assert.Equal(
            138,
            work.Execute("env", $"DACFAST_MPI_LIBRARY={library}", "sh", "-c", Script, Workspace.Binary).Status
        );
    }

    [Fact]
    public void APlugInHasALargeStackWhenTheLimitIsLifted()
    {
        Assert.SkipUnless(
            work.Execute("sh", "-c", "ulimit -s unlimited").Status == 0,
            "the stack's limit cannot be lifted"
        );
        string plugin = Compile(
            """
            #include <string.h>
            int dacfast_interface_version(void) { return 1; }
            int dacfast_dimension(int wanted) { return 64; }
            int dacfast_describe(void) { return 0; }
            int dacfast_advance(int step, int d, int count, const double *previous, double *next) {
                char large[16 << 20];
                memset(large, 0, sizeof large);
                memcpy(next, previous, 8L * d * count);
                return large[step];
            }
            """
        );
        string script =
            $"ulimit -s unlimited; \"$0\" compare --model {plugin} --filter bootstrap --particles 4000 --threads 2 "
            + "--steps 3 --repeats 1 --no-report";
        Assert.Equal(0, work.Execute("sh", "-c", script, Workspace.Binary).Status);
    }

    private static Launch LaunchOf(string variables) =>
        new(
            variables
                .Split(' ')
                .Select(pair => pair.Split('='))
                .ToDictionary(pair => pair[0], pair => pair[1])
                .GetValueOrDefault
        );

    private static string Tool(string name) => Path.Combine(Workspace.Repository, "tools", name);

    /// <summary>A library for one rank that grants no threads.</summary>
    private string FakeMpi(string version, string atStart) =>
        Compile(
            $$"""
            #include <signal.h>
            #include <string.h>
            int MPI_Get_library_version(char *text, int *length) { strcpy(text, "{{version}}"); return 0; }
            int MPI_Init_thread(void *a, void *b, int wanted, int *provided) { {{atStart}} return *provided = 0; }
            int MPI_Comm_rank(int world, int *rank) { return *rank = 0; }
            int MPI_Comm_size(int world, int *size) { *size = 1; return 0; }
            int MPI_Finalize(void) { return 0; }
            void MPI_Isend(void) {} void MPI_Irecv(void) {} void MPI_Waitall(void) {}
            void MPI_Allreduce(void) {} void MPI_Bcast(void) {}
            """
        );

    private string Compile(string source)
    {
        Assert.SkipUnless(Workspace.HasProgram("cc"), "there is no C compiler");
        Assert.Equal(
            0,
            work.Execute("cc", "-shared", "-fPIC", work.Write("library.c", source), "-o", "library.so").Status
        );
        return work["library.so"];
    }
}
