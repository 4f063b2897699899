using DacFast.Algebra;
using DacFast.Kernels;
using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>The parts of Student t densities, in forms that keep their digits however large nu is.</summary>
internal static class StudentDensity
{
    /// <summary>Beyond this nu, the plain formulas lose more than 1e-9 of a log density to rounding.</summary>
    public const double LargeFreedom = 1e5;

    /// <summary>Beyond this nu, the law differs from the Gaussian by less than double precision shows.</summary>
    public const double MostFreedom = 1e22;

    /// <summary>The log of the constant of <paramref name="count"/> readings that share a scale.</summary>
    public static double LogConstant(double nu, int count)
    {
        if (nu <= LargeFreedom)
            return SpecialFunctions.GammaLn((nu + count) / 2)
                - SpecialFunctions.GammaLn(nu / 2)
                - (0.5 * count * Math.Log(nu * Math.PI));

        // Stirling's series for both gamma functions, with the large terms cancelled by hand.
        double ratio = (0.5 * (nu + count - 1) * SpecialFunctions.Log1p(count / nu)) - (0.5 * count);
        return ratio + (((1 / (nu + count)) - (1 / nu)) / 6) - (0.5 * count * Gaussians.LogTwoPi);
    }

    /// <summary>The log density of the log of the precision scale, less <see cref="LogScaleConstant"/>.</summary>
    public static double LogScaleKernel(double nu, double logScale)
    {
        if (nu <= LargeFreedom)
            return nu / 2 * (logScale - Math.Exp(logScale));
        bool isSmall = Math.Abs(logScale) < 1e-3;
        double excess = isSmall
            ? logScale * logScale / 2 * (1 + (logScale / 3 * (1 + (logScale / 4))))
            : Math.Exp(logScale) - 1 - logScale;
        return -nu / 2 * excess;
    }

    public static double LogScaleConstant(double nu) =>
        nu <= LargeFreedom
            ? (nu / 2 * Math.Log(nu / 2)) - SpecialFunctions.GammaLn(nu / 2)
            : (0.5 * (Math.Log(nu / 2) - Gaussians.LogTwoPi)) - (1 / (6 * nu));

    /// <summary>target += power times log(1 + statistic / nu).</summary>
    public static void AddLogKernel(double power, double nu, ReadOnlySpan<Lane> statistic, Span<Lane> target)
    {
        Lane factor = new(power);
        Lane scale = new(1 / nu);
        for (int v = 0; v < target.Length; v++)
        {
            Lane log =
                nu > LargeFreedom
                    ? Simd.LogOnePlus(Vector.MaxNative(Lane.Zero, statistic[v] * scale))
                    : Simd.Log(Vector.MaxNative(Lane.One, Simd.Fma(statistic[v], scale, Lane.One)));
            target[v] = Simd.Fma(factor, log, target[v]);
        }
    }
}
