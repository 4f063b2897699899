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

    public string[] Names => StateNames ?? Labels.Numbered("x", Model.Dimension);

    /// <summary>Refuses data that this model cannot have produced.</summary>
    public void Check(Series data)
    {
        if (data.Width != Model.ReadingCount)
            throw new InputException(
                $"{data.Name} has {data.Width} columns of readings, "
                    + $"but {Name} with --dim {Shape} has {Model.ReadingCount}"
            );
        Family family = Model.Observation.Family;
        foreach (Step step in family.Requirement is null ? [] : data.Steps())
        {
            int k = Array.FindIndex(step.Values, value => !double.IsNaN(value) && !family.Allows(value));
            if (k < 0)
                continue;
            string reading = InputException.Quote(data.Columns?[k] ?? $"{k + 1}");
            throw new InputException($"{step.Place}, reading {reading}: {step.Values[k]} is not {family.Requirement}");
        }
    }
}
