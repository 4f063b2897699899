using DacFast.Algebra;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Particle;

/// <summary>
/// <c>regularised</c>: the regularised particle filter with progressive correction (Musso, Oudjane and Le Gland 2001).
/// It weighs whole particles by g(y | x)^b, for powers b that sum to one. After each resampling a share of their
/// covariance is drawn afresh, which renews even components that have no noise, and their weighted mean and covariance
/// are put back exactly. Every rank does all of it.
/// </summary>
internal sealed class RegularisedFilter : SampleFilter
{
    private const int MostComponents = 8;
    private const int ParticlesForComponent = 200;

    /// <summary>With fewer their covariance is too rough to keep, even where no other step can run.</summary>
    private const int FewestForComponent = 20;

    /// <summary>The last stage takes all that is left of the likelihood, and a collapse there is reported.</summary>
    private const int MostStages = 60;

    /// <summary>A stage keeps this share of the particles as its effective sample size.</summary>
    private const double StageEss = 0.2;

    /// <summary>The share of the covariance that is redrawn where another stage follows at once.</summary>
    private const double StageRenewal = 0.3;

    /// <summary>
    /// Jitter follows the particles' own spread, so it cannot carry them this many forecast deviations.
    /// </summary>
    private const double Reach = 5;

    private readonly StateSpaceModel model;
    private readonly TransitionMeans forecast;
    private readonly ParticleForecasts? expected;
    private readonly Plans<Plan> plans;
    private readonly Resampler resampler;
    private readonly Whitening target;
    private readonly Whitening drawn;
    private readonly Rows logs;
    private readonly Rows weights;
    private readonly int[] picks;
    private readonly (double Mean, double Variance)[] forecastMoments;

    /// <summary>The same share at the end of a step: that of half of Silverman's bandwidth.</summary>
    private readonly double renewal;

    /// <summary>From 1, the first step that moved a mean beyond the reach; or 0.</summary>
    private int firstFarStep;

    private RegularisedFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int d = model.Dimension;
        int n = options.Particles;
        this.model = model;
        forecast = new TransitionMeans(model, Readings, n, options.Threads);
        expected = ParticleForecasts.For(model, Readings, forecast, options);
        plans = new Plans<Plan>(model, Readings, _ => BuildPlan());
        resampler = new Resampler(ResamplingScheme.Systematic, n);
        target = new Whitening(d, n);
        drawn = new Whitening(d, n);
        logs = new Rows(1, n);
        weights = new Rows(1, n);
        picks = new int[n];
        forecastMoments = new (double, double)[d];
        renewal = 0.25 * Math.Pow(4.0 / ((d + 2.0) * n), 2.0 / (d + 4));
    }

    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "regularised",
            Needs = [Needs.GaussianTransitions, Needs.ContinuousStates, Needs.ReadingDensity],
            Bytes = size =>
                (2 * size.Cloud)
                + size.Sample
                + (4 * size.Row)
                + (50 * size.ReadingEntries)
                + (16.0 * size.Model.Dimension * size.Model.Dimension),
            MemoryRemedy = "it holds d x d matrices, which dac-tree and ensemble-ep do not",
            Caveat = (model, options) => Scarcity(model.Dimension, options.Particles),
            SpreadsOverRanks = true,
            HasExactMoments = true,
            SmoothsSmallStatesByWeights = true,
            CollapseRemedy = _ =>
                "few particles fit the data there, as after an outlier or a very wide initial covariance: "
                + "use more --particles or, if the dynamics are linear, --filter auto",
            Build = (model, options) => new RegularisedFilter((StateSpaceModel)model, options),
        };

    internal override IEnumerable<Diagnostic> Diagnostics
    {
        get
        {
            if (firstFarStep == 0)
                yield break;
            string message =
                $"the readings of step {firstFarStep} draw the state beyond the reach of the particles, "
                + "so the estimates there may be far off with too small a variance; "
                + "look for a jump, an outlier or too little transition noise";
            yield return new Diagnostic(DiagnosticCode.ParticlesLag, message) { Step = firstFarStep };
        }
    }

    /// <summary>
    /// A Gaussian law is the better under linear dynamics, or with few particles, so long as it can take the readings.
    /// </summary>
    public static bool Suits(StateSpaceModel model, int particles)
    {
        if (model.Dimension > MostComponents || model.Observation.Noise.IsSingular)
            return false;
        if (SparseLayout.Obstacle(model) is not null)
            return particles >= FewestForComponent * model.Dimension;
        return !model.Dynamics.IsLinear && particles >= ParticlesForComponent * model.Dimension;
    }

    private protected override double Advance(RandomSource random)
    {
        double evidence = forecast.Predict(Steps, States, random) + Readings.LogNormaliser;
        expected?.Take(Steps);
        RandomSource stream = random.Fork(0);
        model.NoiseAt(Steps).Sample(States.All, ref stream);
        for (int i = 0; i < States.Count; i++)
        {
            Simd.AddScaled(States.All[i], 1, forecast.Means.All[i], States.All[i]);
            forecastMoments[i] = Simd.Moments(States[i]);
        }

        double left = Readings.SeenCount > 0 ? 1 : 0;
        for (int stage = 1; left > 0; stage++)
        {
            Weigh(plans.For(Steps));
            double power = stage == MostStages ? left : LargestPower(left);
            LogWeights sums = Raise(power).Surviving();
            evidence += sums.LogMean;
            left -= power;
            Renew(sums.Sum, left > 0 ? StageRenewal : renewal, ref stream);
            if (left == 0 && Ranks.Rank == 0)
                WeightHistory.Record(0, 0, sums.Ess);
        }

        Summarise();
        if (firstFarStep == 0 && HasMovedFar())
            firstFarStep = Steps + 1;
        return evidence;
    }

    private protected override void PersistState(IArchive archive)
    {
        base.PersistState(archive);
        if (archive.Version > 3)
            firstFarStep = (int)archive.Transfer(firstFarStep);
    }

    private protected override void ResetState() => firstFarStep = 0;

    /// <summary>Null for a small state with at least half the particles that the filter is meant for.</summary>
    private static Diagnostic? Scarcity(int dimension, int particles)
    {
        if (dimension > MostComponents)
            return new Diagnostic(
                DiagnosticCode.FewParticles,
                $"regularised is meant for up to {MostComponents} components, "
                    + $"and with {dimension} its variances may be too small and its means off; "
                    + "check it against --filter dac-local"
            );
        if (2 * particles >= ParticlesForComponent * dimension)
            return null;
        return new Diagnostic(
            DiagnosticCode.FewParticles,
            $"with only {particles} particles regularised may settle on a wrong state; "
                + $"use {ParticlesForComponent * dimension} or more --particles or, if the dynamics are linear, "
                + "--filter auto"
        );
    }

    private bool HasMovedFar()
    {
        for (int i = 0; i < Means.Length; i++)
        {
            (double mean, double variance) = forecastMoments[i];
            double rounding = 1e-12 * Math.Abs(mean);
            if (Math.Abs(Means[i] - mean) > (Reach * Math.Sqrt(variance)) + rounding)
                return true;
        }

        return false;
    }

    private Plan BuildPlan()
    {
        var all = new ReadingSet(Readings, Indices.Range(0, model.ReadingCount));
        return new Plan(all, new Rows(all.ScratchRows + 1, Tile.Full));
    }

    private void Weigh(Plan plan)
    {
        logs.All[0].Clear();
        for (int tile = 0; tile < Tile.CountFor(States.Length); tile++)
        {
            Tile z = States.All.Part(tile);
            plan.Readings.AddLogDensity(z, plan.Scratch.First(z.Width), logs.All.Part(tile)[0]);
        }
    }

    private LogWeights Raise(double power)
    {
        Simd.Affine(logs.All[0], power, 0, weights.All[0]);
        return LogWeights.Exponentiate(weights[0], weights[0]);
    }

    /// <summary>
    /// The most of what is left that keeps a stage's effective sample size, by bisection of its logarithm.
    /// </summary>
    private double LargestPower(double left)
    {
        if (KeepsEss(left))
            return left;
        (double logShare, _) = Bisection.Narrow(-128, 0, 11, (self: this, left), static (s, log) =>
            s.self.KeepsEss(s.left * Math.Exp(log))
        );
        return left * Math.Exp(logShare);
    }

    private bool KeepsEss(double power) => Raise(power).Ess >= StageEss * States.Length;

    /// <param name="share">The share of the covariance that is drawn afresh.</param>
    private void Renew(double totalWeight, double share, ref RandomSource random)
    {
        resampler.Resample(weights[0], totalWeight, ref random, picks);
        Simd.Affine(weights.All[0], 1 / totalWeight, 0, weights.All[0]);
        target.Apply(States, weights[0]);
        for (int i = 0; i < States.Count; i++)
        {
            if (!target.Varies(i))
                continue;
            Simd.Reorder(States[i], picks, logs[0]);
            random.FillNormal(logs[0]);
            Simd.AddScaled(States.All[i], Math.Sqrt(share / (1 - share)), logs.All[0], States.All[i]);
        }

        weights[0].Fill(1.0 / States.Length);
        drawn.Apply(States, weights[0]);
        target.Undo(States);
    }

    private sealed record Plan(ReadingSet Readings, Rows Scratch);
}
