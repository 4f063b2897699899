using DacFast.Execution;
using DacFast.Filters;

namespace DacFast.Harness;

/// <summary>
/// What a long job needs of its caller: its ranks, somewhere to speak, and a way to learn that it should stop.
/// </summary>
internal sealed record Session
{
    public Communicator Ranks { get; init; } = Communicator.Single;

    public Warner Warn { get; init; } = (_, _) => { };

    /// <summary>Every warning so far, those about the input too.</summary>
    public IReadOnlyList<Diagnostic> Warnings { get; init; } = [];

    public Action<string> Note { get; init; } = _ => { };

    /// <summary>Takes what is being done, how much is done, and how much there is in all.</summary>
    public Action<string, int, int> Progress { get; init; } = (_, _, _) => { };

    /// <summary>
    /// The number of the signal that asks for a stop, or 0. Until it is first asked, a signal ends the process.
    /// </summary>
    public Func<int> Signal { get; init; } = () => 0;
}
