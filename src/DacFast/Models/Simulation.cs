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
            for (int i = 0; i < d; i++)
                state[i][0] += mean[i][0];
            double[] x = FirstColumn(state);
            yield return (x, Observe(model.Observation, x, noise, ref random));
        }
    }

    private static double[] Observe(Observation observation, double[] x, Rows noise, ref RandomSource random)
    {
        observation.Noise.Sample(noise.All, ref random);
        double[] y = [.. observation.Offset.Select((offset, j) => offset + observation.Matrix.Dot(j, x))];
        observation.Family.Draw(y, FirstColumn(noise), ref random);
        return y.All(double.IsFinite)
            ? y
            : throw new ArithmeticException("the simulated state grew beyond what a double holds");
    }

    private static double[] FirstColumn(Rows rows) => [.. Enumerable.Range(0, rows.Count).Select(i => rows[i][0])];
}
