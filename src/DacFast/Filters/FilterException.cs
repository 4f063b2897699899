namespace DacFast.Filters;

/// <summary>A step could not be completed, as when every particle's weight vanishes.</summary>
public sealed class FilterException : Exception
{
    internal FilterException(int step, Exception cause)
        : base($"step {step}: {cause.Message}", cause) => Step = step;

    /// <summary>The step that failed, counted from 1.</summary>
    public int Step { get; }
}
