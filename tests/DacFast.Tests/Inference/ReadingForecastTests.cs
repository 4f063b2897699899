using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Support;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace DacFast.Tests.Inference;

/// <summary>The laws of future readings, against sums over a fine grid of the predictor.</summary>
public class ReadingForecastTests
{
    private static readonly Matrix One = Matrix.Scalar(1, 1);

    public static TheoryData<string, double, double> Laws =>
        new()
        {
            { "poisson", 5, 1 },
            { "poisson", -3, 4 },
            { "poisson", 8, 1e-4 },
            { "negative-binomial", 2, 0.5 },
            { "binomial", -10, 100 },
            { "binomial", 3, 0.01 },
            { "student-t", 1, 4 },
            { "student-t", 1, 1e-4 },
            { "volatility", -1, 2 },
        };

    [Theory]
    [MemberData(nameof(Laws))]
    public void QuantilesHoldFarIntoTheTails(string family, double mean, double variance)
    {
        (Observation observation, Func<double, double, double> given) = family switch
        {
            "poisson" => (
                Observation.Poisson(One, [mean]),
                (Func<double, double, double>)((y, h) => y < 0 ? 0 : Poisson.CDF(Math.Exp(h), y))
            ),
            "negative-binomial" => (Observation.NegativeBinomial([0.7], One, [mean]), (y, h) =>
                y < 0 ? 0 : NegativeBinomial.CDF(0.7, 0.7 / (0.7 + Math.Exp(h)), y)
            ),
            "binomial" => (Observation.Binomial([40], One, [mean]), (y, h) =>
                y >= 40 ? 1 : Binomial.CDF(SpecialFunctions.Logistic(h), 40, y)
            ),
            "student-t" => (Observation.StudentT(3, Noise.Scalar(1, 0.25), offset: [mean]), (y, h) =>
                StudentT.CDF(h, 0.5, 3, y)
            ),
            _ => (Observation.Volatility(Noise.Scalar(1, 1), offset: [mean]), (y, h) =>
                Normal.CDF(0, Math.Exp(h / 2), y)
            ),
        };
        double[] probabilities = [0.9999, 1e-4, 0.3, 0.975];
        ReadingLaws laws = Ahead("ep", observation, variance, probabilities);
        foreach ((double probability, double[] found) in probabilities.Zip(laws.Quantiles))
        {
            double Chance(double y) => Averaged(h => given(y, h), mean, variance);
            double slack = 1e-4 * Math.Min(probability, 1 - probability);
            Assert.InRange(Chance(found[0]), probability - slack, 1 + 1e-9);
            Assert.InRange(Chance(found[0] - (observation.Family.IsDiscrete ? 1 : 0)), 0, probability + slack);
        }
    }

    [Theory]
    [InlineData(-10, 100)]
    [InlineData(-30, 16)]
    [InlineData(2, 1e4)]
    [InlineData(0.5, 0.2)]
    public void ABinomialsMomentsHoldUnderAnyPredictor(double mean, double variance)
    {
        ReadingLaws laws = Ahead("ep", Observation.Binomial([1000], One, [mean]), variance, []);
        double chance = Averaged(SpecialFunctions.Logistic, mean, variance);
        double square = Averaged(h => Math.Pow(SpecialFunctions.Logistic(h), 2), mean, variance);
        Assert.Equal(1, laws.Means[0] / (1000 * chance), 1e-5);
        Assert.Equal(1, laws.Variances[0] / ((1000 * (chance - square)) + (1e6 * (square - (chance * chance)))), 1e-4);
    }

    [Theory]
    [InlineData(2e6, 16)]
    [InlineData(1e10, 20)]
    [InlineData(1e15, 14)]
    public void AHugeSizeKeepsItsVarianceAndItsLikelihood(double size, double logMean)
    {
        Observation observation = Observation.NegativeBinomial([size], One, [logMean]);
        ReadingLaws laws = Ahead("ep", observation, 1e-18, [0.975]);
        double mean = Math.Exp(logMean);
        double deviation = Math.Sqrt(mean + (mean * mean / size));
        Assert.Equal(1, Math.Sqrt(laws.Variances[0]) / deviation, 1e-6);

        // Such a count is Gaussian to within its skewness, which is about 0.001.
        Assert.Equal(1.96, (laws.Quantiles[0][0] - mean) / deviation, 0.003);
        Track track = Fixtures.Run(
            "bootstrap",
            Fixtures.Walks(0, 0, observation),
            [
                [Math.Round(mean)],
            ]
        );
        Assert.Equal(Normal.PDFLn(0, deviation, 0), track.LogLikelihood, 0.003);
    }

    [Fact]
    public void LargeShapesAgreeWithTheSeriesOnBothSidesOfEachSwitch()
    {
        double[] shapes = [3, 499, 501, 20_000];
        foreach (
            (double a, double score) in shapes.SelectMany(
                _ => new[] { -4, -1, -1e-5, 0, 1e-3, 0.5, 5 },
                (a, z) => (a, z)
            )
        )
        {
            double x = a * Math.Exp(score / Math.Sqrt(a));
            Assert.Equal(SpecialFunctions.GammaUpperRegularized(a, x), IncompleteIntegrals.UpperGamma(a, x), 2e-7);
            foreach (double b in shapes.Concat([9e5, 2e6]))
            {
                double logOdds = Math.Log(a / b) + (score * Math.Sqrt((1 / a) + (1 / b)));
                double right = SpecialFunctions.BetaRegularized(a, b, SpecialFunctions.Logistic(logOdds));
                Assert.Equal(right, IncompleteIntegrals.Beta(a, b, logOdds), 2e-7);
                Assert.Equal(1 - right, IncompleteIntegrals.Beta(b, a, -logOdds), 2e-7);
            }
        }
    }

    [Fact]
    public void ParticlesGiveTheTailThatTheyHold()
    {
        // Twenty of the particles lie beyond this quantile, so its predictor's standard error is 0.06.
        double found = Ahead("bootstrap", Observation.Poisson(One, [5]), 1, [0.9999], 200_000).Quantiles[0][0];
        Assert.Equal(5 + Normal.InvCDF(0, 1, 0.9999), Math.Log(found), 0.25);
    }

    private static ReadingLaws Ahead(
        string name,
        Observation observation,
        double variance,
        double[] probabilities,
        int particles = 1000
    )
    {
        Filter filter = Filter.Create(
            name,
            Fixtures.Walks(variance, 1, observation),
            new() { KeepsForecasts = true, Particles = particles }
        );
        filter.StepAhead([]);
        var laws = new ReadingLaws(filter, probabilities);
        laws.Take();
        return laws;
    }

    private static double Averaged(Func<double, double> function, double mean, double variance) =>
        Enumerable
            .Range(-12_000, 24_001)
            .Sum(k => 1e-3 * Normal.PDF(0, 1, 1e-3 * k) * function(mean + (1e-3 * k * Math.Sqrt(variance))));
}
