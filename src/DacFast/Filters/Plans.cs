using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// What a filter works out ahead from the structure of the noise and of the readings. The plans of the first step and
/// of later ones are built at once. A step builds one only when readings with correlated noise go missing in a new
/// pattern, which changes the structure.
/// </summary>
internal sealed class Plans<TPlan>
    where TPlan : class
{
    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly Func<Noise, TPlan> build;
    private readonly TPlan steady;
    private (Noise Noise, Matrix? Coupling, TPlan Plan) other;

    /// <param name="build">Builds a plan for a noise and for the readings as they stand.</param>
    public Plans(StateSpaceModel model, Readings readings, Func<Noise, TPlan> build)
    {
        this.model = model;
        this.readings = readings;
        this.build = build;
        steady = build(model.Noise);
        other = (
            model.InitialNoise,
            readings.Coupling,
            model.InitialNoise == model.Noise ? steady : build(model.InitialNoise)
        );
    }

    public TPlan For(int step)
    {
        Noise noise = model.NoiseAt(step);
        if (noise == model.Noise && readings.Coupling == readings.FullCoupling)
            return steady;
        if (noise != other.Noise || readings.Coupling != other.Coupling)
            other = (noise, readings.Coupling, build(noise));
        return other.Plan;
    }
}
