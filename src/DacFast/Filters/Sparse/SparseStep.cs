using CommunityToolkit.HighPerformance;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A step that keeps the covariance between all near components, for states that remember their past. It fits a sparse
/// Gaussian law to the particles' forecast, conditions it on the readings, draws the whole state with probing noise,
/// and gives each component back its own shape. Its cost is linear in N and in d.
/// </summary>
internal sealed class SparseStep
{
    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly Rows states;
    private readonly TransitionMeans transitions;
    private readonly Halo sources;
    private readonly ProbingNoise noise;
    private readonly SparseForecast forecast;
    private readonly Workers<Scratch> workers;
    private readonly bool keepsForecastShape;

    /// <summary>By component, so that they are added up in a fixed order.</summary>
    private readonly double[] evidence;

    /// <param name="states">The particles. This gives memory to the rows that the rank needs.</param>
    public SparseStep(StateSpaceModel model, Readings readings, Rows states, FilterOptions options)
    {
        int n = options.Particles;
        this.model = model;
        this.readings = readings;
        this.states = states;
        Layout = new SparseLayout(model, ProbingNoise.CountFor(model.Dimension, n), options);
        transitions = new TransitionMeans(model, readings, n, options.Threads, [.. Own.Order()]);
        sources = TransitionMeans.Sources(model, options.Ranks, Layout.Sweeps.Owners);
        states.Hold(Own.Concat(Layout.Sweeps.Touched).Concat(sources.Rows));
        noise = ProbingNoise.ForParticles(Layout.Colours, n, new RandomSource(options.Seed).Fork(-2));
        forecast = new SparseForecast(model, Layout, transitions.Means, 1.0 / n);
        Update = new SparseUpdate(model, Layout, readings, forecast, noise, states);
        workers = new Workers<Scratch>(options.Threads, () => new Scratch(n));
        evidence = new double[model.Dimension];

        // A forecast's shape moves one component's mean alone. Those tied to it, as a slope is to its level, are left
        // behind. That costs more than it gains where the law can have only one mode.
        bool hasOneMode = model.Dynamics.IsLinear && readings.Family.IsLogConcave;
        keepsForecastShape = !hasOneMode || Groups.Largest(model) == 1;
    }

    public SparseLayout Layout { get; }

    public SparseUpdate Update { get; }

    private int[] Own => Layout.Sweeps.Own;

    private int Half => states.Length / 2;

    private int Threads => workers.ThreadsFor((long)Own.Length * Half);

    /// <summary>Replaces the particles, and returns the observation's log predictive density.</summary>
    public double Advance(int step, RandomSource random)
    {
        sources.Exchange(states);
        double logSurvival = transitions.Predict(step, states, random);
        workers.For(Own.Length, Threads, this, static (self, k, _) => self.Centre(self.Own[k]));

        // Linear dynamics keep draws by probing noise free of sampling error. Under others, a candidate must explain
        // more than chance would.
        bool isNoisy = step > 0 && !model.Dynamics.IsLinear;
        forecast.Fit(step, isNoisy ? 2.0 / states.Length : 0.01 / Math.Max(states.Length, 100), random.Fork(0));
        double logEvidence = Update.Run(step, random.Fork(2));
        workers.For(Own.Length, Threads, (self: this, random), static (s, k, scratch) =>
            s.self.Complete(s.self.Own[k], scratch.Shape, s.random)
        );
        return logSurvival + logEvidence + Layout.Sweeps.Sum.Of(evidence);
    }

    /// <summary>
    /// The last step's particles again, with the joint law of independent noise in place of the probes'. Each
    /// component keeps its values, and only their order changes.
    /// </summary>
    /// <returns>Rows that the next step overwrites.</returns>
    public Rows WithIndependentNoise(RandomSource random)
    {
        Rows draws = transitions.Means;
        foreach (int i in Own)
            random.Fork(i).FillNormal(draws.All.Values(i));
        Update.Posterior.Law.Draw(draws.All);
        workers.For(Own.Length, Threads, this, static (self, k, scratch) =>
            scratch.Reorder(self.states[self.Own[k]], self.transitions.Means[self.Own[k]])
        );
        return draws;
    }

    /// <summary>Takes a component's forecast mean off its transition means.</summary>
    private void Centre(int i)
    {
        Rows means = transitions.Means;
        forecast.Mean[i] = Simd.Moments(means[i]).Mean;
        Simd.Affine(means.All[i], 1, -forecast.Mean[i], means.All[i]);
        means.All.Values(i)[means.Length..].Clear();
    }

    /// <summary>Mirrors a component's draws into the other half of the particles, shapes them, and adds their mean.
    /// </summary>
    private void Complete(int i, MarginalShape shape, RandomSource random)
    {
        Span<double> draws = states[i];
        TensorPrimitives.Negate(draws[..Half], draws[Half..(2 * Half)]);
        draws[(2 * Half)..].Clear();
        evidence[i] = model.Dynamics.IsLinear && readings.Family.IsElliptical ? 0 : Shape(i, shape, random);
        Simd.Affine(states.All[i], 1, forecast.Mean[i] + Update.Posterior.Shift[i], states.All[i]);
    }

    /// <summary>Returns what the forecast's shape adds to the log evidence.</summary>
    private double Shape(int i, MarginalShape shape, RandomSource random)
    {
        Span<double> draws = states[i];
        double deviation = Math.Sqrt(Simd.Dot(draws, draws) / draws.Length);
        double trust = keepsForecastShape
            ? MarginalShape.Trust(transitions.Means.All[i], draws.Length, forecast.Variance(i))
            : 0;
        shape.Begin(Update.Posterior.Shift[i], deviation);
        bool hasReadings = !readings.Family.IsElliptical && AddOwnReadings(i, shape);
        if (!(deviation > 0) || (trust == 0 && !hasReadings))
            return 0;

        if (trust == 0)
        {
            // The factors have matched the mean and the variance already, and more exactly than the grid can.
            shape.Apply(draws, deviation);
            (double mean, double variance) = Simd.Moments(draws);
            double scale = variance > 0 ? deviation / Math.Sqrt(variance) : 0;
            Simd.Affine(states.All[i], scale, -scale * mean, states.All[i]);
            return 0;
        }

        double before = shape.LogMass();
        shape.AddForecast(transitions.Means[i], forecast.Variance(i), trust);
        double after = shape.LogMass();
        shape.ApplyByRank(draws, deviation, random.Fork(1).Fork(i).NextUniform());
        return after - before;
    }

    private bool AddOwnReadings(int i, MarginalShape shape)
    {
        bool any = false;
        foreach (int j in model.Observation.Readers.Columns(i))
        {
            if (!readings.Seen[j] || model.Observation.Matrix.Columns(j).Length > 1)
                continue;
            shape.AddReading(readings, Update.Factors, j);
            any = true;
        }

        return any;
    }

    private sealed class Scratch(int particles)
    {
        private readonly double[] sorted = new double[particles];
        private readonly int[] places = new int[particles];

        public MarginalShape Shape { get; } = new(particles);

        /// <summary>Replaces each number of a pattern by the value of the same rank.</summary>
        public void Reorder(ReadOnlySpan<double> values, Span<double> pattern)
        {
            for (int n = 0; n < places.Length; n++)
                places[n] = n;
            pattern.Sort(places.AsSpan());
            values.CopyTo(sorted);
            sorted.AsSpan().Sort();
            for (int n = 0; n < places.Length; n++)
                pattern[places[n]] = sorted[n];
        }
    }
}
