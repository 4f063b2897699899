using DacFast.Execution;
using DacFast.Filters.Sums;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>The targets of a model with Gaussian transitions, whose sums over the past take the fast paths.</summary>
internal sealed class GaussianTargets : ITargets
{
    private readonly StateSpaceModel model;
    private readonly TransitionMeans forecast;
    private readonly ParticleForecasts? expected;
    private readonly Plans<Workers<NodeWorker>> plans;
    private readonly Workers<NoScratch> rows;

    public GaussianTargets(
        StateSpaceModel model,
        Readings readings,
        Tree tree,
        Rows states,
        MatchRule rule,
        FilterOptions options
    )
    {
        int d = model.Dimension;
        int n = options.Particles;
        this.model = model;
        Tree = tree;
        Options = options;
        forecast = new TransitionMeans(model, readings, n, options.Threads);
        expected = ParticleForecasts.For(model, readings, forecast, options);
        rows = NoScratch.Workers(options.Threads);
        Cloud = new Cloud(states, new Rows(d, n), forecast.Means);
        Centres = new double[d];
        IsScattered = new bool[d];
        CentredMeans = new Rows(d, n);
        Tables = new TableSums.Shared(d, n, rule.Cap, rule.Held(n), options.Threads);
        plans = new Plans<Workers<NodeWorker>>(model, readings, noise =>
            BuildWorkers(GaussianNode.PlanAll(this, noise), rule)
        );
    }

    public Tree Tree { get; }

    public FilterOptions Options { get; }

    public Surrogate Surrogate => forecast.Surrogate;

    /// <summary>Outside a move, its residuals hold the centred states of the node being worked on.</summary>
    public Cloud Cloud { get; }

    /// <summary>
    /// The mean of the transition means. Everything is measured from it before single precision sees it.
    /// </summary>
    public double[] Centres { get; }

    public Rows CentredMeans { get; }

    /// <summary>By component, whether the transition means lie so far apart that no centre serves them all.</summary>
    public bool[] IsScattered { get; }

    public TableSums.Shared Tables { get; }

    /// <summary>False at the first step, where the mixture has one term and its sum is 1.</summary>
    public bool HasPast { get; private set; }

    public void Observe(ReadOnlySpan<double> observation) => Surrogate.Readings.Set(observation);

    public (double LogNormaliser, Workers<NodeWorker> Workers) Begin(int step)
    {
        HasPast = step > 0;
        forecast.Predict(step, Cloud.States);
        expected?.Take(step);
        forecast.FitSurrogate(step);
        rows.For(
            Centres.Length,
            rows.ThreadsFor((long)Centres.Length * CentredMeans.Length / 16),
            this,
            static (self, i, _) => self.Centre(i)
        );
        return (model.NoiseAt(step).LogNormaliser + Surrogate.Readings.LogNormaliser, plans.For(step));
    }

    private Workers<NodeWorker> BuildWorkers(GaussianNode[] nodes, MatchRule rule) =>
        new(Options.Threads, () => new NodeWorker(new GaussianWorker(this, nodes), rule, Options));

    private void Centre(int i)
    {
        (Centres[i], double variance) = Simd.Moments(Cloud.Means[i]);
        IsScattered[i] = DirectSums.AreNeeded(variance, model.Noise.Precision[i, i], Options.Particles);
        Simd.Affine(Cloud.Means.All[i], 1, -Centres[i], CentredMeans.All[i]);
    }
}
