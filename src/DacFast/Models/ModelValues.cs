using DacFast.Algebra;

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

    /// <summary>
    /// These values, with explicit zeros wherever the first values' matrices have entries that theirs lack.
    /// </summary>
    public ModelValues InPatternsOf(ModelValues first)
    {
        static Matrix Fit(Matrix matrix, Matrix pattern) =>
            matrix.HasPatternOf(pattern)
            || (matrix.RowCount, matrix.ColumnCount) != (pattern.RowCount, pattern.ColumnCount)
                ? matrix
                : matrix.Plus(0, pattern);

        return this with
        {
            Dynamics =
                Dynamics.Matrix is { } matrix && first.Dynamics.Matrix is { } pattern
                    ? Dynamics.Linear(Fit(matrix, pattern), Dynamics.Offset)
                    : Dynamics,
            Observation = new Observation(
                Observation.Family,
                Observation.Noise,
                Fit(Observation.Matrix, first.Observation.Matrix),
                Observation.Offset
            ),
        };
    }

    private bool HasStructureOf(ModelValues other) =>
        InitialNoise.HasStructureOf(other.InitialNoise)
        && Noise.HasStructureOf(other.Noise)
        && Dynamics.HasStructureOf(other.Dynamics)
        && Observation.HasStructureOf(other.Observation);
}

/// <summary>Where a model's values come from.</summary>
/// <param name="Evaluate">The values in a scope. It throws <see cref="ArgumentException"/> if they are no
/// model.</param>
internal sealed record ValueSource(Parameters Parameters, Func<Scope, ModelValues> Evaluate)
{
    /// <exception cref="InvalidValuesException">The values in this scope are no model.</exception>
    public ModelValues At(Scope scope)
    {
        try
        {
            return Evaluate(scope);
        }
        catch (ArgumentException error) when (error is not InvalidValuesException)
        {
            throw new InvalidValuesException(error.Message, error);
        }
    }

    /// <summary>How many inputs a step has.</summary>
    public int InputCount { get; init; }

    /// <summary>True if the values may change from step to step.</summary>
    public bool Varies { get; init; }

    /// <summary>True if those include the dynamics' matrix or formulas, their noise, or the readings' matrix.</summary>
    public bool VariesCouplings { get; init; }
}
