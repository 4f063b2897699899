namespace DacFast.Harness.Results;

/// <summary>The contents of <c>summary.json</c>. Its format version is also that of the tables beside it.</summary>
internal sealed record Summary
{
    public int SchemaVersion { get; init; } = IO.Disk.Files.SchemaVersion;

    /// <summary>Null for a whole run; otherwise why it ended early.</summary>
    public string? Failure { get; init; }

    public required double LogLikelihood { get; init; }

    /// <summary>The command that made the results.</summary>
    public string? Command { get; init; }

    /// <summary>After a fit, whether it reached a peak.</summary>
    public bool? Converged { get; init; }

    public double? Aic { get; init; }

    /// <summary>After a fit, false if the tables hold the filter's estimates because smoothing failed.</summary>
    public bool? Smoothed { get; init; }

    /// <summary>After a fit, the free parameters.</summary>
    public Dictionary<string, ParameterSummary>? Parameters { get; init; }

    /// <summary>The wall time of a fit's search, since it was last started.</summary>
    public double? FitSeconds { get; init; }

    /// <summary>The wall time of the steps alone.</summary>
    public required double FilterSeconds { get; init; }

    public required int Steps { get; init; }

    public required string Data { get; init; }

    public required string Model { get; init; }

    public required int Dim { get; init; }

    public required string Filter { get; init; }

    /// <summary>Why <c>auto</c> picked that filter, if it was asked to.</summary>
    public string? FilterReason { get; init; }

    /// <summary>The algorithm that ran, which for <c>dac-local</c> is one of three.</summary>
    public string? Method { get; init; }

    /// <summary>Why <c>dac-local</c> chose it.</summary>
    public string? MethodReason { get; init; }

    public required int Particles { get; init; }

    public required ulong Seed { get; init; }

    public required int Threads { get; init; }

    /// <summary>Everything that the results depend on, defaults included.</summary>
    public required Dictionary<string, string> Settings { get; init; }

    public string Version { get; init; } = Machine.Version;

    public string Commit { get; init; } = Machine.Commit;

    public string Cpu { get; init; } = Machine.Cpu;

    public string InstructionSet { get; init; } = Machine.InstructionSet;

    public string Runtime { get; init; } = Machine.Runtime;

    /// <summary>By rank.</summary>
    public required long[] PeakMemoryBytes { get; init; }

    /// <summary>By rank, under MPI.</summary>
    public long[]? BytesSentPerStep { get; init; }

    public required Level[] Levels { get; init; }

    /// <summary>Null if no reading was seen.</summary>
    public CalibrationSummary? Calibration { get; init; }

    public required string[] Warnings { get; init; }

    /// <summary>The same warnings as records.</summary>
    public DiagnosticSummary[]? Diagnostics { get; init; }

    /// <summary>
    /// The XXH64 hash of each file beside a finished summary, by which a later run knows that it may replace it.
    /// </summary>
    public Dictionary<string, string>? Files { get; init; }
}
