using MathNet.Numerics.LinearAlgebra;

namespace DacFast.Inference;

/// <summary>Where a search ended, on the unbounded scales.</summary>
/// <param name="Information">Minus the Hessian of the log-likelihood there.</param>
internal sealed record Peak(double[] Point, Matrix<double> Information, bool HasConverged)
{
    /// <summary>The parameters that have run to a bound, and take no part in the information.</summary>
    public int[] OnBounds { get; init; } = [];

    /// <summary>
    /// Those of them that could leave their bound at no cost, each with the one that would make room.
    /// </summary>
    public (int OnBound, int Other)[] StandIns { get; init; } = [];

    /// <summary>The Monte Carlo error of the point, where the likelihood is sampled.</summary>
    public double[]? Noise { get; init; }

    /// <summary>Scaled to a unit diagonal, the information can show no eigenvalue below this.</summary>
    public double Resolution { get; init; } = 1e-5;
}
