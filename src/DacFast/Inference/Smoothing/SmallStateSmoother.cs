using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Inference;

/// <summary>
/// For a small state whose smoothed law may be far from Gaussian. It reweights the particles, and regresses in place of
/// that if the weights rest on too few, as they do when the transitions have little noise.
/// </summary>
internal sealed class SmallStateSmoother(Filter filter, SmoothingPlan plan) : Smoother(filter, plan)
{
    private const int MostComponents = 8;

    /// <summary>Reweighting costs the square of the particles.</summary>
    private const int MostParticles = 10_000;

    private const double LeastEss = 60;

    private readonly ReweightingSmoother byWeights = new(filter, plan);
    private readonly RegressionSmoother byRegression = new(filter, plan);

    public static bool Suits(StateSpaceModel model, int particles) =>
        !model.Dynamics.IsLinear && model.Dimension <= MostComponents && particles <= MostParticles;

    public override void Dispose()
    {
        byWeights.Dispose();
        byRegression.Dispose();
        base.Dispose();
    }

    private protected override void Record(int step, ReadOnlySpan<double> observation)
    {
        byWeights.Take(observation);
        byRegression.Take(observation);
    }

    private protected override void GoBack()
    {
        Take(byWeights);
        if (byWeights.MeanEss < LeastEss)
            Take(byRegression);
    }

    private void Take(Smoother smoother)
    {
        foreach ((int step, SmoothedStep found) in smoother.Run().Index())
        {
            foreach ((double[] part, double[] own) in found.Parts.Zip(Current.Parts))
                part.CopyTo(own, 0);
            Keep(step);
        }
    }
}
