using DacFast.Execution;
using DacFast.Filters;
using DacFast.Models;
using DacFast.Sampling;
using MathNet.Numerics.Distributions;

namespace DacFast.Inference;

/// <summary>One step's states given all the data.</summary>
internal sealed class SmoothedStep(int dimension, int quantiles, int draws)
{
    public double[] Mean { get; } = new double[dimension];

    public double[] Variance { get; } = new double[dimension];

    /// <summary>By probability, and then by component.</summary>
    public double[][] Quantiles { get; } = [.. Enumerable.Range(0, quantiles).Select(_ => new double[dimension])];

    /// <summary>By path, and then by component.</summary>
    public double[][] Draws { get; } = [.. Enumerable.Range(0, draws).Select(_ => new double[dimension])];

    public IEnumerable<double[]> Parts => [Mean, Variance, .. Quantiles, .. Draws];
}

/// <summary>What is wanted of a smoother.</summary>
internal sealed record SmoothingPlan(int Steps, int Draws, double[] Quantiles, Spill Spill)
{
    /// <summary>
    /// Called as the work goes on, with what is done and how much there is. It may throw to end the work.
    /// </summary>
    public Action<int, int> Progress { get; init; } = (_, _) => { };
}

/// <summary>Follows a filter through the data, and then goes back to give every state given all of it.</summary>
internal abstract class Smoother : IDisposable
{
    private readonly History results;

    private protected Smoother(Filter filter, SmoothingPlan plan)
    {
        Filter = filter;
        Plan = plan;
        Model = ((StateSpaceModel)filter.Model).Copy();
        Values = new ModelValues[plan.Steps];
        MemoryBudget.Require(24.0 * Model.Dimension * (plan.Draws + 16), $"{plan.Draws} draws", "ask for fewer");
        Current = new SmoothedStep(Model.Dimension, plan.Quantiles.Length, plan.Draws);
        results = new History(plan.Steps, (long)Model.Dimension * Current.Parts.Count(), plan.Spill);
    }

    /// <summary>Signs of trouble in the backward pass.</summary>
    public virtual IEnumerable<Diagnostic> Diagnostics => [];

    private protected Filter Filter { get; }

    private protected SmoothingPlan Plan { get; }

    /// <summary>The smoother's own copy, which can hold any step's values.</summary>
    private protected StateSpaceModel Model { get; }

    private protected ModelValues[] Values { get; }

    /// <summary>The step being worked out.</summary>
    private protected SmoothedStep Current { get; }

    private protected RandomSource Random => new RandomSource(Filter.Options.Seed).Fork(-5);

    /// <summary>The smoother that suits a filter which has not yet taken a step.</summary>
    /// <exception cref="NotSupportedException">There is none.</exception>
    public static Smoother For(Filter filter, FilterDescriptor descriptor, SmoothingPlan plan)
    {
        if (filter.Model is not StateSpaceModel model)
            throw new NotSupportedException(
                "smoothing needs Gaussian transitions, which a pointwise model does not show"
            );
        if (!descriptor.Samples(model) && !descriptor.IsSparse(filter.Options) && !model.Observation.Family.SharesScale)
            return new KalmanSmoother(filter, plan);
        if (filter.RootLength == 0)
            throw new NotSupportedException($"{descriptor.Name} cannot smooth under Student t noise; use ep");
        bool hasDensity = !model.Noise.IsSingular && !model.Dynamics.IsRandom;
        if (hasDensity && descriptor.SmoothsByWeights)
            return new ReweightingSmoother(filter, plan);
        bool isSmall = descriptor.SmoothsSmallStatesByWeights && SmallStateSmoother.Suits(model, filter.ParticleCount);
        return hasDensity && isSmall ? new SmallStateSmoother(filter, plan) : new RegressionSmoother(filter, plan);
    }

    /// <summary>Notes the step that the filter has just taken.</summary>
    public void Take(ReadOnlySpan<double> observation)
    {
        Values[Filter.Steps - 1] = ((StateSpaceModel)Filter.Model).Values;
        Record(Filter.Steps - 1, observation);
    }

    /// <summary>Sets <see cref="Current"/> for each step, and calls <see cref="Keep"/>.</summary>
    public abstract void GoBack();

    /// <summary>Goes back through the steps, and then gives the <see cref="Results"/>.</summary>
    public IEnumerable<SmoothedStep> Run()
    {
        GoBack();
        return Results();
    }

    /// <summary>The steps from the first, after <see cref="GoBack"/>. The object is reused.</summary>
    public IEnumerable<SmoothedStep> Results()
    {
        for (int step = 0; step < Plan.Steps; step++)
        {
            results.At(step);
            foreach (double[] part in Current.Parts)
                results.Read(part);
            yield return Current;
        }
    }

    public virtual void Dispose() => results.Dispose();

    private protected abstract void Record(int step, ReadOnlySpan<double> observation);

    private protected void Keep(int step)
    {
        if (!Current.Parts.All(part => TensorPrimitives.IsFiniteAll<double>(part)))
            throw new ArithmeticException($"the smoothed estimates of step {step + 1} are not finite");
        results.At(step);
        foreach (double[] part in Current.Parts)
            results.Write(part);
    }

    private protected void SetGaussianQuantiles()
    {
        foreach ((double probability, double[] row) in Plan.Quantiles.Zip(Current.Quantiles))
        {
            double score = Normal.InvCDF(0, 1, probability);
            for (int i = 0; i < row.Length; i++)
                row[i] = Current.Mean[i] + (score * Math.Sqrt(Current.Variance[i]));
        }
    }
}
