namespace DacFast.Models;

/// <summary>A named number that a model's values depend on.</summary>
/// <param name="IsWhole">
/// True for a count, which shapes the model's structure and so cannot change under a filter.
/// </param>
internal sealed record Parameter(string Name, double Default, bool IsWhole = false)
{
    public double Lower { get; init; } = double.NegativeInfinity;

    public double Upper { get; init; } = double.PositiveInfinity;

    /// <summary>True for a value that is known, and so is not to be estimated.</summary>
    public bool IsFixed { get; init; }
}

/// <summary>A model's parameters, each with a value.</summary>
internal sealed class Parameters
{
    private readonly Dictionary<string, double> values;

    /// <summary>Every parameter at its default.</summary>
    public Parameters(IReadOnlyList<Parameter> declared)
    {
        Declared = declared;
        values = declared.ToDictionary(parameter => parameter.Name, parameter => parameter.Default);
    }

    private Parameters(Parameters other)
    {
        Declared = other.Declared;
        values = new Dictionary<string, double>(other.values);
    }

    public IReadOnlyList<Parameter> Declared { get; }

    public IReadOnlyDictionary<string, double> ByName => values;

    public double this[Parameter parameter] => values[parameter.Name];

    /// <summary>The same parameters with other values for several of them.</summary>
    public Parameters With(IReadOnlyDictionary<string, double> changes) =>
        changes.Aggregate(this, (known, pair) => known.With(pair.Key, pair.Value));

    /// <exception cref="ArgumentException">There is no such parameter, or it cannot have that value.</exception>
    public Parameters With(string name, double value)
    {
        Parameter parameter = Declared.FirstOrDefault(known => known.Name == name)
            ?? throw new ArgumentException($"the model has no parameter '{name}'");
        if (parameter.IsWhole && !(double.IsInteger(value) && value is >= 0 and <= int.MaxValue))
            throw new ArgumentException($"{name} must be a whole number, not {value}");
        if (!(value >= parameter.Lower))
            throw new ArgumentException($"{name} must be at least {parameter.Lower}, not {value}");
        if (value > parameter.Upper)
            throw new ArgumentException($"{name} must be at most {parameter.Upper}, not {value}");
        var changed = new Parameters(this);
        changed.values[name] = value;
        return changed;
    }
}
