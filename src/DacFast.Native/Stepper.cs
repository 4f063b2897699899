using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Runs;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;

namespace DacFast.Native;

/// <summary>A filter that its caller steps. The model's inputs are taken in their order, one row a step.</summary>
internal sealed class Stepper : IDisposable
{
    private readonly Problem problem;
    private readonly Dictionary<string, string> settings;
    private IEnumerator<Step> inputs;

    public Stepper(Problem problem, string name, FilterOptions options)
    {
        this.problem = problem;
        Name = name;
        Filter = Filters.Filter.Create(name, problem.Model, options);
        inputs = problem.Inputs.Alone().GetEnumerator();
        inputs.MoveNext();
        settings = new(TuningFlag.Describe(name, Filter.Options))
        {
            ["filter"] = name,
            ["particles"] = $"{options.Particles}",
            ["seed"] = $"{options.Seed}",
            ["parameters"] = problem.Identity,
            ["dim"] = problem.Shape,
            ["stepped"] = "true",
        };
    }

    public string Name { get; }

    public Filter Filter { get; }

    public void Step(ReadOnlySpan<double> readings)
    {
        if (Filter.Steps >= problem.Inputs.StepCount)
            throw new InputException($"the model's inputs end after {problem.Inputs.StepCount} steps");
        Filter.StepWith(readings, inputs.Current.Inputs);
        inputs.MoveNext();
    }

    public void Save(string path) =>
        new Checkpoint(path).Save(
            new CheckpointHeader(settings, Machine.InstructionSet, Machine.Version, 0, []),
            Filter.Persist
        );

    public void Restore(string path)
    {
        // The last step's readings are not kept, and a missing reading needs no inputs.
        double[] missing = [.. Enumerable.Repeat(double.NaN, problem.Model.ReadingCount)];
        new Checkpoint(path).Restore(settings, archive =>
        {
            // This is reached only once the file is known to be whole and ours, so a refusal leaves the filter as it
            // was.
            Filter.Reset();
            Filter.Persist(archive, t => (problem.Inputs.Alone().ElementAt(t).Inputs, missing));
        });
        inputs.Dispose();
        inputs = problem.Inputs.Alone().Skip(Filter.Steps).GetEnumerator();
        inputs.MoveNext();
    }

    public void Dispose()
    {
        inputs.Dispose();
        Filter.StopThreads();
    }
}
