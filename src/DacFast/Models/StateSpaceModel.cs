using System.Collections.Concurrent;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>Builds a model as it is at one step. Every call must give the same sizes, family and couplings.</summary>
/// <param name="parameters">The value of each named parameter.</param>
/// <param name="step">The step, from 1. The transition is the one into that step.</param>
/// <param name="inputs">That step's inputs.</param>
public delegate StateSpaceModel ModelBuilder(
    IReadOnlyDictionary<string, double> parameters,
    int step,
    ReadOnlySpan<double> inputs
);

/// <summary>x_1 = mean + initial noise; x_t = dynamics(x_{t-1}) + noise; y_t is an observation of x_t.</summary>
public sealed class StateSpaceModel : Model
{
    /// <summary>
    /// The trees built so far, by the size of their leaves. They are structure, which all copies share.
    /// </summary>
    private readonly ConcurrentDictionary<(int Block, bool Roughly), Tree> trees = [];
    private readonly Lazy<Dependence> dependence;
    private readonly Lazy<double> retention;

    /// <summary>
    /// The groups of a model that a function builds, which shows its couplings only by its first values.
    /// </summary>
    private int[]? builtGroups;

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

    /// <summary>Dynamics that keep less of a disturbance's energy than this leave blocks little to drop.</summary>
    internal bool Remembers => Retention >= 0.3;

    /// <summary>
    /// A model whose numbers depend on named parameters, which <see cref="Filters.Filter.Restart"/> can change.
    /// </summary>
    public static StateSpaceModel Parametric(
        IReadOnlyDictionary<string, double> parameters,
        Func<IReadOnlyDictionary<string, double>, StateSpaceModel> build
    ) => FromBuilder(parameters, [], (values, _, _) => build(values), varies: false);

    /// <summary>
    /// A model whose numbers also depend on the step and its inputs, which <see cref="Filters.Filter.StepWith"/> takes.
    /// </summary>
    /// <param name="parameters">The parameters' first values.</param>
    /// <param name="typicalInputs">Inputs under which no entry of a matrix is zero by chance. They fix its
    /// pattern.</param>
    /// <param name="build">Called at every step.</param>
    public static StateSpaceModel Varying(
        IReadOnlyDictionary<string, double> parameters,
        double[] typicalInputs,
        ModelBuilder build
    ) => FromBuilder(parameters, typicalInputs, build, varies: true);

    /// <summary>Draws an endless path of states and their observations.</summary>
    public IEnumerable<(double[] State, double[] Observation)> Simulate(ulong seed) =>
        SimulateWith(seed, Enumerable.InfiniteSequence(0, 0).Select(_ => Array.Empty<double>()));

    /// <summary>Draws a state and its observation for each step's inputs.</summary>
    public IEnumerable<(double[] State, double[] Observation)> SimulateWith(ulong seed, IEnumerable<double[]> inputs) =>
        Simulation.Run(this, seed, inputs);

    /// <summary>A size in which a component's changes can be measured.</summary>
    internal double TypicalScale(int component) =>
        Math.Sqrt(
            InitialNoise.Scales[component] > 0 ? InitialNoise.Scales[component]
            : Noise.Scales[component] > 0 ? Noise.Scales[component]
            : 1
        );

    /// <summary>The same structure, with values that can be changed without touching this model's.</summary>
    internal StateSpaceModel Copy() => (StateSpaceModel)MemberwiseClone();

    /// <summary>
    /// This model as if it had been built with other parameters, so that what is judged from its values is judged anew.
    /// </summary>
    /// <param name="inputs">Those of the first step.</param>
    /// <param name="observation">The first step's readings.</param>
    internal StateSpaceModel Rebuilt(Parameters parameters, double[] inputs, double[] observation) =>
        new(Source!.At(new Scope(parameters, 1, inputs) { Observation = observation }), isPart: false)
        {
            Sites = Sites,
            Source = Source with { Parameters = parameters },
        };

    /// <summary>Takes other parameters. A model that varies in time gets its values at the next step.</summary>
    /// <exception cref="ArgumentException">They give no valid model, or one of another structure. Nothing is
    /// changed.</exception>
    internal void SetParameters(Parameters parameters)
    {
        ValueSource source = Source ?? throw new ArgumentException("the model has no parameters");
        if (!source.Varies)
            Take(source.At(new Scope(parameters, 1, [])));
        Source = source with { Parameters = parameters };
    }

    /// <summary>Takes the values of a zero-based step.</summary>
    /// <param name="observation">The step's readings, since a missing one needs no inputs; or nothing.</param>
    /// <exception cref="ArgumentException">They are no valid model, or one of another structure. Nothing is
    /// changed.</exception>
    internal void EnterStep(int step, ReadOnlySpan<double> inputs, ReadOnlySpan<double> observation)
    {
        if (inputs.Length != (Source?.InputCount ?? 0))
            throw new ArgumentException(
                $"the model has {Source?.InputCount ?? 0} inputs a step, but {inputs.Length} were given"
            );
        if (Source is { Varies: true })
            Take(
                Source.At(
                    new Scope(Source.Parameters, step + 1, inputs.ToArray())
                    {
                        Observation = observation.IsEmpty ? null : observation.ToArray(),
                    }
                )
            );
    }

    /// <exception cref="ArgumentException">The values have another structure. Nothing is changed.</exception>
    internal void Take(ModelValues values)
    {
        ModelValues following = values.Following(Values);
        if (
            builtGroups is { } groups
            && !(
                Groups.Keeps(groups, following.Noise, 0)
                && Groups.Keeps(groups, following.InitialNoise, 0)
                && Groups.Keeps(groups, following.Observation.Noise, Dimension)
            )
        )
            throw new ArgumentException(
                "the new noise couples components that were independent at the first values; start from others"
            );
        Values = following;
    }

    /// <summary>Takes values that are known to have this model's structure.</summary>
    internal void Hold(ModelValues values) => Values = values;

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

    private static StateSpaceModel FromBuilder(
        IReadOnlyDictionary<string, double> parameters,
        double[] inputs,
        ModelBuilder build,
        bool varies
    )
    {
        var declared = new Parameters([.. parameters.Select(pair => new Parameter(pair.Key, pair.Value))]);
        StateSpaceModel model = build(declared.ByName, 1, inputs).Copy();
        ModelValues first = model.Values;
        model.builtGroups = Groups.Labels(model);
        model.Source = new ValueSource(declared, scope =>
            build(scope.Parameters.ByName, scope.Step, scope.Inputs).Values.InPatternsOf(first)
        )
        {
            InputCount = inputs.Length,
            Varies = varies,
            VariesCouplings = varies,
        };
        return model;
    }

    private void RequireSize(string part, int size)
    {
        if (size != Dimension)
            throw new ArgumentException($"the initial mean has {Dimension} components, but the {part} has {size}");
    }
}
