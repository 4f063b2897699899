using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// What filters ask of a model. Each check throws <see cref="NotSupportedException"/> and names a filter that would do.
/// </summary>
internal static class Needs
{
    /// <summary>Transitions that are a mean plus Gaussian noise.</summary>
    public static void GaussianTransitions(string filter, Model model)
    {
        if (model is not StateSpaceModel)
            throw new NotSupportedException(
                $"{filter} needs Gaussian transitions; "
                    + "a pointwise model runs under dac-adaptive, dac-light, dac-full and dac-linear"
            );
    }

    /// <summary>Dynamics that take any real numbers as a state.</summary>
    public static void ContinuousStates(string filter, Model model)
    {
        if (model is StateSpaceModel { Dynamics.IsContinuous: false })
            throw new NotSupportedException(
                $"{filter} needs states that are continuous, and this simulator's are not; use bootstrap or block"
            );
    }

    /// <summary>Dynamics that are a matrix times the state, plus an offset.</summary>
    public static void LinearDynamics(string filter, Model model)
    {
        if (model is StateSpaceModel { Dynamics.IsLinear: false })
            throw new NotSupportedException($"{filter} needs linear dynamics, given as a matrix; use dac-local");
    }

    /// <summary>Transitions that have a density.</summary>
    public static void TransitionDensity(string filter, Model model)
    {
        if (model is not StateSpaceModel full)
            return;
        if (full.Dynamics.IsRandom)
            throw new NotSupportedException(
                $"{filter} needs the density of a transition, and a simulator has none; "
                    + "use bootstrap, block, enkf or letkf"
            );
        ReadingDensity(filter, model);
        string others = full.Dynamics.IsLinear ? "ep, ensemble-ep" : "ensemble-ep, regularised";
        if (full.Noise.IsSingular || full.InitialNoise.IsSingular)
            throw new NotSupportedException(
                $"{filter} needs {(full.Noise.IsSingular ? "transition" : "initial")} noise above "
                    + "zero in every direction; "
                    + $"for a singular covariance use {others}, enkf, letkf, block or bootstrap"
            );
    }

    /// <summary>Readings that have a density.</summary>
    public static void ReadingDensity(string filter, Model model)
    {
        if (model is StateSpaceModel { Observation.Noise.IsSingular: true } full)
            throw new NotSupportedException(
                $"{filter} needs noise above zero in every reading; "
                    + $"use {(full.Dynamics.IsLinear ? "exact" : "enkf")}, which does not"
            );
    }

    /// <summary>A likelihood that is a product over readings.</summary>
    public static void IndependentReadings(string filter, Model model)
    {
        if (model is StateSpaceModel { Observation.Factorises: false })
            throw new NotSupportedException(
                $"{filter} needs a likelihood that factorises over components, "
                    + "and this model's readings share their noise; "
                    + "use dac-local or dac-adaptive, which do not"
            );
    }
}
