namespace DacFast.Models;

/// <summary>The numbers of a <see cref="StateSpaceModel"/>, which may change while its structure stays.</summary>
internal sealed record ModelValues(
    double[] InitialMean,
    Noise InitialNoise,
    Dynamics Dynamics,
    Noise Noise,
    Observation Observation
)
{
    /// <summary>
    /// These values, with the earlier ones' objects wherever the two are equal, so that what was planned for those
    /// still holds.
    /// </summary>
    /// <exception cref="ArgumentException">The two differ in structure.</exception>
    public ModelValues Following(ModelValues earlier)
    {
        if (!HasStructureOf(earlier))
            throw new ArgumentException(
                "the new values have other sizes, couplings or another family, so they need a new filter"
            );
        if (ReferenceEquals(this, earlier))
            return this;
        return this with
        {
            InitialNoise = InitialNoise.OrEqual(earlier.InitialNoise),
            Noise = Noise.OrEqual(earlier.Noise),
            Observation = Observation.Following(earlier.Observation),
        };
    }

    private bool HasStructureOf(ModelValues other) =>
        InitialNoise.HasStructureOf(other.InitialNoise)
        && Noise.HasStructureOf(other.Noise)
        && Dynamics.HasStructureOf(other.Dynamics)
        && Observation.HasStructureOf(other.Observation);
}

/// <summary>Where a model's values come from.</summary>
/// <param name="Evaluate">The values under some parameters, at a step with some inputs.</param>
internal sealed record ValueSource(Parameters Parameters, ValueSource.Function Evaluate)
{
    public delegate ModelValues Function(Parameters parameters, ReadOnlySpan<double> inputs);

    /// <summary>How many inputs a step has. Without any, the values are the same at every step.</summary>
    public int InputCount { get; init; }
}
