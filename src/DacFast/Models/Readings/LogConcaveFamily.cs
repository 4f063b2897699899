using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>
/// A family of independent readings whose log density is concave in the predictor, and is approximated at its mode.
/// </summary>
internal abstract class LogConcaveFamily : Family
{
    private const int MostRounds = 200;

    public sealed override bool IsLogConcave => true;

    /// <summary>The slope of a reading's log density in the predictor, and minus its second derivative.</summary>
    public abstract (double Slope, double Curvature) Derivatives(Reading reading, double predictor);

    public sealed override (double Centre, double Weight) Approximate(
        Reading reading,
        double mean,
        double variance,
        double width
    )
    {
        // Steps of at most one keep Newton's method from overshooting an exponential.
        double mode = Math.Clamp(mean, -40, 40);
        for (int round = 0; ; round++)
        {
            (double slope, double curvature) = Derivatives(reading, mode);
            double step = (slope - ((mode - mean) / variance)) / (curvature + (1 / variance));
            if (Math.Abs(step) < 1e-6 || round == MostRounds)
            {
                double weight = Math.Max(width * curvature, 1e-3 / variance);
                return (mode + (slope / weight), weight);
            }

            mode += Math.Clamp(step, -1, 1);
        }
    }

    /// <summary>log(1 + e^x), for any x.</summary>
    protected static Lane SoftPlus(Lane x) =>
        Vector.MaxNative(x, Lane.Zero) + Simd.LogOnePlus(Simd.Exp(-Vector.Abs(x)));

    protected static double Logistic(double x) => 1 / (1 + BoundedExp(-x));

    /// <summary>e^x, kept where its square is finite.</summary>
    protected static double BoundedExp(double x) => Math.Exp(Math.Clamp(x, -300, 300));
}
