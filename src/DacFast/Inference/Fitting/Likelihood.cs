using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Inference;

/// <summary>A model, its data, and the parameters to estimate.</summary>
/// <param name="Asked">The filter's options as they were given.</param>
internal sealed record FitProblem(
    StateSpaceModel Model,
    double[][] Observations,
    double[][] Inputs,
    FilterDescriptor Filter,
    FilterOptions Asked,
    FreeParameters Parameters
)
{
    /// <summary>
    /// The options with their defaults, which are filled in once so that no trial changes the filter.
    /// </summary>
    public FilterOptions Options { get; init; } = Filter.WithDefaults(Model, Asked);

    public Journal Journal { get; init; } = new();

    /// <summary>
    /// Asked between steps, by any thread. Once it is true, evaluations end early and the journal drops them.
    /// </summary>
    public Func<bool> IsStopping { get; init; } = () => false;

    public Spill Spill { get; init; } = new(null);
}

/// <summary>
/// A log-likelihood that is smooth in the unbounded parameters. It is minus infinity where they give no valid model.
/// </summary>
internal interface ISmoothLikelihood
{
    /// <summary>The gain in log-likelihood that it can resolve.</summary>
    double Precision { get; }

    /// <summary>The value and then the gradient.</summary>
    /// <param name="scales">For each parameter, about how far it may move before the likelihood falls.</param>
    /// <param name="isRough">Whether a rough answer will do, if that is cheaper.</param>
    double[] WithGradient(double[] point, double[] scales, bool isRough);

    double[] Values(double[][] points);
}
