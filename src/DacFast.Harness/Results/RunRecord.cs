using System.Text.Json.Serialization;

namespace DacFast.Harness.Results;

/// <summary>One line of a study's results. Only the first seven fields are needed to read one.</summary>
internal sealed record RunRecord
{
    public const string NotApplicable = "not applicable";
    public const string TooCostly = "too costly";
    public const string Failed = "failed";

    public required int SchemaVersion { get; init; }

    public required string Model { get; init; }

    public required int Dim { get; init; }

    public required int Particles { get; init; }

    public required string Filter { get; init; }

    public required int Repeat { get; init; }

    public required int Steps { get; init; }

    /// <summary>A model file or plug-in as the user named it.</summary>
    public string? ModelPath { get; init; }

    public string? Shape { get; init; }

    public string? Parameters { get; init; }

    public string? Options { get; init; }

    public int? Threads { get; init; }

    public ulong? Seed { get; init; }

    public string? Cell { get; init; }

    /// <summary>For a run without a result: "not applicable", "too costly" or "failed".</summary>
    public string? Skipped { get; init; }

    public string? Reason { get; init; }

    public double? FilterSeconds { get; init; }

    public double? LogLikelihood { get; init; }

    public double? ExactLogLikelihood { get; init; }

    public double? RelativeMse { get; init; }

    public double? Mse { get; init; }

    public double? Wasserstein { get; init; }

    public double? Kolmogorov { get; init; }

    public double? Rmse { get; init; }

    public double? Crps { get; init; }

    public double? Coverage { get; init; }

    /// <summary>
    /// Relative MSE where there is an exact answer, else RMSE; averaged into at most 200 equal stretches.
    /// </summary>
    public double[]? ErrorByStep { get; init; }

    public Probe[]? Probes { get; init; }

    public Level[]? Levels { get; init; }

    public long? PeakMemoryBytes { get; init; }

    public long? AllocatedBytes { get; init; }

    public string? Cpu { get; init; }

    public string? InstructionSet { get; init; }

    public string? Runtime { get; init; }

    public string? Version { get; init; }

    public string? Commit { get; init; }

    public DateTime? Finished { get; init; }

    [JsonIgnore]
    public string? ShortCommit => Commit?[..Math.Min(10, Commit.Length)];

    /// <summary>False where a score has overflowed, which JSON cannot hold.</summary>
    [JsonIgnore]
    public bool HasFiniteScores =>
        new[] { RelativeMse, Mse, Wasserstein, Kolmogorov, Rmse, Crps }
            .OfType<double>()
            .Concat(ErrorByStep ?? [])
            .All(double.IsFinite);

    [JsonIgnore]
    public CellKey Key =>
        new(Model, Parameters ?? "", Dim, Shape ?? $"{Dim}", Filter, Options ?? "", Particles, Threads ?? 0);
}

/// <summary>The last step's estimate at one site of a lattice, beside the reference.</summary>
internal sealed record Probe(string Site, double Mean, double? Reference);

/// <summary>What makes runs repeats of each other.</summary>
internal readonly record struct CellKey(
    string Model,
    string Parameters,
    int Dim,
    string Shape,
    string Filter,
    string Options,
    int Particles,
    int Threads
)
{
    /// <summary>What tells this model from another file of the same name in one study.</summary>
    public string? Distinction { get; init; }

    /// <summary>The model with the parameters that were set. A model file's hash is left out.</summary>
    public string ModelName =>
        Distinction ?? (Parameters.Contains('=', StringComparison.Ordinal) ? $"{Model} ({Assignments})" : Model);

    private string Assignments =>
        string.Join(' ', Parameters.Split(' ').Where(word => word.Contains('=', StringComparison.Ordinal)));

    public string FilterName => $"{Filter} {Options}".TrimEnd();

    public override string ToString() =>
        $"{ModelName} d={Shape} {FilterName} N={Particles}" + (Threads > 0 ? $" threads={Threads}" : "");
}
