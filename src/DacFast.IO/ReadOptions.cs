namespace DacFast.IO;

/// <summary>Answers to what a text file leaves ambiguous. Each is worked out from the file when it is not given.</summary>
internal sealed record ReadOptions
{
    public string? Encoding { get; init; }

    /// <summary>'.' or ','.</summary>
    public char? Decimal { get; init; }

    public bool? Header { get; init; }

    /// <summary>The lines to pass over before the table.</summary>
    public int? Skip { get; init; }

    /// <summary>A .NET date pattern for the time column.</summary>
    public string? DateFormat { get; init; }

    /// <summary>False makes every row one step, whatever its time.</summary>
    public bool FillGaps { get; init; } = true;

    public Action<string> Warn { get; init; } = _ => { };
}
