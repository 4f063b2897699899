using DacFast.Execution;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters;

/// <summary>
/// A filter, stepped one observation at a time. One seed gives the same numbers for any number of threads.
/// An instance is not for use by several threads at once.
/// </summary>
public abstract class Filter
{
    private bool failed;

    private protected Filter(Model model, FilterOptions options, Diagnostics? diagnostics = null)
    {
        Model = model;
        Options = options;
        Diagnostics = diagnostics ?? new Diagnostics(0, 0, options.Particles);
        Means = GC.AllocateArray<double>(model.Dimension, pinned: true);
        Variances = GC.AllocateArray<double>(model.Dimension, pinned: true);
    }

    /// <summary>The names that <see cref="Create"/> knows.</summary>
    public static IReadOnlyList<string> Names => Catalogue.Names;

    /// <summary>The observations taken so far.</summary>
    public int Steps { get; private set; }

    /// <summary>The estimate of the log density of all observations so far.</summary>
    public double LogLikelihood { get; private set; }

    /// <summary>The filtering mean of each component. The next step overwrites it.</summary>
    public ReadOnlySpan<double> Mean => Means;

    /// <summary>The filtering variance of each component. The next step overwrites it.</summary>
    public ReadOnlySpan<double> Variance => Variances;

    /// <summary>What happened at each level of the tree, over all steps. A filter without a tree reports its weights as level 0.</summary>
    public IReadOnlyList<LevelDiagnostics> Levels => Diagnostics.Summarise();

    /// <summary>The size of the sample that stands for the filtering law; 0 for <c>exact</c>, which has none.</summary>
    public virtual int ParticleCount => 0;

    /// <summary>The particles' weights, which sum to one; empty when they are equal.</summary>
    public virtual ReadOnlySpan<double> Weights => [];

    internal Model Model { get; }

    /// <summary>The options in force, with the defaults that depend on the model filled in.</summary>
    internal FilterOptions Options { get; }

    internal Diagnostics Diagnostics { get; }

    private protected double[] Means { get; }

    private protected double[] Variances { get; }

    private protected Communicator Ranks => Options.Ranks;

    /// <summary>Builds a filter and all the memory that it needs.</summary>
    /// <exception cref="ArgumentException">The name is unknown, an option is impossible or the run cannot fit in memory.</exception>
    /// <exception cref="NotSupportedException">This filter cannot run on this model.</exception>
    public static Filter Create(string name, Model model, FilterOptions? options = null) =>
        Catalogue.Find(name).Create(model, options ?? new FilterOptions());

    /// <summary>Takes the next observation, in which NaN marks a missing reading. The first is an observation of the initial state.</summary>
    /// <exception cref="ArgumentException">The observation is impossible. The filter is unchanged.</exception>
    /// <exception cref="FilterException">The step failed, and the filter cannot go on.</exception>
    public void Step(ReadOnlySpan<double> observation)
    {
        if (failed)
            throw new InvalidOperationException("An earlier step failed, so this filter cannot go on.");
        if (observation.Length != Model.ReadingCount)
            throw new ArgumentException(
                $"the model has {Model.ReadingCount} readings a step, but the observation has {observation.Length}"
            );
        if (TensorPrimitives.IsInfinityAny(observation))
            throw new ArgumentException("a reading is infinite; a missing reading is NaN");
        Observe(observation);
        failed = true;
        try
        {
            double total = LogLikelihood + Advance(new RandomSource(Options.Seed).Fork(Steps));
            if (
                !double.IsFinite(total)
                || !TensorPrimitives.IsFiniteAll(Mean)
                || !TensorPrimitives.IsFiniteAll(Variance)
            )
                throw new ArithmeticException("the estimates are no longer finite");
            Diagnostics.Gather(Ranks, Steps + 1);
            LogLikelihood = total;
            Steps = Steps + 1;
            failed = false;
        }
        catch (ArithmeticException error)
        {
            throw new FilterException(Steps + 1, error);
        }
    }

    /// <summary>Copies every particle's value of one component.</summary>
    public virtual void CopyParticles(int component, Span<double> destination) =>
        throw new InvalidOperationException("This filter has no particles.");

    /// <summary>Saves or restores everything that later steps depend on.</summary>
    internal void Persist(IArchive archive)
    {
        Span<double> totals = [Steps, LogLikelihood];
        archive.Transfer(totals);
        Steps = (int)totals[0];
        LogLikelihood = totals[1];
        archive.Transfer(Means);
        archive.Transfer(Variances);
        Diagnostics.Persist(archive, Ranks);
        PersistState(archive);
    }

    /// <summary>Checks and stores the observation, and changes nothing else.</summary>
    private protected abstract void Observe(ReadOnlySpan<double> observation);

    /// <summary>Updates the state, the means and the variances, and returns the observation's log predictive density.</summary>
    private protected abstract double Advance(RandomSource random);

    private protected abstract void PersistState(IArchive archive);
}
