using System.Collections.Concurrent;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>x_1 = mean + initial noise; x_t = dynamics(x_{t-1}) + noise; y_t is an observation of x_t.</summary>
public sealed class StateSpaceModel : Model
{
    /// <summary>
    /// The trees built so far, by the size of their leaves. They are structure, which all copies share.
    /// </summary>
    private readonly ConcurrentDictionary<(int Block, bool Roughly), Tree> trees = [];
    private readonly Lazy<Dependence> dependence;
    private readonly Lazy<double> retention;

    /// <summary>Assembles a model, and checks that the sizes of its parts agree.</summary>
    public StateSpaceModel(
        double[] initialMean,
        Noise initialNoise,
        Dynamics dynamics,
        Noise noise,
        Observation observation
    )
        : this(new ModelValues([.. initialMean], initialNoise, dynamics, noise, observation), isPart: false) { }

    /// <param name="isPart">True for a group of a larger model, which may have no readings.</param>
    internal StateSpaceModel(ModelValues values, bool isPart)
        : base(values.InitialMean.Length, values.Observation.Matrix.RowCount, isPart)
    {
        (double[] initialMean, Noise initialNoise, Dynamics dynamics, Noise noise, Observation observation) = values;
        RequireSize("initial noise", initialNoise.Size);
        RequireSize("dynamics", dynamics.Size);
        RequireSize("noise", noise.Size);
        RequireSize("observation", observation.Matrix.ColumnCount);
        if (!initialMean.All(double.IsFinite))
            throw new ArgumentException("the initial mean is not finite");
        Values = values;
        dependence = new Lazy<Dependence>(() => new Dependence(this, []));
        retention = new Lazy<double>(() => Forgetting.Retention(this));
    }

    /// <summary>The values in force. Only a filter's own <see cref="Copy"/> ever changes them.</summary>
    internal ModelValues Values { get; private set; }

    /// <summary>How the values depend on named parameters and on a step's inputs, if they do.</summary>
    internal ValueSource? Source { get; set; }

    internal double[] InitialMean => Values.InitialMean;

    internal Noise InitialNoise => Values.InitialNoise;

    internal Dynamics Dynamics => Values.Dynamics;

    internal Noise Noise => Values.Noise;

    internal Observation Observation => Values.Observation;

    /// <summary>
    /// The share of a disturbance's energy that a step keeps, under the values that the model was built with.
    /// </summary>
    internal double Retention => retention.Value;

    /// <summary>Draws an endless path of states and their observations.</summary>
    public IEnumerable<(double[] State, double[] Observation)> Simulate(ulong seed) => Simulation.Run(this, seed);

    /// <summary>The same structure, with values that can be changed without touching this model's.</summary>
    internal StateSpaceModel Copy() => (StateSpaceModel)MemberwiseClone();

    /// <summary>Takes the values of other parameters, or of a step's inputs.</summary>
    /// <exception cref="ArgumentException">
    /// They are no valid model, or one of another structure. Nothing is changed.
    /// </exception>
    internal void Evaluate(Parameters? parameters, ReadOnlySpan<double> inputs)
    {
        ValueSource source = Source ?? throw new ArgumentException("the model has no parameters or inputs");
        if (inputs.Length != source.InputCount)
            throw new ArgumentException(
                $"the model has {source.InputCount} inputs a step, but {inputs.Length} were given"
            );
        Take(source.Evaluate(parameters ?? source.Parameters, inputs));
        if (parameters is not null)
            Source = source with { Parameters = parameters };
    }

    /// <exception cref="ArgumentException">The values have another structure. Nothing is changed.</exception>
    internal void Take(ModelValues values) => Values = values.Following(Values);

    /// <summary>The noise that a zero-based step adds.</summary>
    internal Noise NoiseAt(int step) => step == 0 ? InitialNoise : Noise;

    /// <summary>
    /// The mean of components [first, end) at a zero-based step, given the previous state of <paramref name="count"/>
    /// particles.
    /// </summary>
    internal void Predict(int step, int first, int end, Tile previous, Tile mean, int count, Dynamics.Scratch scratch)
    {
        if (step > 0)
        {
            Dynamics.Advance(step, first, end, previous, mean, count, scratch);
            return;
        }

        for (int i = first; i < end; i++)
            mean.Values(i).Fill(InitialMean[i]);
    }

    internal override Tree BuildTree(int block, bool roughly = false) =>
        trees.GetOrAdd((block, roughly), _ =>
            Sites is null
                ? new Tree(Dimension, block, roughly, dependence.Value.Arrange)
                : base.BuildTree(block, roughly)
        );

    private void RequireSize(string part, int size)
    {
        if (size != Dimension)
            throw new ArgumentException($"the initial mean has {Dimension} components, but the {part} has {size}");
    }
}
