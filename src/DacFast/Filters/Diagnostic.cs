namespace DacFast.Filters;

/// <summary>Something that a user should know before trusting a result.</summary>
/// <param name="Message">What was found, what follows from it, and the remedy.</param>
internal sealed record Diagnostic(DiagnosticCode Code, string Message)
{
    /// <summary>The first step concerned, from 1.</summary>
    public int? Step { get; init; }

    /// <summary>The reading concerned, from 0.</summary>
    public int? Reading { get; init; }

    /// <summary>The parameters concerned, with commas between.</summary>
    public string? Parameters { get; init; }
}

/// <summary>Takes a warning that concerns no one step, reading or parameter.</summary>
internal delegate void Warner(DiagnosticCode code, string message);
