using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A step that keeps the covariance between all near components, for states that remember their past. It fits a sparse
/// Gaussian law to the particles' forecast, conditions it on the readings, draws the whole state with coloured noise,
/// and gives each component back its own shape. Its cost is linear in N and in d.
/// </summary>
internal sealed class SparseStep
{
    private const int MostRounds = 12;

    /// <summary>
    /// The readings' factors have settled when their moments miss by this many deviations, in the root mean square.
    /// </summary>
    private const double Settled = 0.01;

    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly Rows states;
    private readonly TransitionMeans transitions;
    private readonly int[] colours;
    private readonly ColouredNoise noise;
    private readonly SparseForecast forecast;
    private readonly FitProbe probe;
    private readonly ReadingFactors factors;
    private readonly SparsePosterior posterior;
    private readonly Workers<Scratch> workers;

    /// <summary>By reading or component, so that they are added up in a fixed order.</summary>
    private readonly double[] evidence;
    private readonly double[] misses;

    public SparseStep(StateSpaceModel model, Readings readings, Rows states, FilterOptions options)
    {
        int d = model.Dimension;
        this.model = model;
        this.readings = readings;
        this.states = states;
        transitions = new TransitionMeans(model, readings, options.Particles, options.Threads);
        noise = new ColouredNoise(d, options.Particles, new RandomSource(options.Seed).Fork(-2));

        var layout = new CoarseToFine(
            Geometry.Of(model),
            Geometry.ReadTogether(model.Observation),
            options.Candidates!.Value,
            noise.Count
        );
        var pattern = new SparsePattern(layout.Order, layout.Candidates);
        colours = layout.Colours;
        forecast = new SparseForecast(model, pattern, colours, transitions.Means, options.Threads);
        probe = new FitProbe(pattern, forecast.Law, transitions.Means);
        factors = new ReadingFactors(readings);
        Surprises = new SurpriseWatch(readings);
        posterior = new SparsePosterior(pattern, forecast.Law, readings, factors);
        workers = new Workers<Scratch>(options.Threads, () => new Scratch(options.Particles));
        evidence = new double[Math.Max(d, model.ReadingCount)];
        misses = new double[model.ReadingCount];
    }

    /// <summary>True where far components share their noise, so that the particles are sound only locally.</summary>
    public bool SharesColours => colours.Length > noise.Count;

    /// <summary>The dependence that the last forecast's law missed, as <see cref="FitProbe"/> measures it.</summary>
    public double Misfit { get; private set; }

    public SurpriseWatch Surprises { get; }

    private int Half => states.Length / 2;

    private int Threads => workers.ThreadsFor((long)states.Count * states.Length / 2);

    /// <summary>Replaces the particles, and returns the observation's log predictive density.</summary>
    public double Advance(int step, RandomSource random)
    {
        transitions.Predict(step, states);
        forecast.Fit(step);
        Misfit = step > 0 && model.Dynamics.IsLinear ? probe.Misfit(model.Noise, random.Fork(0)) : 0;
        factors.Start(forecast);
        Surprises.Observe(step, forecast, factors.Forecasts);
        double fit = readings.Family.IsGaussian ? ConditionExactly(random) : ConditionByMatching(random);
        workers.For(states.Count, Threads, (self: this, random), static (s, i, scratch) =>
            s.self.Complete(i, scratch.Shape, s.random)
        );
        return posterior.LogEvidence + fit + Sum(evidence, states.Count) + readings.LogNormaliser;
    }

    /// <summary>
    /// The last step's particles again, with the joint law of independent noise in place of the colours'. Each
    /// component keeps its values, and only their order changes.
    /// </summary>
    /// <returns>Rows that the next step overwrites.</returns>
    public Rows Uncoloured(RandomSource random)
    {
        Rows draws = transitions.Means;
        for (int i = 0; i < draws.Count; i++)
            random.FillNormal(draws.All.Values(i));
        workers.For(Tile.CountFor(draws.Length), Threads, this, static (self, tile, _) =>
            self.posterior.Law.Draw(self.transitions.Means.All.Part(tile))
        );
        workers.For(draws.Count, Threads, this, static (self, i, scratch) =>
            scratch.Reorder(self.states[i], self.transitions.Means[i])
        );
        return draws;
    }

    private static double Sum(double[] terms, int count)
    {
        double sum = 0;
        foreach (double term in terms.AsSpan(0, count))
            sum += term;
        return sum;
    }

    private double ConditionExactly(RandomSource random)
    {
        UpdateAndDraw(random);
        return posterior.GaussianFit();
    }

    /// <summary>
    /// Refits the readings' factors until they settle. The draws give each round the predictors' variances.
    /// </summary>
    private double ConditionByMatching(RandomSource random)
    {
        double fit = 0;
        for (int round = 0; round < MostRounds; round++)
        {
            UpdateAndDraw(random);
            workers.For(misses.Length, Threads, this, static (self, j, scratch) => self.Refit(j, scratch));
            fit = Sum(evidence, misses.Length);
            if (Simd.Dot(misses, misses) <= Settled * Settled * readings.SeenCount)
                break;
        }

        return fit;
    }

    /// <summary>Leaves draws of mean zero in the first half of the particles.</summary>
    private void UpdateAndDraw(RandomSource random)
    {
        posterior.Update();
        workers.For(Tile.CountFor(Half), Threads, (self: this, random), static (s, tile, _) =>
        {
            Tile draws = s.self.states.First(Rows.Pad(s.self.Half)).Part(tile);
            s.self.noise.Fill(draws, tile, s.self.colours, s.random);
            s.self.posterior.Law.Draw(draws);
        });
    }

    private void Refit(int j, Scratch scratch)
    {
        if (!readings.Seen[j])
        {
            evidence[j] = misses[j] = 0;
            return;
        }

        Matrix design = model.Observation.Matrix;
        design.ApplyRow(j, states.First(Rows.Pad(Half)), 0, scratch.Predictors.All[0]);
        double variance = 2 * Simd.Dot(scratch.Predictors[0], scratch.Predictors[0]) / states.Length;
        (evidence[j], misses[j]) = factors.Refit(
            j,
            design.Dot(j, posterior.Shift),
            Math.Max(variance, 1e-100),
            scratch.Quadrature
        );
    }

    /// <summary>
    /// Mirrors a component's draws into the other half of the particles, shapes them, and adds their mean.
    /// </summary>
    private void Complete(int i, MarginalShape shape, RandomSource random)
    {
        Span<double> draws = states[i];
        TensorPrimitives.Negate(draws[..Half], draws[Half..(2 * Half)]);
        draws[(2 * Half)..].Clear();
        evidence[i] = model.Dynamics.IsLinear && readings.Family.IsGaussian ? 0 : Shape(i, shape, random);
        Simd.Affine(states.All[i], 1, forecast.Mean[i] + posterior.Shift[i], states.All[i]);
    }

    /// <summary>Returns what the forecast's shape adds to the log evidence.</summary>
    private double Shape(int i, MarginalShape shape, RandomSource random)
    {
        Span<double> draws = states[i];
        double deviation = Math.Sqrt(Simd.Dot(draws, draws) / draws.Length);
        double trust = MarginalShape.Trust(transitions.Means.All[i], draws.Length, forecast.Variance(i));
        shape.Begin(posterior.Shift[i], deviation);
        bool hasReadings = !readings.Family.IsGaussian && AddOwnReadings(i, shape);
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
            shape.AddReading(readings, factors, j);
            any = true;
        }

        return any;
    }

    private sealed class Scratch(int particles)
    {
        private readonly double[] sorted = new double[particles];
        private readonly int[] places = new int[particles];

        public Quadrature Quadrature { get; } = new();

        public MarginalShape Shape { get; } = new(particles);

        public Rows Predictors { get; } = new(1, particles / 2);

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
