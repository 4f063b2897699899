using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>Draws data from a model. The path is the first particle of the narrowest rows there are.</summary>
internal static class Simulation
{
    private const int MostTries = 10_000;

    /// <param name="inputs">Each step's inputs. The path ends with them.</param>
    public static IEnumerable<(double[] State, double[] Observation)> Run(
        StateSpaceModel original,
        ulong seed,
        IEnumerable<double[]> inputs
    )
    {
        StateSpaceModel model = original.Copy();
        int d = model.Dimension;
        Rows state = new(d, 1);
        Rows mean = new(d, 1);
        Rows noise = new(model.ReadingCount, 1);
        Dynamics.Scratch scratch = model.Dynamics.CreateScratch();
        foreach ((int step, double[] given) in inputs.Index())
        {
            EnterStep(model, step, given);
            RandomSource random = new RandomSource(seed).Fork(-1).Fork(step);
            Predict(model, step, state, mean, scratch, random.Fork(0));
            model.NoiseAt(step).Sample(state.All, ref random);
            for (int i = 0; i < d; i++)
                state[i][0] += mean[i][0];
            double[] x = FirstColumn(state);
            yield return (x, Observe(model.Observation, x, noise, ref random));
        }
    }

    private static void EnterStep(StateSpaceModel model, int step, double[] inputs)
    {
        try
        {
            model.EnterStep(step, inputs, []);
        }
        catch (ArgumentException error) when (inputs.Length == model.Source?.InputCount)
        {
            throw new ArithmeticException($"step {step + 1}: {error.Message}", error);
        }
    }

    /// <summary>A draw that random dynamics rule out is made again.</summary>
    private static void Predict(
        StateSpaceModel model,
        int step,
        Rows state,
        Rows mean,
        Dynamics.Scratch scratch,
        RandomSource random
    )
    {
        for (int attempt = 0; attempt < MostTries; attempt++)
        {
            scratch.Seed(random.Fork(attempt), 0);
            model.Predict(step, 0, state.Count, state.All, mean.All, 1, scratch);
            if (scratch.Impossible is [] or [0, ..])
                return;
        }

        throw new ArithmeticException($"the dynamics marked {MostTries} draws of step {step + 1} impossible");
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
