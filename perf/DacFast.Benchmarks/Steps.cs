using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Benchmarks;

/// <summary>One step of each filter on the chain at d = 32 and N = 1000, on one thread.</summary>
public class Steps
{
    private readonly StateSpaceModel model = BuiltInModels.Chain(32);
    private double[][] data = [];
    private Filter filter = null!;

    public static IEnumerable<string> Names => Filter.Names;

    [ParamsSource(nameof(Names))]
    public string Name { get; set; } = "";

    [GlobalSetup]
    public void Prepare()
    {
        data = [.. model.Simulate(1).Take(64).Select(step => step.Observation)];
        filter = Filter.Create(
            Name,
            model,
            new FilterOptions() { Threads = 1, Proposal = Name == "marginal" ? Proposal.Adapted : Proposal.Transition }
        );
        Step();
    }

    [Benchmark]
    public void Step() => filter.Step(data[filter.Steps % data.Length]);
}
