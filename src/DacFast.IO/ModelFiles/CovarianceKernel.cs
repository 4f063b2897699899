using System.Runtime.CompilerServices;
using DacFast.Algebra;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>A covariance that is a function of the distance between sites.</summary>
internal static class CovarianceKernel
{
    /// <summary>Up to this many sites a kernel is a dense matrix.</summary>
    public const int MostDenseSites = 1000;

    /// <summary>The readings' noise is always dense, and its inverse takes d^3 operations.</summary>
    private const int MostReadingSites = 10_000;

    /// <summary>The model's kernels over the same sites share one order.</summary>
    private static readonly ConditionalWeakTable<Sites, SiteOrder> Orders = [];

    /// <summary>
    /// Sites in different layers are independent, since a kernel's range says nothing of their distance.
    /// </summary>
    public static Part<Noise> Read(ModelKeys keys, SiteFile file, string place, bool isOfReadings)
    {
        Sites sites = file.Layers is { } layers ? SideBySide(file.Sites, layers) : file.Sites;
        TomlSection kernel = keys.Section.Allow("kernel", "variance", "range", "smoothness", "nugget", "sites");
        Part<double[]> Key(string key, double? fallback = null) =>
            keys.Number(key) ?? Part.Constant<double[]>([fallback ?? throw kernel.Bad(key, "is missing")]);

        Part<double[]> smoothness = kernel.Text("kernel") switch
        {
            "exponential" => kernel["smoothness"] is null
                ? Key("smoothness", 0.5)
                : throw kernel.Bad("smoothness", "belongs to the matern kernel"),
            "matern" => Key("smoothness", 1.5),
            null => throw kernel.Bad("kernel", "is missing; it is \"exponential\" or \"matern\""),
            var other => throw InputException.Unknown(
                "kernel",
                other,
                ["exponential", "matern"],
                kernel.Place("kernel")
            ),
        };
        Part<double[]>[] numbers = [smoothness, Key("variance"), Key("range"), Key("nugget", 0)];
        int count = sites.Axes[0].Length;
        if (isOfReadings && count > MostReadingSites)
            throw kernel.Bad(
                "kernel",
                $"is dense for readings, so it takes at most {MostReadingSites} sites and not {count}; "
                    + "give a sparse precision"
            );
        return new Part<Noise>(numbers.Any(number => number.Varies), scope =>
        {
            Func<int, int, double> within = Build(
                kernel,
                sites,
                Array.ConvertAll(numbers, number => number.At(scope)[0])
            );
            Func<int, int, double> covariance = file.Layers is { } layer
                ? (i, j) => layer[i] == layer[j] ? within(i, j) : 0
                : within;
            return Part.Blame(place, () =>
                isOfReadings || count <= MostDenseSites
                    ? Noise.FromCovariance(
                        Matrix.Tabulate(count, count, covariance, (i, j) => file.Layers?[i] == file.Layers?[j])
                    )
                    : new Noise(new SiteKernel(Orders.GetValue(sites, own => new SiteOrder(own)), covariance))
            );
        });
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

    /// <summary>Moves the layers apart, so that a site's nearest neighbours are in its own.</summary>
    private static Sites SideBySide(Sites sites, int[] layers)
    {
        double apart = 1 + (2 * sites.Axes.Sum(axis => axis.Max() - axis.Min()));
        return new Sites([
            [.. sites.Axes[0].Zip(layers, (x, layer) => x + (apart * layer))],
            .. sites.Axes[1..],
        ]);
    }

    private static Func<int, int, double> Build(TomlSection kernel, Sites sites, double[] numbers)
    {
        void Require(bool holds, string key, string rule)
        {
            if (!holds)
                throw new BadValueException($"{kernel.Place(key)} must be {rule}");
        }

        double smoothness = numbers[0];
        double variance = numbers[1];
        double range = numbers[2];
        double nugget = numbers[3];
        Require(smoothness > 0, "smoothness", "above zero");
        Require(smoothness <= 20, "smoothness", "at most 20");
        Require(variance > 0, "variance", "above zero");
        Require(range > 0, "range", "above zero");
        Require(nugget >= 0, "nugget", "at least zero");
        return (i, j) => i == j ? variance + nugget : variance * Matern(smoothness, sites.Distance(i, j) / range);
    }
}
