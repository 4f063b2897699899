using DacFast.Algebra;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>A covariance that is a function of the distance between sites.</summary>
internal static class CovarianceKernel
{
    /// <summary>A kernel's matrix is dense, and its inverse takes d^3 operations.</summary>
    public const int MostSites = 10_000;

    public static Matrix Build(TomlSection kernel, Sites sites)
    {
        kernel.Allow("kernel", "variance", "range", "smoothness", "nugget", "sites");
        double Positive(string key, double? fallback = null) =>
            (kernel.Number(key) ?? fallback) switch
            {
                null => throw kernel.Bad(key, "is missing"),
                > 0 and var value => value,
                _ => throw kernel.Bad(key, "must be above zero"),
            };

        double smoothness = kernel.Text("kernel") switch
        {
            "exponential" => kernel["smoothness"] is null
                ? 0.5
                : throw kernel.Bad("smoothness", "belongs to the matern kernel"),
            "matern" => Positive("smoothness", 1.5),
            null => throw kernel.Bad("kernel", "is missing; it is \"exponential\" or \"matern\""),
            var other => throw InputException.Unknown(
                "kernel",
                other,
                ["exponential", "matern"],
                kernel.Place("kernel")
            ),
        };
        double variance = Positive("variance");
        double range = Positive("range");
        double nugget = kernel.Number("nugget") ?? 0;
        int count = sites.Axes[0].Length;
        if (nugget < 0)
            throw kernel.Bad("nugget", "must be at least zero");
        if (smoothness > 20)
            throw kernel.Bad("smoothness", "must be at most 20");
        if (count > MostSites)
            throw kernel.Bad(
                "kernel",
                $"is dense, so it takes at most {MostSites} sites and not {count}; give a sparse precision"
            );
        return Matrix.Dense(count, count, (i, j) =>
            i == j ? variance + nugget : variance * Matern(smoothness, sites.Distance(i, j) / range)
        );
    }

    /// <summary>The Matern correlation, scaled so that a smoothness of one half is exp(-distance).</summary>
    public static double Matern(double smoothness, double distance)
    {
        double x = Math.Sqrt(2 * smoothness) * distance;
        if (x < 1e-9 || x > 600)
            return x < 1 ? 1 : 0;
        return smoothness switch
        {
            0.5 => Math.Exp(-x),
            1.5 => (1 + x) * Math.Exp(-x),
            2.5 => (1 + x + (x * x / 3)) * Math.Exp(-x),
            _ => 2
                * Math.Pow(x / 2, smoothness)
                * MathNet.Numerics.SpecialFunctions.BesselK(smoothness, x)
                / MathNet.Numerics.SpecialFunctions.Gamma(smoothness),
        };
    }
}
