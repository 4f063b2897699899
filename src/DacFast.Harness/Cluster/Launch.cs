using System.Text.RegularExpressions;

namespace DacFast.Harness.Cluster;

/// <summary>
/// What Slurm or an MPI launcher says, in the environment, about the job that this process is part of.
/// </summary>
internal sealed partial class Launch(Func<string, string?> variable)
{
    public static Launch Current { get; } = new(Environment.GetEnvironmentVariable);

    /// <summary>
    /// How many processes were started together. A batch script's own process is one, whatever it was allocated.
    /// </summary>
    public int Tasks => First("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS") ?? 1;

    /// <summary>True under a launcher of the MPICH family.</summary>
    public bool SuitsMpich => variable("OMPI_COMM_WORLD_SIZE") is null && variable("PMI_SIZE") is not null;

    /// <summary>How many of the job's processes are on this node.</summary>
    public int TasksOnNode =>
        First("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_LOCAL_SIZE", "PALS_LOCAL_SIZE")
        ?? SlurmTasksOnNode(variable("SLURM_STEP_TASKS_PER_NODE") ?? variable("SLURM_TASKS_PER_NODE"))
        ?? 1;

    /// <summary>
    /// The CPUs that this process was given: by its affinity, by Slurm, and shared with unbound ranks on the same node.
    /// </summary>
    public int DefaultThreads(bool mpi)
    {
        int usable = Environment.ProcessorCount;
        if (First("SLURM_CPUS_PER_TASK") is { } given)
            return Math.Min(usable, given);
        int onNode = First("SLURM_CPUS_ON_NODE") ?? Math.Max(usable, Machine.Processors);
        return Math.Clamp(onNode / (mpi || Tasks > 1 ? TasksOnNode : 1), 1, usable);
    }

    /// <summary>The first of these variables that holds a count above zero.</summary>
    private int? First(params string[] names) =>
        names
            .Select(name => int.TryParse(variable(name), out int count) && count > 0 ? count : (int?)null)
            .FirstOrDefault(count => count is not null);

    /// <summary>
    /// Slurm lists counts node by node, as in 2(x3),1. Without this node's number, the largest is the safe one.
    /// </summary>
    private int? SlurmTasksOnNode(string? list)
    {
        Match[] runs = [.. (list ?? "").Split(',').Select(run => Run().Match(run))];
        if (!runs.All(run => run.Success))
            return null;
        int Number(Group group) => group.Success ? int.Parse(group.Value, CultureInfo.InvariantCulture) : 1;
        IEnumerable<int> counts = runs.SelectMany(run =>
            Enumerable.Repeat(Number(run.Groups[1]), Number(run.Groups[2]))
        );
        int own = int.TryParse(variable("SLURM_NODEID"), out int node) ? counts.ElementAtOrDefault(node) : 0;
        return own > 0 ? own : counts.Max();
    }

    [GeneratedRegex(@"^([1-9][0-9]{0,6})(?:\(x([1-9][0-9]{0,6})\))?$")]
    private static partial Regex Run();
}
