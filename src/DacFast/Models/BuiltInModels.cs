using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>The models of the paper and two usual benchmarks. Parameter names are those of <c>--set</c>.</summary>
public static class BuiltInModels
{
    /// <summary>The linear Gaussian model of the paper's section 4.1, with observation variance r.</summary>
    public static StateSpaceModel Chain(int dimension, double tau = 1, double lambda = 1, double r = 0.25)
    {
        Require(dimension >= 1, "the dimension must be at least 1");
        Require(tau > 0 && lambda >= 0 && r > 0, "tau and r must be above zero, and lambda at least zero");
        ModelMemory.Require(dimension, 0);
        double total = tau + lambda;
        double carry = lambda / total;
        IEnumerable<(int, int, double)> links = Enumerable
            .Range(1, dimension - 1)
            .SelectMany(i =>
                new[] { (i, i, total), (i, i - 1, -lambda), (i - 1, i, -lambda), (i - 1, i - 1, lambda * carry) }
            );
        return new StateSpaceModel(
            new double[dimension],
            Noise.Scalar(dimension, 1),
            new ChainDynamics(dimension, 0.5 * tau / total, carry),
            Noise.FromPrecision(Matrix.FromEntries(dimension, dimension, links.Append((0, 0, tau)))),
            Observation.Gaussian(Noise.Scalar(dimension, r))
        )
        {
            Sites = Sites.Line(dimension),
            Tuning = (8, 1),
        };
    }

    /// <summary>
    /// The spatial model of the paper's section 4.2: random walks of variance q on a grid in row-major order, seen through
    /// Student t noise with nu degrees of freedom and precision tau^D between sites at a graph distance D up to the radius.
    /// </summary>
    public static StateSpaceModel Lattice(
        int rows,
        int columns,
        double nu = 10,
        double tau = -0.25,
        int radius = 1,
        double q = 1
    )
    {
        Require(
            rows >= 1 && columns >= 1 && (long)rows * columns <= int.MaxValue,
            "a lattice needs at least one row and one column"
        );
        Require(nu > 0 && q > 0 && radius >= 0, "nu and q must be above zero, and radius at least zero");
        int d = rows * columns;
        radius = (int)Math.Min(radius, (long)rows + columns);
        double neighbours = Math.Min(d, 2.0 * radius * (radius + 1.0));
        double band = Math.Min(d, (double)Math.Min(rows, columns) * radius);
        ModelMemory.Require(d, d * ((2 * neighbours) + (band / 5)));
        Matrix precision = Matrix.FromEntries(
            d,
            d,
            from site in Enumerable.Range(0, d)
            from row in Enumerable.Range((site / columns) - radius, (2 * radius) + 1)
            from column in Enumerable.Range((site % columns) - radius, (2 * radius) + 1)
            let distance = Math.Abs(row - (site / columns)) + Math.Abs(column - (site % columns))
            where distance <= radius && row >= 0 && row < rows && column >= 0 && column < columns
            select (site, (row * columns) + column, Math.Pow(tau, distance))
        );
        Noise noise = Noise.Scalar(d, q);
        Noise scale = Definite(
            () => Noise.FromPrecision(precision),
            $"tau = {tau} with radius = {radius} gives a precision that is not positive definite"
        );
        return new StateSpaceModel(
            new double[d],
            noise,
            Dynamics.Linear(Matrix.Scalar(d, 1)),
            noise,
            Observation.StudentT(nu, scale)
        )
        {
            Sites = new Sites([
                [.. Enumerable.Range(0, d).Select(i => (double)(i / columns))],
                [.. Enumerable.Range(0, d).Select(i => (double)(i % columns))],
            ]),
        };
    }

    /// <summary>Brownian motion with increments W e, where W(u, v) = rho^(distance round a ring), seen with variance r.</summary>
    public static StateSpaceModel Ring(int dimension, double rho = 0.4, double r = 1)
    {
        Require(dimension >= 1, "the dimension must be at least 1");
        Require(Math.Abs(rho) < 1 && r > 0, "rho must lie between -1 and 1, and r above zero");
        int d = dimension;
        Noise noise;
        bool isBanded = d >= 5 && Math.Pow(Math.Abs(rho), d / 2) < 1e-17;
        ModelMemory.Require(d, isBanded ? 0 : (double)d * d);
        if (isBanded)
        {
            // Once the far side of the ring is below rounding, the inverse of W is cyclic and tridiagonal.
            double centre = (1 + (rho * rho)) / (1 - (rho * rho));
            double side = -rho / (1 - (rho * rho));
            double[] band = [(centre * centre) + (2 * side * side), 2 * centre * side, side * side];
            noise = Noise.FromPrecision(
                Matrix.FromEntries(
                    d,
                    d,
                    from i in Enumerable.Range(0, d)
                    from lag in Enumerable.Range(-2, 5)
                    select (i, (i + lag + d) % d, band[Math.Abs(lag)])
                )
            );
        }
        else
        {
            double[] root = [.. Enumerable.Range(0, d).Select(lag => Math.Pow(rho, Math.Min(lag, d - lag)))];
            double[] square =
            [
                .. Enumerable.Range(0, d).Select(lag => Enumerable.Range(0, d).Sum(k => root[k] * root[(k + lag) % d])),
            ];
            noise = Definite(
                () => Noise.FromCovariance(Matrix.Dense(d, d, (i, j) => square[Math.Abs(i - j)])),
                $"rho = {rho} gives a singular covariance"
            );
        }

        return new StateSpaceModel(
            new double[d],
            noise,
            Dynamics.Linear(Matrix.Scalar(d, 1)),
            noise,
            Observation.Gaussian(Noise.Scalar(d, r))
        )
        {
            Sites = Sites.Ring(d),
        };
    }

    /// <summary>
    /// Lorenz-96 in Runge-Kutta steps of dt with noise of variance q, which may be zero. Every k-th component is seen
    /// with variance r. The first state has variance p0 about a fixed point of the attractor.
    /// </summary>
    public static StateSpaceModel Lorenz96(
        int dimension,
        double forcing = 8,
        double dt = 0.05,
        double q = 0.01,
        int k = 1,
        double r = 1,
        double p0 = 1
    )
    {
        Require(dimension >= 4, "lorenz96 needs a dimension of at least 4");
        Require(
            dt > 0 && q >= 0 && k >= 1 && r > 0 && p0 > 0,
            "dt, r and p0 must be above zero, q at least zero and k at least 1"
        );
        ModelMemory.Require(dimension, 0);
        var dynamics = new Lorenz96Dynamics(dimension, forcing, dt);
        double[] start = dynamics.SpinUp();
        Require(start.All(double.IsFinite), $"the integration is unstable with forcing = {forcing} and dt = {dt}");
        int count = ((dimension - 1) / k) + 1;
        Matrix seen = Matrix.FromEntries(count, dimension, Enumerable.Range(0, count).Select(j => (j, j * k, 1.0)));
        return new StateSpaceModel(
            start,
            Noise.Scalar(dimension, p0),
            dynamics,
            Noise.Scalar(dimension, q),
            Observation.Gaussian(Noise.Scalar(count, r), seen)
        )
        {
            Sites = Sites.Ring(dimension),
        };
    }

    private static void Require(bool holds, string message)
    {
        if (!holds)
            throw new ArgumentException(message);
    }

    private static Noise Definite(Func<Noise> create, string message)
    {
        try
        {
            return create();
        }
        catch (ArgumentException error) when (error.Message.Contains("definite", StringComparison.Ordinal))
        {
            throw new ArgumentException(message, error);
        }
    }
}
