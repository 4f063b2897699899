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

    /// <summary>The regression is not to be trusted this many filtering deviations from the filtering mean.</summary>
    private const double Reach = 3;

    private readonly ReweightingSmoother byWeights = new(filter, plan);
    private readonly RegressionSmoother byRegression = new(filter, plan);
    private readonly List<(double[] Mean, double[] Variance)> filtered = [];

    /// <summary>From 1, the first step whose regressed mean is out of reach; or 0.</summary>
    private int firstStray;

    public override IEnumerable<Diagnostic> Diagnostics => Regresses ? Strays() : byWeights.Diagnostics;

    private bool Regresses => byWeights.MeanEss < LeastEss;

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
        filtered.Add(([.. Filter.Mean], [.. Filter.Variance]));
    }

    public override void GoBack()
    {
        Take(byWeights);
        if (Regresses)
            Take(byRegression);
    }

    private IEnumerable<Diagnostic> Strays()
    {
        if (firstStray > 0)
            yield return new Diagnostic(
                DiagnosticCode.ParticlesLag,
                $"the later readings draw the state of step {firstStray} beyond the reach of the particles, "
                    + "so the smoothed estimates there may be far off with too small a variance; "
                    + "look for a jump, too little transition noise or a misplaced [initial]"
            )
            {
                Step = firstStray,
            };
    }

    private bool IsOutOfReach(int step)
    {
        (double[] mean, double[] variance) = filtered[step];
        return Enumerable
            .Range(0, mean.Length)
            .Any(i => variance[i] > 0 && Math.Abs(Current.Mean[i] - mean[i]) > Reach * Math.Sqrt(variance[i]));
    }

    private void Take(Smoother smoother)
    {
        foreach ((int step, SmoothedStep found) in smoother.Run().Index())
        {
            foreach ((double[] part, double[] own) in found.Parts.Zip(Current.Parts))
                part.CopyTo(own, 0);
            if (smoother == byRegression && firstStray == 0 && IsOutOfReach(step))
                firstStray = step + 1;
            Keep(step);
        }
    }
}
