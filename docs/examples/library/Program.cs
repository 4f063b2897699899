using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Models;

// Fifty components, each pulled towards the sine of its neighbour, and counted through Poisson readings.
const int Dimension = 50;
Dynamics dynamics = Dynamics.Custom(Dimension, (step, count, previous, next) =>
{
    for (int k = 0; k < next.Length; k++)
    {
        next[k] = (0.7 * previous[k]) + (0.3 * Math.Sin(previous[(k + count) % previous.Length]));
    }
});
var model = new StateSpaceModel(
    initialMean: new double[Dimension],
    initialNoise: Noise.FromCovariance(Matrix.Scalar(Dimension, 1)),
    dynamics,
    noise: Noise.FromCovariance(Matrix.Scalar(Dimension, 0.1)),
    Observation.Poisson(Matrix.Scalar(Dimension, 1), offset: [.. Enumerable.Repeat(2.0, Dimension)])
);

Filter filter = Filter.Create("dac-local", model, new FilterOptions { Particles = 1000, Seed = 7 });
foreach ((double[] state, double[] counts) in model.Simulate(seed: 1).Take(5))
{
    filter.Step(counts);
    Console.WriteLine(
        $"truth {state[0]:F2}, estimate {filter.Mean[0]:F2} with deviation {Math.Sqrt(filter.Variance[0]):F2}"
    );
}

Console.WriteLine($"log-likelihood {filter.LogLikelihood:F1}");
