using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// What a filter works out ahead from the noise and the readings' matrix and coupling. The plans of the first step and
/// of later ones are built at once. A step builds one only when one of those three is new, as when readings with
/// correlated noise go missing in a new pattern. No other value of a model is part of a plan.
/// </summary>
internal sealed class Plans<TPlan>
    where TPlan : class
{
    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly Func<Noise, TPlan> build;

    /// <summary>For later steps with every reading seen.</summary>
    private Entry steady;

    /// <summary>For the last step that was not like those.</summary>
    private Entry other;

    /// <param name="build">Builds a plan for a noise and for the readings as they stand.</param>
    public Plans(StateSpaceModel model, Readings readings, Func<Noise, TPlan> build)
    {
        this.model = model;
        this.readings = readings;
        this.build = build;
        steady = Build(model.Noise);
        other = model.InitialNoise == model.Noise ? steady : Build(model.InitialNoise);
    }

    public TPlan For(int step)
    {
        Noise noise = model.NoiseAt(step);
        bool isSteady = noise == model.Noise && readings.Coupling == readings.FullCoupling;
        ref Entry entry = ref isSteady ? ref steady : ref other;
        if (entry.Noise != noise || entry.Design != model.Observation.Matrix || entry.Coupling != readings.Coupling)
            entry = Build(noise);
        return entry.Plan;
    }

    private Entry Build(Noise noise) => new(noise, model.Observation.Matrix, readings.Coupling, build(noise));

    private readonly record struct Entry(Noise Noise, Matrix Design, Matrix? Coupling, TPlan Plan);
}
