using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters;

/// <summary>
/// A filter, stepped one observation at a time. One seed gives the same numbers for any number of threads.
/// An instance is not for use by several threads at once.
/// </summary>
public abstract class Filter
{
    private readonly Lazy<Diagnostic?> caveat;
    private bool failed;

    private protected Filter(Model model, FilterOptions options, WeightHistory? weightHistory = null)
    {
        Model = model;
        Options = options;
        caveat = new Lazy<Diagnostic?>(() => Method?.Caveat(Model, Options));
        WeightHistory = weightHistory ?? new WeightHistory(0, 0, options.Particles);
        Readings = model is StateSpaceModel full ? new Readings(full, options.KeepsForecasts) : null!;
        Means = GC.AllocateArray<double>(model.Dimension, pinned: true);
        Variances = GC.AllocateArray<double>(model.Dimension, pinned: true);
    }

    /// <summary>What a filter does with readings that have no noise.</summary>
    private protected enum ExactReadings
    {
        Refused,

        /// <summary>It gives them a sliver of noise, under which an impossible one only seems far out.</summary>
        Approximated,

        /// <summary>It takes them as they are, and tells an impossible one itself.</summary>
        Checked,
    }

    /// <summary>
    /// The filters that <see cref="Create"/> knows. It also takes <c>auto</c>, which picks one to suit the model.
    /// </summary>
    public static IReadOnlyList<string> Names => Catalogue.Names;

    /// <summary>The observations taken so far.</summary>
    public int Steps { get; private set; }

    /// <summary>The estimate of the log density of all observations so far.</summary>
    public double LogLikelihood { get; private set; }

    /// <summary>The filtering mean of each component. The next step overwrites it.</summary>
    public ReadOnlySpan<double> Mean => Means;

    /// <summary>The filtering variance of each component. The next step overwrites it.</summary>
    public ReadOnlySpan<double> Variance => Variances;

    /// <summary>
    /// What happened at each level of the tree, over all steps. A filter without a tree reports its weights as level 0.
    /// </summary>
    public IReadOnlyList<LevelDiagnostics> Levels => WeightHistory.Summarise();

    /// <summary>
    /// The size of the sample that stands for the filtering law; 0 for <c>exact</c> and <c>ep</c>, which have none.
    /// </summary>
    public virtual int ParticleCount => 0;

    /// <summary>The particles' weights, which sum to one; empty when they are equal.</summary>
    public virtual ReadOnlySpan<double> Weights => [];

    /// <summary>
    /// What to know before trusting the estimates so far: collapsed weights, and whatever in the model or the readings
    /// this filter follows badly. It does not say whether the model fits the data.
    /// </summary>
    public IReadOnlyList<string> Warnings
    {
        get
        {
            string? collapse =
                WeightHistory.Degenerate > 0
                    ? $"the weights collapsed onto one or two particles at step {WeightHistory.FirstDegenerateStep}; "
                        + "look for an outlier, or use more particles"
                    : null;
            string?[] all = [collapse, .. Diagnostics.Select(found => found.Message), Caveat?.Message];
            return [.. all.OfType<string>()];
        }
    }

    /// <summary>What its descriptor says of this filter on this model.</summary>
    internal Diagnostic? Caveat => caveat.Value;

    /// <summary>The algorithm that runs. Null for a filter that is a part of another.</summary>
    internal FilterDescriptor? Method { get; set; }

    internal Model Model { get; }

    /// <summary>The options in force, with the defaults that depend on the model filled in.</summary>
    internal FilterOptions Options { get; }

    internal WeightHistory WeightHistory { get; }

    /// <summary>Signs of trouble that the filter has seen in its own steps, beyond what its weights show.</summary>
    internal virtual IEnumerable<Diagnostic> Diagnostics => [];

    /// <summary>True if the last step's covariance needed a factored form, and so will that of a smoother.</summary>
    internal virtual bool TookFactoredStep => false;

    private protected virtual ExactReadings Exact => ExactReadings.Refused;

    /// <summary>The current observation. A pointwise model has none, and its filter stores observations itself.
    /// </summary>
    internal Readings Readings { get; }

    private protected double[] Means { get; }

    private protected double[] Variances { get; }

    private protected Communicator Ranks => Options.Ranks;

    /// <summary>Builds a filter and all the memory that it needs.</summary>
    /// <exception cref="ArgumentException">
    /// The name is unknown, an option is impossible or the run cannot fit in memory.
    /// </exception>
    /// <exception cref="NotSupportedException">This filter cannot run on this model.</exception>
    public static Filter Create(string name, Model model, FilterOptions? options = null) =>
        Catalogue
            .Find(name == Catalogue.Auto ? Choice.Auto(model, options ?? new FilterOptions()).Name : name)
            .Create(model, options ?? new FilterOptions());

    /// <summary>
    /// Takes the next observation, in which NaN marks a missing reading. The first is an observation of the initial
    /// state.
    /// </summary>
    /// <exception cref="ArgumentException">The observation is impossible. The filter is unchanged.</exception>
    /// <exception cref="FilterException">The step failed, and the filter cannot go on.</exception>
    public void Step(ReadOnlySpan<double> observation) => StepWith(observation, []);

    /// <summary>Copies every particle's value of one component.</summary>
    public virtual void CopyParticles(int component, Span<double> destination) =>
        throw new InvalidOperationException("This filter has no particles.");

    /// <summary>Takes the next observation, under the values that the model has with these inputs.</summary>
    /// <exception cref="ArgumentException">The observation or the inputs are impossible, and the step is not
    /// taken.</exception>
    /// <exception cref="FilterException">The step failed, and the filter cannot go on.</exception>
    public void StepWith(ReadOnlySpan<double> observation, ReadOnlySpan<double> inputs) =>
        Take(observation, inputs, isAhead: false);

    /// <summary>
    /// Takes a step without readings, whose law is wanted all the same, so that they need their inputs.
    /// </summary>
    internal void StepAhead(ReadOnlySpan<double> inputs) =>
        Take([.. Enumerable.Repeat(double.NaN, Model.ReadingCount)], inputs, isAhead: true);

    /// <summary>Marks as missing those of the last step's readings that the model and the others had fixed.</summary>
    internal virtual void DropKnown(Span<double> observation) { }

    /// <summary>The columns that <see cref="WriteRoot"/> fills, or 0 if this filter has no root.</summary>
    internal virtual int RootLength => ParticleCount;

    /// <summary>
    /// Writes rows whose products are the covariances between near components. Those of a sample are its members less
    /// their mean, over the root of their number.
    /// </summary>
    internal virtual void WriteRoot(Rows root)
    {
        int[] picks = Indices.Range(0, root.Length);
        RandomSource random = new RandomSource(Options.Seed).Fork(-4).Fork(Steps);
        if (!Weights.IsEmpty)
            new Resampler(ResamplingScheme.Systematic, root.Length).Resample(Weights, 1, ref random, picks);
        double[] values = new double[root.Length];
        for (int i = 0; i < root.Count; i++)
        {
            CopyOwnParticles(i, values);
            Simd.Gather<double>(values, picks, root[i]);
            TensorPrimitives.Subtract(root[i], Simd.Moments(root[i]).Mean, root[i]);
            TensorPrimitives.Divide(root[i], Math.Sqrt(root.Length), root[i]);
        }
    }

    /// <summary>The particles as the filter holds them, which need be sound only among near components.</summary>
    private protected virtual void CopyOwnParticles(int component, Span<double> destination) =>
        CopyParticles(component, destination);

    private void Take(ReadOnlySpan<double> observation, ReadOnlySpan<double> inputs, bool isAhead)
    {
        RequireUsable(observation);
        try
        {
            EnterStep(Steps, inputs, isAhead ? [] : observation);
            Observe(observation);
            failed = true;
            bool hasExact = Readings?.Observation.Noise.IsSingular == true;
            if (hasExact && Exact == ExactReadings.Refused)
                throw new ArithmeticException(
                    "a reading has no noise, and this filter needs its density; use exact or ep"
                );
            double total = LogLikelihood + Advance(new RandomSource(Options.Seed).Fork(Steps));
            if (hasExact && Exact == ExactReadings.Approximated && Ranks.Rank == 0)
                Readings!.RequireExactNearForecasts();
            if (
                !double.IsFinite(total)
                || !TensorPrimitives.IsFiniteAll(Mean)
                || !TensorPrimitives.IsFiniteAll(Variance)
            )
                throw new ArithmeticException("the estimates are no longer finite");
            LogLikelihood = total;
        }
        catch (Exception error) when (error is ArithmeticException or NotSupportedException)
        {
            throw new FilterException(Steps + 1, error);
        }

        Steps++;
        WeightHistory.Gather(Ranks, Steps);
        failed = false;
    }

    /// <summary>Returns to before the first step, with these of the model's parameters changed.</summary>
    /// <exception cref="ArgumentException">The model lacks one of them, or they make it another kind of
    /// model.</exception>
    public void Restart(IReadOnlyDictionary<string, double> parameters)
    {
        Parameters current = (Model as StateSpaceModel)?.Source?.Parameters ?? new Parameters([]);
        Reset(parameters.Count == 0 ? null : current.With(parameters));
    }

    /// <summary>Returns to before the first step, even after a failure, in the memory that it has. The same steps then
    /// give the same bits.
    /// </summary>
    /// <param name="parameters">Other values for the model's parameters, which keep its structure.</param>
    internal void Reset(Parameters? parameters = null)
    {
        Steps = 0;
        LogLikelihood = 0;
        failed = false;
        Array.Clear(Means);
        Array.Clear(Variances);
        WeightHistory.Reset();
        ResetState();
        if (parameters is not null)
            SetParameters(parameters);
        Readings?.Reset();
    }

    /// <summary>Takes other values of the same structure.</summary>
    internal void TakeValues(ModelValues values)
    {
        var full = (StateSpaceModel)Model;
        ModelValues earlier = full.Values;
        full.Take(values);
        Follow(earlier);
    }

    /// <summary>Ends the helper threads now, which would otherwise end a second after the last step. A later step
    /// starts them again.
    /// </summary>
    internal void StopThreads()
    {
        if (Options.Threads > 1)
            HelperThreads.Shared.Stop();
    }

    /// <summary>Saves or restores everything that later steps depend on.</summary>
    internal void Persist(IArchive archive) => Persist(archive, null);

    /// <inheritdoc cref="Persist(IArchive)"/>
    /// <param name="archive">The checkpoint.</param>
    /// <param name="stepAt">
    /// A zero-based step's inputs and readings. A model that varies in time is restored with the values of its last
    /// step, against which the next step's are compared.
    /// </param>
    internal void Persist(IArchive archive, Func<int, (double[] Inputs, double[] Readings)>? stepAt)
    {
        Steps = (int)archive.Transfer(Steps);
        if (archive.IsRestoring && Steps > 0 && stepAt is not null && Model is StateSpaceModel { Source.Varies: true })
        {
            (double[] inputs, double[] readings) = stepAt(Steps - 1);
            EnterStep(Steps - 1, inputs, readings);
        }
        LogLikelihood = archive.Transfer(LogLikelihood);
        archive.Transfer(Means);
        archive.Transfer(Variances);
        WeightHistory.Persist(archive, Ranks);
        PersistState(archive);
    }

    /// <summary>Checks and stores the observation, and changes nothing else.</summary>
    private protected virtual void Observe(ReadOnlySpan<double> observation) => Readings.Set(observation);

    /// <summary>
    /// Updates the state, the means and the variances, and returns the observation's log predictive density.
    /// </summary>
    private protected abstract double Advance(RandomSource random);

    private protected abstract void PersistState(IArchive archive);

    /// <summary>Undoes whatever the first step would read from earlier ones.</summary>
    private protected virtual void ResetState() { }

    /// <summary>
    /// Brings up to date whatever the filter keeps of the model's values outside its <see cref="Plans{TPlan}"/>.
    /// </summary>
    private protected virtual void Revalue(ModelValues earlier) { }

    private void RequireUsable(ReadOnlySpan<double> observation)
    {
        if (failed)
            throw new InvalidOperationException("An earlier step failed, so this filter cannot go on.");
        if (observation.Length != Model.ReadingCount)
            throw new ArgumentException(
                $"the model has {Model.ReadingCount} readings a step, but the observation has {observation.Length}"
            );
        if (TensorPrimitives.IsInfinityAny(observation))
            throw new ArgumentException("a reading is infinite; a missing reading is NaN");
    }

    private void SetParameters(Parameters parameters)
    {
        var full = (StateSpaceModel)Model;
        ModelValues earlier = full.Values;
        full.SetParameters(parameters);
        Follow(earlier);
    }

    private void EnterStep(int step, ReadOnlySpan<double> inputs, ReadOnlySpan<double> observation)
    {
        if (Model is not StateSpaceModel full)
        {
            if (!inputs.IsEmpty)
                throw new ArgumentException("a pointwise model has no inputs");
            return;
        }

        ModelValues earlier = full.Values;
        full.EnterStep(step, inputs, observation);
        if (!ReferenceEquals(earlier, full.Values))
            Follow(earlier);
    }

    /// <summary>A filter that cannot follow the new values must not go on with them.</summary>
    private void Follow(ModelValues earlier)
    {
        failed = true;
        Revalue(earlier);
        failed = false;
    }
}
