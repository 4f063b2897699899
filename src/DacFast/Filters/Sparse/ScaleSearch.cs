using DacFast.Models;
using MathNet.Numerics;

namespace DacFast.Filters.Sparse;

/// <summary>
/// Joint Student t noise is Gaussian given a gamma scale on its precision. This finds the most probable log scale, and
/// integrates over it by Laplace's method. That is sound when a step has many readings.
/// </summary>
internal sealed class ScaleSearch(Readings readings, ReadingFactors factors, SparsePosterior posterior)
{
    private const int MostRounds = 60;

    /// <summary>The search ends with a move of less than this many of the log scale's deviations.</summary>
    private const double Close = 0.5;

    private double Shape => (readings.Family.Freedom + readings.SeenCount) / 2;

    /// <summary>Leaves the posterior at that scale. Returns the log evidence, without the readings' normaliser.
    /// </summary>
    public double Run()
    {
        double gap = 1 / Math.Sqrt(Shape);
        double place = 0;
        double height = Height(place);
        for (int round = 0; round < MostRounds; round++)
        {
            double below = Height(place - gap);
            double above = Height(place + gap);
            double slope = (above - below) / (2 * gap);
            double curvature = Math.Max(((2 * height) - above - below) / (gap * gap), 1e-3 * Shape);
            double move = Math.Clamp(slope / curvature, -1.5, 1.5) / (1 + (round / 20));
            place += move;
            height = Height(place);
            if (Math.Abs(slope) / Math.Sqrt(curvature) < Close)
                return height + LogConstant() + (0.5 * Math.Log(Shape / curvature));
        }

        throw new ArithmeticException("no scale of the Student t noise fits the readings; look for a gross outlier");
    }

    /// <summary>The log of the scale's density times the readings' likelihood given it.</summary>
    private double Height(double logScale)
    {
        double nu = readings.Family.Freedom;
        factors.SetScale(Math.Exp(logScale));
        posterior.Update();
        double prior = StudentDensity.LogScaleKernel(nu, logScale) - StudentDensity.LogScaleKernel(nu, 0);
        return prior + (0.5 * readings.SeenCount * logScale) + posterior.LogEvidence() + posterior.GaussianFit();
    }

    /// <summary>The gamma law's constant, by Laplace's method too, so that the two errors mostly cancel.</summary>
    private double LogConstant() =>
        (0.5 * readings.SeenCount) - (Shape * SpecialFunctions.Log1p(readings.SeenCount / readings.Family.Freedom));
}
