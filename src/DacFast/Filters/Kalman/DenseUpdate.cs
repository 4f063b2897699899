using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Kalman;

/// <summary>
/// Conditions a dense Gaussian law on readings that are not Gaussian, and keeps its mean and covariance.
/// </summary>
internal abstract class DenseUpdate
{
    /// <summary>False if the last update gave up before its factors had settled.</summary>
    public bool HasSettled { get; private protected set; } = true;

    /// <summary>Changes the law in place. Returns the log evidence, without the readings' normaliser.</summary>
    /// <param name="forecasts">The readings' predictors under the law as it is given.</param>
    public abstract double Run(double[] mean, Rows covariance, ReadingForecasts forecasts);
}
