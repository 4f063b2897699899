using DacFast.Filters;
using DacFast.Metrics;
using DacFast.Models;
using DacFast.Tests.Support;
using MathNet.Numerics.Distributions;

namespace DacFast.Tests.Metrics;

public class MetricTests
{
    [Fact]
    public void DistancesMatchNumericalIntegration()
    {
        double[] values = [-30, -0.4, 1.1, 1.1, 2.5, 40];
        double[] weights = [0.01, 0.29, 0.2, 0.3, 0.19, 0.01];
        foreach (
            (Distribution law, Func<double, double> cdf) in new (Distribution, Func<double, double>)[]
            {
                (Distribution.Normal(1, 4), x => Normal.CDF(1, 2, x)),
                (Distribution.Mixture([0.3, 0.7], [-1, 2], [1, 0.25]), x =>
                    (0.3 * Normal.CDF(-1, 1, x)) + (0.7 * Normal.CDF(2, 0.5, x))
                ),
            }
        )
        {
            double[] gaps =
            [
                .. Enumerable
                    .Range(0, 400_000)
                    .Select(k => -35 + (k * 2e-4))
                    .Select(x => Math.Abs(cdf(x) - weights.Where((_, n) => values[n] <= x).Sum())),
            ];
            Assert.Equal(gaps.Sum() * 2e-4, law.DistanceTo(values, weights).Wasserstein, 1e-3);
            Assert.Equal(gaps.Max(), law.DistanceTo(values, weights).Kolmogorov, 1e-3);
        }
    }

    [Fact]
    public void CrpsAndQuantilesMatchTheirDefinitionsUnderWeights()
    {
        Filter filter = Fixtures
            .Run(
                "bootstrap",
                BuiltInModels.Chain(2),
                [
                    [0.5, 1],
                ],
                new() { Particles = 200 }
            )
            .Filter;
        double[] x = new double[200];
        double[] w = filter.Weights.ToArray();
        filter.CopyParticles(1, x);
        Marginals marginal = new Marginals(filter).Of(1);
        Assert.Equal(
            x.Select((a, i) => w[i] * (Math.Abs(a - 0.3) - (0.5 * x.Select((b, j) => w[j] * Math.Abs(a - b)).Sum())))
                .Sum(),
            marginal.Crps(0.3),
            1e-9
        );
        Assert.Equal(x.Where(a => w.Where((_, j) => x[j] <= a).Sum() >= 0.8).Min(), marginal.Quantile(0.8));
    }

    [Fact]
    public void AnExactFiltersQuantilesAreGaussian()
    {
        Filter filter = Fixtures
            .Run(
                "exact",
                BuiltInModels.Chain(1),
                [
                    [1.0],
                ]
            )
            .Filter;
        Assert.Equal(Normal.InvCDF(0.8, Math.Sqrt(0.2), 0.975), new Marginals(filter).Of(0).Quantile(0.975), 1e-5);
    }
}
