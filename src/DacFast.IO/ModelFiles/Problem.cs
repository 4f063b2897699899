using DacFast.IO.Data;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>A model as the user named it.</summary>
/// <param name="Shape">The dimension as it is typed: a count, or rows x columns.</param>
/// <param name="Identity">Differs between models that differ: the parameters, or a hash of the files.</param>
/// <param name="StateNames">The components' names, if the model or the data give them.</param>
internal sealed record Problem(string Name, string Shape, StateSpaceModel Model, string Identity, string[]? StateNames)
{
    /// <summary>A warning, if the dimension had to be guessed from the data.</summary>
    public string? Guess { get; init; }

    /// <summary>Each component's place on a map: one array of x and one of y.</summary>
    public double[][]? Map { get; init; }

    public bool IsGeographic { get; init; }

    /// <summary>The files that the model was read from, the first of them the one that the user named.</summary>
    public IReadOnlyList<string> Sources { get; init; } = [];

    public StepInputs Inputs { get; init; } = new();

    /// <summary>The readings' names, if the data or the model give them.</summary>
    public string[]? ReadingNames { get; init; }

    /// <summary>The model file or plug-in as the user gave it, or the name of a built-in model.</summary>
    public string Origin { get; init; } = Name;

    public string[] Names => StateNames ?? Labels.Numbered("x", Model.Dimension);

    /// <summary>The names of the readings where there is no data to give them.</summary>
    public string[] SimulatedNames =>
        ReadingNames
        ?? (
            StateNames is { } names && Model.Observation.Matrix.IsDiagonal
                ? names
                : Labels.Numbered("y", Model.ReadingCount)
        );

    /// <summary>Refuses data that this model cannot have produced.</summary>
    public void Check(Series data)
    {
        if (data.Width != Model.ReadingCount)
            throw new InputException(
                $"{data.Name} has {data.Width} columns of readings, "
                    + $"but {Name} with --dim {Shape} has {Model.ReadingCount}"
            );
        StateSpaceModel model = Model.Copy();
        Family family = model.Observation.Family;
        if (family.Requirement is null && Inputs.Count == 0)
            return;
        foreach ((int t, Step step) in Inputs.Beside(data).Index())
        {
            // Any other fault of a step's values ends the run there, which keeps the steps before it.
            bool hasValues = (family.IsBounded || step.Inputs.Any(double.IsNaN)) && TryEnter(model, t, step, data);
            for (int k = 0; family.Requirement is not null && k < step.Values.Length; k++)
            {
                double value = step.Values[k];
                double most =
                    hasValues && family.IsBounded ? model.Observation.Family.Shape(k) : double.PositiveInfinity;
                if (double.IsNaN(value) || (family.Allows(value) && value <= most))
                    continue;
                string reading = InputException.Quote(data.Columns?[k] ?? $"{k + 1}");
                string problem = value > most ? $"more than its {most} trials" : $"not {family.Requirement}";
                throw new InputException($"{step.Place}, reading {reading}: {value} is {problem}");
            }
        }
    }

    /// <summary>Steps of states and readings drawn from the model, labelled as its inputs are.</summary>
    public IEnumerable<(Step Step, double[] State)> Simulate(ulong seed, int steps)
    {
        if (steps > Inputs.StepCount)
            throw new InputException(
                $"the inputs of {Name} last for {Inputs.StepCount} steps, and {steps} are asked for"
            );
        StateSpaceModel model = Model.Copy();
        foreach (
            (int t, Step step) in Inputs.Alone().Take(steps).Index().Where(step => step.Item.Inputs.Any(double.IsNaN))
        )
            TryEnter(model, t, step, null);
        return Inputs
            .Alone()
            .Take(steps)
            .Zip(Model.SimulateWith(seed, Inputs.Alone().Select(step => step.Inputs)), (step, drawn) =>
                (step with { Values = drawn.Observation }, drawn.State)
            );
    }

    /// <exception cref="InputException">An input that the step needs is missing.</exception>
    private bool TryEnter(StateSpaceModel model, int t, Step step, Series? data)
    {
        try
        {
            model.EnterStep(t, step.Inputs, step.IsAhead ? [] : step.Values);
            return true;
        }
        catch (BadValueException error) when (error.MissingInput is { } slot)
        {
            string advice = step.IsAhead
                ? "; a forecast needs the inputs of the steps ahead, in a file of their own"
                : "";
            throw new InputException($"{error.Message}, but {Inputs.Lack(data, error.Step - 1, slot)}{advice}");
        }
        catch (ArgumentException)
        {
            return false;
        }
    }
}
