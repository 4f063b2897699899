using DacFast.Kernels;
using MathNet.Numerics;
using MathNet.Numerics.Integration;

namespace DacFast.Models;

/// <summary>
/// A family of independent readings whose log density is concave in the predictor, and is approximated at its mode.
/// </summary>
internal abstract class LogConcaveFamily : Family
{
    private const int MostRounds = 200;

    private static readonly GaussLegendreRule Rule = new(0, 1, 6);

    /// <summary>The ends of the panels of a predictor's line, in its own deviations.</summary>
    private static readonly double[] Ends = [-8.5, -6, -4.5, -3, -1.5, 0, 1.5, 3, 4.5, 6, 8.5];

    /// <summary>More ends, in the deviations of a reading's own density from its peak.</summary>
    private static readonly double[] SharpEnds = [-32, -16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 32];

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

    public sealed override Func<double, double> Predictive(Reading reading, double mean, double variance) =>
        value =>
            variance > 0
                ? Averaged(reading with { Value = value }, mean, Math.Sqrt(variance))
                : Distribution(reading with { Value = value }, mean);

    /// <summary>log(1 + e^x), for any x.</summary>
    protected static Lane SoftPlus(Lane x) =>
        Vector.MaxNative(x, Lane.Zero) + Simd.LogOnePlus(Simd.Exp(-Vector.Abs(x)));

    /// <summary>The variance of a log-normal variable over its squared mean.</summary>
    protected static double RelativeVariance(double logVariance) => SpecialFunctions.Expm1(Math.Min(logVariance, 300));

    protected static double Logistic(double x) => 1 / (1 + BoundedExp(-x));

    /// <summary>e^x, kept where its square is finite.</summary>
    protected static double BoundedExp(double x) => Math.Exp(Math.Clamp(x, -300, 300));

    /// <summary>
    /// The distribution function averaged over a Gaussian predictor, by Gauss-Legendre panels. A reading that is
    /// sharper than the predictor gets panels of its own, where its chance turns from 1 to 0.
    /// </summary>
    private double Averaged(Reading reading, double mean, double deviation)
    {
        double peak = OnPredictorScale(reading);
        double width = 1 / Math.Sqrt(Derivatives(reading, peak).Curvature);
        IEnumerable<double> sharp = SharpEnds
            .Select(end => (peak + (end * width) - mean) / deviation)
            .Where(end => width < deviation && Math.Abs(end) < Ends[^1]);
        double[] ends = [.. Ends.Concat(sharp).Order()];
        double[] chances = Array.ConvertAll(ends, end => Distribution(reading, mean + (deviation * end)));
        double sum = 0;
        for (int k = 1; k < ends.Length; k++)
        {
            // The chance is monotone in the predictor, so it is constant in a panel whose ends agree.
            double mass = IncompleteIntegrals.Normal(ends[k]) - IncompleteIntegrals.Normal(ends[k - 1]);
            bool isFlat = Math.Abs(chances[k] - chances[k - 1]) * mass < 1e-13;
            sum += mass * (isFlat ? chances[k] : PanelMean(reading, mean, deviation, ends[k - 1], ends[k]));
        }

        return sum;
    }

    private double PanelMean(Reading reading, double mean, double deviation, double from, double to)
    {
        double sum = 0;
        double mass = 0;
        for (int k = 0; k < Rule.Order; k++)
        {
            double score = double.Lerp(from, to, Rule.GetAbscissa(k));
            double weight = Rule.GetWeight(k) * Math.Exp(-0.5 * score * score);
            sum += weight * Distribution(reading, mean + (deviation * score));
            mass += weight;
        }

        return sum / mass;
    }
}
