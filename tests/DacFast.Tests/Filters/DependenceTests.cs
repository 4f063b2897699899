using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Models;
using DacFast.Tests.Support;
using MathNet.Numerics.Statistics;

namespace DacFast.Tests.Filters;

/// <summary>
/// What the baselines keep of the dependence between components, which means and variances do not show.
/// </summary>
public class DependenceTests
{
    private const int Particles = 4000;
    private static readonly Noise Tied = Noise.FromCovariance(Fixtures.Exchangeable(2, 1, 0.9));

    [Theory]
    [InlineData("bootstrap", double.NaN, 0.45)]
    [InlineData("nsmc", 0, 0.388)]
    [InlineData("block", double.NaN, 0)]
    public void TheParticlesHaveTheCorrelationOfTheFiltersTarget(string name, double reading, double correlation)
    {
        // The second state is an independent one of variance 1 plus noise whose covariance is 0.9.
        // Its eigenvalues v become 10 v / (10 + v) under readings, which make nsmc resample.
        double[] unread = [double.NaN, double.NaN];
        var options = new FilterOptions
        {
            Particles = Particles,
            Block = 1,
            Inner = 200,
        };
        Filter filter = Fixtures.Run(name, Walk(Noise.Scalar(2, 1), 10), [unread, [reading, reading]], options).Filter;
        double[][] rows = [new double[Particles], new double[Particles]];
        filter.CopyParticles(0, rows[0]);
        filter.CopyParticles(1, rows[1]);
        Assert.Equal(correlation, Correlation.Pearson(rows[0], rows[1]), 4.5 / Math.Sqrt(Particles));
        Assert.Equal(1, rows[0].Variance() / rows[1].Variance(), 9 / Math.Sqrt(Particles));
    }

    [Theory]
    [InlineData("enkf")]
    [InlineData("letkf")]
    public void UnderATightLocalisationEachComponentTakesOnlyItsOwnReading(string name)
    {
        // A prior and a reading of variance 1 each give half the reading.
        var options = new FilterOptions { Particles = Particles, Localisation = 0.1 };
        double[] mean = Fixtures
            .Run(
                name,
                Walk(Tied, 1),
                [
                    [2, -2],
                ],
                options
            )
            .Means[0];
        Assert.Equal(1, mean[0], 5 / Math.Sqrt(Particles));
        Assert.Equal(-1, mean[1], 5 / Math.Sqrt(Particles));
    }

    private static StateSpaceModel Walk(Noise initial, double readingVariance) =>
        new(
            [0, 0],
            initial,
            Dynamics.Linear(Matrix.Scalar(2, 1)),
            Tied,
            Observation.Gaussian(Noise.Scalar(2, readingVariance))
        );
}
