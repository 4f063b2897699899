using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>x_1 = mean + initial noise; x_t = dynamics(x_{t-1}) + noise; y_t is an observation of x_t.</summary>
public sealed class StateSpaceModel : Model
{
    private readonly Lazy<Dependence> dependence;

    /// <summary>Assembles a model, and checks that the sizes of its parts agree.</summary>
    public StateSpaceModel(
        double[] initialMean,
        Noise initialNoise,
        Dynamics dynamics,
        Noise noise,
        Observation observation
    )
        : base(initialMean.Length, observation.Matrix.RowCount)
    {
        foreach (
            (string part, int size) in new[]
            {
                ("initial noise", initialNoise.Size),
                ("dynamics", dynamics.Size),
                ("noise", noise.Size),
                ("observation", observation.Matrix.ColumnCount),
            }
        )
        {
            if (size != Dimension)
                throw new ArgumentException($"the initial mean has {Dimension} components, but the {part} has {size}");
        }

        if (!initialMean.All(double.IsFinite))
            throw new ArgumentException("the initial mean is not finite");
        InitialMean = [.. initialMean];
        InitialNoise = initialNoise;
        Dynamics = dynamics;
        Noise = noise;
        Observation = observation;
        dependence = new Lazy<Dependence>(() => new Dependence(this));
    }

    internal double[] InitialMean { get; }

    internal Noise InitialNoise { get; }

    internal Dynamics Dynamics { get; }

    internal Noise Noise { get; }

    internal Observation Observation { get; }

    /// <summary>The block size and number of sweeps that suit a model which soon forgets its past, where that is known.</summary>
    internal (int Block, int Moves)? Tuning { get; init; }

    /// <summary>Draws an endless path of states and their observations.</summary>
    public IEnumerable<(double[] State, double[] Observation)> Simulate(ulong seed) => Simulation.Run(this, seed);

    /// <summary>The noise that a zero-based step adds.</summary>
    internal Noise NoiseAt(int step) => step == 0 ? InitialNoise : Noise;

    /// <summary>The mean of components [first, end) at a zero-based step, given the previous state of <paramref name="count"/> particles.</summary>
    internal void Predict(int step, int first, int end, Tile previous, Tile mean, int count, Dynamics.Scratch scratch)
    {
        if (step > 0)
            Dynamics.Advance(step, first, end, previous, mean, count, scratch);
        else
            for (int i = first; i < end; i++)
                mean.Values(i).Fill(InitialMean[i]);
    }

    internal override Tree BuildTree(int block, bool roughly = false) =>
        Sites is null ? new Tree(Dimension, block, roughly, dependence.Value.Arrange) : base.BuildTree(block, roughly);
}
