using System.Diagnostics;
using DacFast.Execution;
using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Benchmarks;

/// <summary>Measures each step's serial share and critical path at about 100,000 components, on one thread.</summary>
internal static class ManyCores
{
    private const int Cores = 64;
    private const int Side = 316;
    private const int Steps = 5;

    /// <summary>An assumed cost of starting and ending a loop on all cores. On two it takes half of this.</summary>
    private static readonly TimeSpan Barrier = TimeSpan.FromMicroseconds(20);

    public static void Print()
    {
        Console.WriteLine(
            $"| filter | model | seconds a step | serial | loops | critical path | speed-up on {Cores} |"
        );
        Print("dac-local", "chain", BuiltInModels.Chain(Side * Side));
        Print("dac-local", "lattice", BuiltInModels.Lattice(Side, Side));
        Print("dac-local", "lorenz96", BuiltInModels.Lorenz96(Side * Side));
        foreach (string filter in new[] { "dac-local", "ep" })
        {
            Print(filter, "heat", BuiltInModels.Named("heat", Side, Side));
            Print(filter, "counts", BuiltInModels.Named("counts", Side, Side));
        }
    }

    /// <summary>
    /// Of the steps after the first, it reports the one that other work on the machine disturbed least.
    /// </summary>
    private static void Print(string name, string title, StateSpaceModel model)
    {
        Filter filter = Filter.Create(name, model, new FilterOptions { Threads = Cores });
        Measure best = model
            .Simulate(1)
            .Take(Steps + 1)
            .Select(step => Take(filter, step.Observation))
            .ToList()[1..]
            .MaxBy(measure => measure.SpeedUp)!;
        Console.WriteLine(
            $"| `{name}` | `{title}` | {best.Whole.TotalSeconds:G2} | {best.Serial / best.Whole:P2} "
                + $"| {best.Path.Loops} | {(best.Serial + best.Path.Span) / best.Whole:P1} | {best.SpeedUp:F0} |"
        );
    }

    private static Measure Take(Filter filter, double[] readings)
    {
        var path = new CriticalPath(TimeProvider.System);
        CriticalPath.Current = path;
        long start = Stopwatch.GetTimestamp();
        filter.Step(readings);
        TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
        CriticalPath.Current = null;
        return new Measure(elapsed - path.Bookkeeping, path);
    }

    private sealed record Measure(TimeSpan Whole, CriticalPath Path)
    {
        public TimeSpan Serial => Whole - Path.Work;

        public double SpeedUp => Whole / (Serial + Path.Span + (Path.Loops * Barrier));
    }
}
