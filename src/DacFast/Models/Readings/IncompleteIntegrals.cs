using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>
/// The normal, gamma and beta distribution functions. The series of the last two grow slow and lose digits with their
/// shapes, so large shapes take the saddlepoint formula of Lugannani and Rice (1980), whose error falls as shape^-1.5.
/// </summary>
internal static class IncompleteIntegrals
{
    /// <summary>From this shape on, the saddlepoint formula errs by about 1e-7 at most.</summary>
    private const double LargeShape = 500;

    /// <summary>
    /// A beta law is a gamma law, to the square of its smaller shape over this, once the other exceeds it.
    /// </summary>
    private const double HugeShape = 1e6;

    public static double Normal(double score) => 0.5 * SpecialFunctions.Erfc(-score / Math.Sqrt(2));

    /// <summary>The chance that a gamma variable of unit scale exceeds x.</summary>
    public static double UpperGamma(double shape, double x)
    {
        if (shape < LargeShape)
            return SpecialFunctions.GammaUpperRegularized(shape, x);
        double excess = (x - shape) / shape;
        return Saddlepoint(shape * Divergence(excess), -excess * Math.Sqrt(shape), -1 / (3 * Math.Sqrt(shape)));
    }

    /// <summary>The chance that a beta variable's log-odds are at most these.</summary>
    public static double Beta(double a, double b, double logOdds)
    {
        logOdds = Math.Clamp(logOdds, -600, 600);
        double x = 1 / (1 + Math.Exp(-logOdds));
        double rest = 1 / (1 + Math.Exp(logOdds));
        if (Math.Min(a, b) >= LargeShape)
        {
            double gap = (b * x) - (a * rest);
            double scale = Math.Sqrt(a / (a + b) * b);
            double divergence = (a * Divergence(gap / a)) + (b * Divergence(-gap / b));
            return Saddlepoint(divergence, gap / scale, (b - a) / (3 * (a + b) * scale));
        }

        if (a > HugeShape)
            return UpperGamma(b, (a + ((b - 1) / 2)) * SpecialFunctions.Log1p(Math.Exp(-logOdds)));
        if (b > HugeShape)
            return 1 - Beta(b, a, -logOdds);

        // Near 1, x has lost the digits that its complement keeps.
        return rest < 1e-8
            ? 1 - SpecialFunctions.BetaRegularized(b, a, rest)
            : SpecialFunctions.BetaRegularized(a, b, x);
    }

    /// <summary>x - log(1 + x), without cancelling.</summary>
    private static double Divergence(double x) =>
        Math.Abs(x) < 1e-3
            ? x * x * (0.5 - (x * ((1.0 / 3) - (x * (0.25 - (x / 5))))))
            : x - Math.Log(Math.Max(0, 1 + x));

    /// <summary>Phi(r) + phi(r) (1/r - 1/u), where r is the signed root of twice the divergence.</summary>
    /// <param name="score">u, the distance from the mean in deviations.</param>
    /// <param name="atMean">The limit of 1/r - 1/u there.</param>
    private static double Saddlepoint(double divergence, double score, double atMean)
    {
        double root = Math.CopySign(Math.Sqrt(2 * divergence), score);
        double correction = Math.Abs(score) < 1e-4 ? atMean : (1 / root) - (1 / score);
        return Math.Clamp(Normal(root) + (Math.Exp(-divergence) / Math.Sqrt(2 * Math.PI) * correction), 0, 1);
    }
}
