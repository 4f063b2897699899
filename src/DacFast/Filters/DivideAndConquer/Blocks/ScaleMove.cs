using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// Moves of the precision scale s behind joint Student t noise. Given a statistic q of p readings, s is gamma with
/// shape (nu + p) / 2 and rate (nu + q) / 2.
/// </summary>
internal static class ScaleMove
{
    private const double Reflection = -0.95;

    /// <summary>A fresh draw.</summary>
    public static double Draw(double nu, int seen, double statistic, ref RandomSource random) =>
        2 * random.NextGamma((nu + seen) / 2) / (nu + statistic);

    /// <summary>
    /// An over-relaxed move to the far side of the conditional law. Scale and state hold each other in place under
    /// Gibbs draws, and overshooting about halves the sweeps that they need. The cube root of a gamma number is nearly
    /// normal, so it is reflected, and a Metropolis test makes the move exact.
    /// </summary>
    public static double Reflect(double nu, int seen, double statistic, double scale, ref RandomSource random)
    {
        double d = ((nu + seen) / 2) - (1.0 / 3);
        if (d < 1)
            return Draw(nu, seen, statistic, ref random);
        double unit = 2 * d / (nu + statistic);
        double spread = 1 / Math.Sqrt(9 * d);
        double root = Math.Cbrt(scale / unit);
        double x = (root - 1) / spread;
        double y = (Reflection * x) + (Math.Sqrt(1 - (Reflection * Reflection)) * random.NextNormal());
        double other = 1 + (spread * y);
        double cube = other * other * other;
        double logRatio = (0.5 * ((y * y) - (x * x))) + (d * ((3 * Math.Log(other / root)) - cube + (scale / unit)));
        return other > 0 && Math.Log(1 - random.NextUniform()) < logRatio ? unit * cube : scale;
    }
}
