using DacFast.Filters;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;

namespace DacFast.Harness.Studies;

/// <summary>A model, a size and a number of steps. All of its cells see the same data.</summary>
internal sealed record Case(Problem Problem, int Steps)
{
    public string Key => $"{Problem.Name}|{Problem.Identity}|{Problem.Shape}";
}

/// <summary>One point of a study's grid.</summary>
/// <param name="Tunings">The options given that concern this filter, as name=value words.</param>
/// <param name="Threads">Null to use what the machine offers.</param>
internal sealed record Cell(Case Case, string Filter, FilterOptions Options, string Tunings, int? Threads)
{
    /// <summary>What the numbers depend on, which leaves out the threads.</summary>
    public string Design => $"{Case.Key}|{Filter}|{Options.Particles}|{Tunings}";

    public string Id => $"{Files.Hash($"{Design}|{Threads}|{Case.Steps}"):x16}";

    /// <summary>The threads as words to follow the cell's name, if they were given.</summary>
    public string ThreadsSuffix => Threads is { } threads ? $" threads={threads}" : "";

    public override string ToString() =>
        $"{Case.Problem.Name} d={Case.Problem.Shape} {Filter} N={Options.Particles} {Tunings}".TrimEnd();
}
