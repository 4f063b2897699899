using DacFast.Algebra;
using static DacFast.Models.ModelDescriptor;

namespace DacFast.Models;

/// <summary>Brownian motion with increments W e, where W(u, v) = rho^(distance round a ring).</summary>
internal static class RingModel
{
    public const double DefaultRho = 0.4;
    public const double DefaultR = 1;

    private static readonly Parameter Rho = new("rho", DefaultRho);
    private static readonly Parameter R = new("r", DefaultR) { Lower = 0 };

    public static ModelDescriptor Descriptor { get; } = new("ring", new Extent(40), [Rho, R], Build);

    private static StateSpaceModel Build(Extent extent, Parameters values)
    {
        int d = extent.Rows;
        double rho = values[Rho];
        Require(d >= 1, "the dimension must be at least 1");
        Require(Math.Abs(rho) < 1 && values[R] > 0, "rho must lie between -1 and 1, and r above zero");

        // Once the far side of the ring is below rounding, the inverse of W is cyclic and tridiagonal.
        bool isBanded = d >= 5 && Math.Pow(Math.Abs(rho), d / 2) < 1e-17;
        ModelMemory.Require(d, isBanded ? 0 : (double)d * d);
        Noise noise = isBanded ? BandedNoise(d, rho) : DenseNoise(d, rho);
        Observation observation = Observation.Gaussian(Noise.Scalar(d, values[R]));
        return new StateSpaceModel(new double[d], noise, Dynamics.Linear(Matrix.Scalar(d, 1)), noise, observation)
        {
            Sites = Sites.Ring(d),
        };
    }

    private static Noise BandedNoise(int d, double rho)
    {
        double centre = (1 + (rho * rho)) / (1 - (rho * rho));
        double side = -rho / (1 - (rho * rho));
        double[] band = [(centre * centre) + (2 * side * side), 2 * centre * side, side * side];
        IEnumerable<(int, int, double)> entries =
            from i in Enumerable.Range(0, d)
            from lag in Enumerable.Range(-2, 5)
            select (i, (i + lag + d) % d, band[Math.Abs(lag)]);
        return Noise.FromPrecision(Matrix.Structured(d, d, entries));
    }

    private static Noise DenseNoise(int d, double rho)
    {
        double[] root = [.. Enumerable.Range(0, d).Select(lag => Math.Pow(rho, Math.Min(lag, d - lag)))];
        double Square(int lag) => Enumerable.Range(0, d).Sum(k => root[k] * root[(k + lag) % d]);
        double[] byLag = [.. Enumerable.Range(0, d).Select(Square)];
        Matrix covariance = Matrix.Full(d, d, (i, j) => byLag[Math.Abs(i - j)]);
        return Definite(() => Noise.FromCovariance(covariance), $"rho = {rho} gives a singular covariance");
    }
}
