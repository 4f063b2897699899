using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>Draws data from a model. The path is the first particle of the narrowest rows there are.</summary>
internal static class Simulation
{
    public static IEnumerable<(double[] State, double[] Observation)> Run(StateSpaceModel model, ulong seed)
    {
        int d = model.Dimension;
        Rows state = new(d, 1);
        Rows mean = new(d, 1);
        Rows noise = new(model.ReadingCount, 1);
        Dynamics.Scratch scratch = model.Dynamics.CreateScratch();
        for (int step = 0; ; step++)
        {
            RandomSource random = new RandomSource(seed).Fork(-1).Fork(step);
            model.Predict(step, 0, d, state.All, mean.All, 1, scratch);
            model.NoiseAt(step).Sample(state.All, ref random);
            double[] x = [.. Enumerable.Range(0, d).Select(i => state[i][0] += mean[i][0])];
            yield return (x, Observe(model.Observation, x, noise, ref random));
        }
    }

    private static double[] Observe(Observation observation, double[] x, Rows noise, ref RandomSource random)
    {
        observation.Noise.Sample(noise.All, ref random);
        double half = observation.Freedom / 2;
        double shared = observation.Family == Family.StudentT ? Math.Sqrt(half / random.NextGamma(half)) : 1;
        double[] y = new double[noise.Count];
        for (int j = 0; j < y.Length; j++)
        {
            double predictor = observation.Offset[j] + observation.Matrix.Dot(j, x);
            y[j] = observation.Family switch
            {
                Family.Poisson => Poisson(Math.Exp(predictor), ref random),
                Family.Volatility => Math.Exp(predictor / 2) * noise[j][0],
                Family.IndependentT => predictor + (noise[j][0] * Math.Sqrt(half / random.NextGamma(half))),
                _ => predictor + (noise[j][0] * shared),
            };
            if (!double.IsFinite(y[j]))
                throw new ArithmeticException("the simulated state grew beyond what a double holds");
        }

        return y;
    }

    /// <summary>Counts the arrivals of a unit-rate process up to the mean, leaping over most of them with gamma draws.</summary>
    private static double Poisson(double mean, ref RandomSource random)
    {
        double count = 0;
        while (mean > 400 && double.IsFinite(mean))
        {
            // Ten standard deviations short of the end: the chance of leaping past it is far below rounding.
            double leap = Math.Floor(mean - (10 * Math.Sqrt(mean)));
            count = count + leap;
            mean = mean - random.NextGamma(leap);
        }

        if (!double.IsFinite(mean))
            return mean;
        while ((mean += Math.Log(1 - random.NextUniform())) > 0)
            count++;
        return count;
    }
}
