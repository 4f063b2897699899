using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Particle;

/// <summary>
/// <c>bootstrap</c> and <c>guided</c>: sequential importance resampling from the transition or from the locally optimal
/// proposal. Estimates use the weights, and resampling waits for the next step.
/// </summary>
internal class ParticleFilter : SampleFilter
{
    private readonly StateSpaceModel model;
    private readonly ParticleForecasts? expected;
    private readonly Plans<Plan> plans;
    private readonly Workers<Rows> spares;
    private readonly Rows weights;
    private readonly Resampler resampler;
    private readonly int[] picks;

    public ParticleFilter(StateSpaceModel model, FilterOptions options, bool guided)
        : base(model, options)
    {
        int n = options.Particles;

        this.model = model;
        Forecast = new TransitionMeans(model, Readings, n, options.Threads);
        expected = ParticleForecasts.For(model, Readings, Forecast, options);
        weights = new Rows(2, n);
        resampler = new Resampler(options.Resampler, n);
        picks = new int[n];
        spares = new Workers<Rows>(options.Threads, () => new Rows(1, n));
        weights[1].Fill(1.0 / n);
        plans = new Plans<Plan>(model, Readings, noise => BuildPlan(noise, guided));
    }

    public static FilterDescriptor Bootstrap { get; } =
        new()
        {
            Name = "bootstrap",
            SmoothsByWeights = true,
            Settings = [FilterSetting.Resampler, FilterSetting.ResampleBelow],
            Bytes = size => (2 * size.Cloud) + size.Sample + (2 * size.Row) + (50 * size.ReadingEntries),
            Build = (model, options) => new ParticleFilter((StateSpaceModel)model, options, guided: false),
        };

    public static FilterDescriptor Guided { get; } =
        Bootstrap with
        {
            Name = "guided",
            Needs = [Needs.GaussianTransitions, Needs.TransitionDensity],
            Bytes = size =>
                Bootstrap.Bytes(size)
                + (4 * size.Model.ReadingCount * size.Tiles)
                + (40 * (size.NoiseEntries + size.ReadingEntries)),
            Build = (model, options) => new ParticleFilter((StateSpaceModel)model, options, guided: true),
        };

    public override ReadOnlySpan<double> Weights => weights[1];

    private protected TransitionMeans Forecast { get; }

    private protected override double Advance(RandomSource random)
    {
        Plan plan = plans.For(Steps);
        ResampleIfDue(random.Fork(-1));
        Forecast.Predict(Steps, States, random);
        Forecast.RuleOut(weights[0]);
        expected?.Take(Steps, weights, 1);
        if (plan.Proposal is not null)
        {
            Forecast.FitSurrogate(Steps);
            plan.Proposal.Refresh();
        }

        plan.Workers.For(
            Tile.CountFor(States.Length),
            plan.Workers.ThreadsFor((long)States.Count * States.Length / 4),
            (self: this, plan, random),
            static (s, tile, scratch) => s.self.Propose(s.plan, tile, scratch, s.random.Fork(tile))
        );
        if (plan.Proposal is not null && Steps > 0)
            Marginalise(plan, weights.All[0]);

        double evidence = Normalise();
        Summarise();
        double constant = plan.Proposal is null ? 0 : plan.Noise.LogNormaliser - plan.Proposal.LogNormaliser;
        return evidence + Readings.LogNormaliser + constant;
    }

    /// <summary>A chance to replace the weights of guided draws, whose log weights were zero before them.</summary>
    private protected virtual void Marginalise(Plan plan, Span<Lane> logWeights) { }

    private protected override void PersistState(IArchive archive)
    {
        archive.Transfer(States);
        archive.Transfer(weights);
    }

    private protected override void ResetState()
    {
        weights.All[0].Clear();
        weights[1].Fill(1.0 / States.Length);
    }

    private Plan BuildPlan(Noise noise, bool guided)
    {
        var readings = new ReadingSet(Readings, Indices.Range(0, model.ReadingCount));
        int rows = Math.Max(
            readings.ScratchRows + 1,
            guided ? (2 * model.ReadingCount) + QuadraticForm.ScratchRows : 0
        );
        var workers = new Workers<Rows>(Options.Threads, () => new Rows(rows, Tile.Full));
        return guided
            ? new Plan(
                noise,
                readings,
                new Conditional(noise, Forecast.Surrogate),
                new QuadraticForm(noise.Precision),
                workers
            )
            : new Plan(noise, readings, null, null, workers);
    }

    /// <summary>
    /// Log weights are kept with a mean weight of one, so the log of the new mean, which this returns, is the evidence.
    /// </summary>
    private double Normalise()
    {
        LogWeights sums = LogWeights.Exponentiate(weights[0], weights[1]).Surviving();
        Simd.Affine(weights.All[0], 1, -sums.LogMean, weights.All[0]);
        Simd.Affine(weights.All[1], 1 / sums.Sum, 0, weights.All[1]);
        WeightHistory.Record(0, 0, sums.Ess);
        return sums.LogMean;
    }

    private void ResampleIfDue(RandomSource random)
    {
        if (
            Steps == 0
            || (Options.ResampleBelow < 1 && 1 / Simd.Dot(Weights, Weights) > Options.ResampleBelow * States.Length)
        )
            return;
        resampler.Resample(Weights, 1, ref random, picks);
        spares.For(
            States.Count,
            spares.ThreadsFor((long)States.Count * States.Length / 8),
            this,
            static (self, i, spare) => Simd.Reorder(self.States[i], self.picks, spare[0])
        );
        weights[0].Clear();
        weights[1].Fill(1.0 / States.Length);
    }

    private void Propose(Plan plan, int tile, Rows rows, RandomSource random)
    {
        Tile z = States.All.Part(tile);
        Tile means = Forecast.Means.All.Part(tile);
        Tile scratch = rows.First(z.Width);
        Span<Lane> logWeight = weights.All.Part(tile)[0];
        if (plan is { Proposal: { } proposal, Form: { } form })
        {
            proposal.WhitenedShift(means, scratch, z);
            for (int i = 0; i < States.Count; i++)
            {
                random.FillNormal(scratch.Values(0));
                Simd.AddProduct(0.5, scratch[0], scratch[0], logWeight);
                Simd.AddScaled(z[i], 1, scratch[0], z[i]);
            }

            proposal.Factor.SolveUpper(z);
            form.Add(-0.5, z, scratch, logWeight);
        }
        else
        {
            plan.Noise.Sample(z, ref random);
        }

        for (int i = 0; i < model.Dimension; i++)
            Simd.AddScaled(z[i], 1, means[i], z[i]);
        plan.Readings.AddLogDensity(z, scratch, logWeight);
    }

    private protected sealed record Plan(
        Noise Noise,
        ReadingSet Readings,
        Conditional? Proposal,
        QuadraticForm? Form,
        Workers<Rows> Workers
    );
}
