using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Inference;

/// <summary>
/// Smooths in time that is linear in d, from any filter that has a root of its covariance. Going back, it regresses
/// each component on the near ones of the next step's forecast, and on its own predecessors, over the filter's
/// particles. The next step's smoothed law is then passed through that regression.
/// </summary>
internal sealed class RegressionSmoother : Smoother
{
    private const int MostColours = 256;

    /// <summary>Up to this dimension a component is regressed on all others.</summary>
    private const int Small = 64;

    /// <summary>The regression works on covariances, in which a variance this far below another is lost.</summary>
    private const double WidestPrior = 1e11;

    /// <summary>
    /// With a candidate in each of two steps, this leaves a third of the directions for the residual.
    /// </summary>
    private const int DirectionsForCandidate = 3;

    /// <summary>With fewer candidates than this, a field's dependence on the next step is cut short.</summary>
    private const int FewestCandidates = 16;

    private readonly int d;
    private readonly History history;
    private readonly TransitionMeans transitions;
    private readonly LinearForecast? linear;
    private readonly SparseLayout layout;
    private readonly SparsePattern pattern;
    private readonly SparseGaussian regression;
    private readonly SparseGaussian own;
    private readonly ProbingNoise colours;
    private readonly Workers<GreedyRegression> workers;
    private readonly double[] slots;
    private readonly double[] ownSlots;

    // This step's rows come first in each of these, and then the next step's.
    private readonly Rows roots;
    private readonly Rows carried;
    private readonly Rows paths;
    private readonly Rows shifts;

    private readonly Rows root;
    private readonly Rows fresh;
    private readonly double[] filtered;
    private readonly double[] forecast;

    /// <summary>A root of the transition's noise, and the noise that it is of.</summary>
    private (Noise? Noise, SparseGaussian Law) shocks;

    public RegressionSmoother(Filter filter, SmoothingPlan plan)
        : base(filter, plan)
    {
        d = Model.Dimension;
        int n = filter.RootLength;
        int nearest = d <= Small ? d : Math.Clamp(filter.Options.Candidates ?? 40, 16, 48);
        int count = Math.Min(d, MostColours);
        FilterOptions options = filter.Options with { Candidates = d <= Small ? d : 32, Ranks = Communicator.Single };
        MemoryBudget.Require(d * (40_000 + (32.0 * n)), "smoothing", "use fewer particles or --candidates");
        history = new History(plan.Steps, d * (n + 1L), plan.Spill);
        transitions = new TransitionMeans(Model, new Readings(Model), n, options.Threads);
        linear = Model.Dynamics.IsLinear ? new LinearForecast(Model, 1) : null;
        layout = new SparseLayout(Model, count, options, takesReadings: false);
        pattern = new SparsePattern(Regressors(options, nearest, count), Communicator.Single, options.Threads);
        regression = new SparseGaussian(pattern);
        own = new SparseGaussian(layout.Pattern);
        shocks = (null, new SparseGaussian(layout.Pattern));
        colours = ProbingNoise.ForRoots(layout.Colours, count);
        // A sample fits itself ever better as its regressors near its size, and a root of the covariance does not.
        int farthest = filter.ParticleCount == 0 ? int.MaxValue : n / 4;
        workers = new Workers<GreedyRegression>(options.Threads, () =>
            new GreedyRegression(Math.Max(pattern.MostCandidates, layout.Pattern.MostCandidates), farthest)
        );
        slots = new double[pattern.SlotCount];
        ownSlots = new double[layout.Pattern.SlotCount];
        roots = new Rows(2 * d, Rows.Pad(n) + count);
        carried = new Rows(2 * d, 2 * Rows.Pad(count));
        paths = new Rows(2 * d, plan.Draws);
        shifts = new Rows(2 * d, 1);
        root = new Rows(d, n);
        fresh = new Rows(d, count);
        filtered = new double[d];
        forecast = new double[d];
    }

    public override IEnumerable<Diagnostic> Diagnostics
    {
        get
        {
            if (Model.InitialNoise.Scales.Max() > WidestPrior * Model.Noise.LeastScale)
                yield return new Diagnostic(
                    DiagnosticCode.PriorTooWide,
                    "the initial covariance is too wide beside the transition's for this filter's smoother, "
                        + "so the first steps may be left unsmoothed; narrow it, or use exact or the dense ep"
                );
            int wanted = Math.Min(d, FewestCandidates);
            if (Supported < wanted)
                yield return new Diagnostic(
                    DiagnosticCode.FewParticles,
                    $"with {Filter.ParticleCount} particles the smoother can regress a component on only "
                        + $"{Supported} of "
                        + "the next step's, so the smoothed estimates may be off; "
                        + $"use {2 * DirectionsForCandidate * wanted} or more --particles"
                );
        }
    }

    /// <summary>The directions that the particles span, since they may come in antithetic pairs.</summary>
    private int Directions => Filter.ParticleCount / 2;

    /// <summary>The most candidates in each step that the filter's root can bear.</summary>
    private int Supported =>
        Filter.ParticleCount == 0 || (HasExactRoot && d <= Directions)
            ? int.MaxValue
            : Math.Max(1, Directions / DirectionsForCandidate);

    private int Threads => workers.ThreadsFor((long)d * root.Length);

    /// <summary>True if the root's covariance between near components has no sampling error.</summary>
    private bool HasExactRoot =>
        Model.Dynamics.IsLinear && (Filter.ParticleCount == 0 || Filter.Method is { HasExactMoments: true });

    /// <summary>A sample's candidates must explain more than chance would.</summary>
    private double Least => HasExactRoot ? 1e-5 : 2.0 / Filter.RootLength;

    public override void Dispose()
    {
        history.Dispose();
        base.Dispose();
    }

    private protected override void Record(int step, ReadOnlySpan<double> observation)
    {
        Filter.WriteRoot(root);
        history.At(step).Write(Filter.Mean).Write(root);
    }

    public override void GoBack()
    {
        for (int step = Plan.Steps - 1; step >= 0; step--)
        {
            RandomSource random = Random.Fork(step);
            history.At(step).Read(filtered).Read(root);
            for (int i = 0; i < d; i++)
                root[i].CopyTo(roots[i]);
            if (step < Plan.Steps - 1)
                Forecast(step, random.Fork(0));
            Regress();
            PassBack(random);
            SetGaussianQuantiles();
            Keep(step);
            Plan.Progress(Plan.Steps - step, Plan.Steps);
        }
    }

    /// <summary>
    /// Each component's candidates in both steps. A regression on nearly as many as its sample has directions
    /// interpolates the sample, with coefficients that make the backward pass diverge. So a small sample is localised.
    /// </summary>
    private Ordering Regressors(FilterOptions options, int nearest, int probes)
    {
        if (Supported >= Math.Max(nearest, options.Candidates!.Value))
            return layout.Order.AfterAnother(nearest);
        options = options with { Candidates = Math.Min(Supported, options.Candidates.Value) };
        var local = new SparseLayout(Model, Math.Min(probes, Directions), options, takesReadings: false);
        return local.Order.AfterAnother(Math.Min(Supported, nearest));
    }

    /// <summary>
    /// Fills the next step's rows of the joint root: the transition means, and beside them a root of the noise. At the
    /// last step they stay zero, and explain nothing.
    /// </summary>
    private void Forecast(int step, RandomSource random)
    {
        Model.Hold(Values[step + 1]);
        Rows moved = transitions.Means;
        if (linear is null)
        {
            MoveParticles(step, random);
        }
        else
        {
            linear.Mean(step + 1, filtered, forecast);
            transitions.Propagate(step + 1, root);
        }

        if (shocks.Noise != Model.Noise)
        {
            shocks.Noise = Model.Noise;
            new SparseNoise(Model.Noise, layout).Slots.CopyTo(ownSlots, 0);
            Fit(shocks.Law);
        }

        colours.Shuffle(random.Fork(0));
        shocks.Law.Draw(fresh.All, colours);
        for (int i = 0; i < d; i++)
        {
            moved[i].CopyTo(roots[d + i]);
            fresh[i].CopyTo(roots[d + i][Rows.Pad(root.Length)..]);
        }
    }

    private void MoveParticles(int step, RandomSource random)
    {
        double scale = Math.Sqrt(root.Length);
        for (int i = 0; i < d; i++)
            Simd.Affine(root.All[i], scale, filtered[i], root.All[i]);
        transitions.Predict(step + 1, root, random);
        Rows moved = transitions.Means;
        for (int i = 0; i < d; i++)
        {
            forecast[i] = Simd.Moments(moved[i]).Mean;
            Simd.Affine(moved.All[i], 1 / scale, -forecast[i] / scale, moved.All[i]);
        }
    }

    private void Regress()
    {
        Array.Clear(slots);
        workers.For(2 * d, Threads, this, static (self, k, _) =>
            self.pattern.AddProducts(self.pattern.Sweeps.Own[k], 1, self.roots.All, self.slots)
        );
        workers.For(d, Threads, this, static (self, i, scratch) =>
            self.regression.Regress(i, self.slots, self.Least, scratch)
        );
    }

    /// <summary>
    /// The next step's rows have no candidates and a variance of one, so a draw leaves them as they are. This step's
    /// rows hold the standard noise.
    /// </summary>
    private void PassBack(RandomSource random)
    {
        int half = Rows.Pad(fresh.Length);
        colours.Shuffle(random.Fork(1));
        for (int i = 0; i < d; i++)
        {
            shifts[i][0] = 0;
            shifts[d + i][0] = Current.Mean[i] - forecast[i];
            carried.All[i].Clear();
            for (int tile = 0; tile < Tile.CountFor(half); tile++)
                colours.Fill(i, tile, 1, carried.All.Slice(half, half).Part(tile)[i]);
            random.Fork(2).Fork(i).FillNormal(paths[i]);
            for (int k = 0; k < paths.Length; k++)
                paths[d + i][k] = Current.Draws[k][i] - forecast[i];
        }

        regression.Draw(shifts.All);
        regression.Draw(carried.All);
        regression.Draw(paths.All);
        for (int i = 0; i < d; i++)
        {
            Current.Mean[i] = filtered[i] + shifts[i][0];
            Current.Variance[i] = Simd.Dot(carried[i], carried[i]);
            for (int k = 0; k < paths.Length; k++)
                Current.Draws[k][i] = filtered[i] + paths[i][k];
        }

        Narrow(random.Fork(3));
    }

    /// <summary>
    /// The smoothed root has the later steps' columns beside its own noise's. One with half as many takes its place.
    /// </summary>
    private void Narrow(RandomSource random)
    {
        Array.Clear(ownSlots);
        workers.For(d, Threads, this, static (self, k, _) =>
            self.layout.Pattern.AddProducts(self.layout.Sweeps.Own[k], 1, self.carried.All, self.ownSlots)
        );
        Fit(own);
        colours.Shuffle(random);
        own.Draw(fresh.All, colours);
        for (int i = 0; i < d; i++)
            fresh[i].CopyTo(carried[d + i]);
    }

    private void Fit(SparseGaussian law) =>
        workers.For(d, Threads, (self: this, law), static (s, i, scratch) =>
            s.law.Regress(i, s.self.ownSlots, 1e-6, scratch)
        );
}
