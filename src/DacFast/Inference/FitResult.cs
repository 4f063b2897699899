using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Inference;

/// <summary>One parameter of a fit.</summary>
public sealed record ParameterEstimate
{
    /// <summary>Its name in the model.</summary>
    public required string Name { get; init; }

    /// <summary>The value of the greatest likelihood.</summary>
    public required double Estimate { get; init; }

    /// <summary>
    /// From the observed information. It is null on a bound, or where the data do not determine the parameter.
    /// </summary>
    public double? StandardError { get; init; }

    /// <summary>The lower end of a 95% interval that respects the bounds.</summary>
    public double? Lower { get; init; }

    /// <summary>The upper end of that interval.</summary>
    public double? Upper { get; init; }

    /// <summary>How far other random numbers would move the estimate, if the filter draws any.</summary>
    public double? MonteCarloError { get; init; }

    /// <summary>True if the likelihood is greatest at a bound.</summary>
    public bool IsOnBound { get; init; }

    /// <summary>Its correlation with each estimate, in their order. It is empty without a standard error.</summary>
    public IReadOnlyList<double?> Correlations { get; init; } = [];

    /// <summary>
    /// Some values of the parameter, and the log-likelihood at each less the greatest, as the others follow it.
    /// </summary>
    public IReadOnlyList<(double Value, double LogRatio)> Profile { get; init; } = [];
}

/// <summary>The outcome of a fit by maximum likelihood.</summary>
public sealed record FitResult
{
    /// <summary>The free parameters.</summary>
    public required IReadOnlyList<ParameterEstimate> Estimates { get; init; }

    /// <summary>Every parameter's value, as <see cref="DacFast.Filters.Filter.Restart"/> takes them.</summary>
    public required IReadOnlyDictionary<string, double> Values { get; init; }

    /// <summary>False if the search ended short of a peak.</summary>
    public required bool Converged { get; init; }

    /// <summary>The filter's log-likelihood at the estimates.</summary>
    public required double LogLikelihood { get; init; }

    /// <summary>Akaike's criterion.</summary>
    public double Aic => (2 * Estimates.Count) - (2 * LogLikelihood);

    /// <summary>What to know before trusting the estimates.</summary>
    public required IReadOnlyList<string> Warnings { get; init; }

    internal IReadOnlyList<Diagnostic> Diagnostics { get; init; } = [];

    /// <summary>The model and the options of the filter whose likelihood this is.</summary>
    internal (StateSpaceModel Model, FilterOptions Options) Filter { get; init; }
}
