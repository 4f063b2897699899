using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Kalman;

/// <summary>
/// The sparse <c>ep</c>. It carries the mean, and a root X of the covariance that has a column for each colour: X X' is
/// the covariance between near components. Nothing depends on the seed.
/// </summary>
internal sealed class SparsePropagation : Filter
{
    private const int UsualColours = 256;

    /// <summary>The share of a component's variance that a candidate must explain.</summary>
    private const double Least = 1e-5;

    private readonly SparseLayout layout;
    private readonly Rows root;
    private readonly TransitionMeans transitions;
    private readonly LinearForecast means;
    private readonly Halo sources;
    private readonly SparseForecast forecast;
    private readonly SparseUpdate update;
    private readonly FirstRank first;
    private readonly Workers<NoScratch> workers;

    public SparsePropagation(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int colours = Colours(model.Dimension, options);
        layout = new SparseLayout(model, colours, options);
        Sweeps sweeps = layout.Sweeps;
        transitions = new TransitionMeans(model, Readings, colours, options.Threads, [.. sweeps.Own.Order()]);
        means = new LinearForecast(model, 1);
        sources = TransitionMeans.Sources(model, Ranks, sweeps.Owners);
        root = new Rows(model.Dimension, colours, allocate: false);
        root.Hold(sweeps.Own.Concat(sweeps.Touched).Concat(sources.Rows));
        forecast = new SparseForecast(model, layout, transitions.Means, 1);
        update = new SparseUpdate(
            model,
            layout,
            Readings,
            forecast,
            ProbingNoise.ForRoots(layout.Colours, colours),
            root
        );
        first = new FirstRank(Ranks, sweeps.Owners, colours);
        workers = NoScratch.Workers(options.Threads);
    }

    internal override IEnumerable<Diagnostic> Diagnostics =>
        update.Diagnostics(Steps, "the sparse ep", "--candidates, or use --form dense,");

    private protected override ExactReadings Exact =>
        Readings.Observation.Noise.IsDiagonal ? ExactReadings.Approximated : ExactReadings.Refused;

    public static double Bytes(Footprint size) =>
        (16.0 * size.Model.Dimension * (Colours(size.Model.Dimension, size.Options) + 8) / size.Options.Ranks.Size)
        + (400.0 * size.Model.Dimension)
        + SparseLayout.Bytes(size);

    internal override int RootLength => root.Length;

    internal override void WriteRoot(Rows target)
    {
        for (int i = 0; i < root.Count; i++)
            first.CopyRow(root, i, target[i]);
    }

    private protected override double Advance(RandomSource random)
    {
        RandomSource signs = new RandomSource(0).Fork(Steps);
        sources.Exchange(Means);
        means.Mean(Steps, Means, forecast.Mean);
        sources.Exchange(root);
        if (Steps > 0)
            transitions.Propagate(Steps, root);
        forecast.Fit(Steps, Least, signs.Fork(0));
        double evidence = update.Run(Steps, signs.Fork(1));

        int count = layout.Sweeps.Own.Length;
        workers.For(count, workers.ThreadsFor((long)count * root.Length / 16), this, static (self, k, _) =>
            self.Summarise(self.layout.Sweeps.Own[k])
        );
        first.Gather(Means);
        first.Gather(Variances);
        return evidence;
    }

    private protected override void PersistState(IArchive archive)
    {
        first.Persist(archive, root);
        update.Persist(archive);
    }

    private protected override void ResetState() => update.Reset();

    /// <summary>
    /// Candidates must lie well inside the distance at which colours repeat, so more of them need more colours. A
    /// modest state shares none, which lets the law be checked in full.
    /// </summary>
    public static int Colours(int dimension, FilterOptions options) =>
        dimension <= 2 * UsualColours
            ? dimension
            : Math.Min(dimension, Math.Max(UsualColours, 6 * options.Candidates!.Value));

    private void Summarise(int i)
    {
        Means[i] = forecast.Mean[i] + update.Posterior.Shift[i];
        Variances[i] = Simd.Dot(root[i], root[i]);
    }
}
