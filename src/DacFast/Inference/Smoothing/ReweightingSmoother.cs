using DacFast.Execution;
using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Inference;

/// <summary>
/// Reweights a filter's particles from the last step back. Each later particle shares its weight among the earlier ones
/// by their transition densities, so a step costs N^2 d.
/// </summary>
internal sealed class ReweightingSmoother : Smoother
{
    /// <summary>The later particles are summed in this many parts, whatever the threads.</summary>
    private const int Parts = 16;

    private readonly History history;
    private readonly TransitionMeans transitions;
    private readonly Workers<Scratch> workers;
    private readonly Rows partSums;

    /// <summary>
    /// The log filtering weights less half each transition mean's squared length; then the smoothing weights.
    /// </summary>
    private readonly Rows weights;
    private readonly int[] picks;
    private Rows states;
    private Rows later;
    private int firstThinStep;
    private double squaredWeights;

    public ReweightingSmoother(Filter filter, SmoothingPlan plan)
        : base(filter, plan)
    {
        int d = Model.Dimension;
        int n = filter.ParticleCount;
        history = new History(plan.Steps, (d + 1L) * n, plan.Spill);
        transitions = new TransitionMeans(Model, new Readings(Model), n, filter.Options.Threads);
        workers = new Workers<Scratch>(filter.Options.Threads, () =>
            new Scratch(new Rows(1, n), new double[d], new double[d])
        );
        states = new Rows(d, n);
        later = new Rows(d, n);
        partSums = new Rows(Parts, n);
        weights = new Rows(2, n);
        picks = new int[plan.Draws];
        Centres = new double[d];
    }

    public override IEnumerable<Diagnostic> Diagnostics =>
        firstThinStep == 0
            ? []
            :
            [
                new Diagnostic(
                    DiagnosticCode.WeightsCollapsed,
                    $"the smoothing weights of step {firstThinStep} rest on a few particles, so the "
                        + "estimates there may be far off with too small a variance; "
                        + "look for a jump or too little transition noise, or use more --particles"
                )
                {
                    Step = firstThinStep,
                },
            ];

    /// <summary>The harmonic mean over the steps of the smoothing weights' effective sample size.</summary>
    public double MeanEss => Plan.Steps / squaredWeights;

    /// <summary>The mean of the transition means, which is taken off them to keep digits.</summary>
    private double[] Centres { get; }

    public override void Dispose()
    {
        history.Dispose();
        base.Dispose();
    }

    private protected override void Record(int step, ReadOnlySpan<double> observation)
    {
        for (int i = 0; i < states.Count; i++)
            Filter.CopyParticles(i, states[i]);
        weights[0].Fill(1.0 / states.Length);
        Filter.Weights.CopyTo(weights[0]);
        history.At(step).Write(states).Write(weights[0]);
    }

    public override void GoBack()
    {
        for (int step = Plan.Steps - 1; step >= 0; step--)
        {
            (states, later) = (later, states);
            history.At(step).Read(states).Read(weights[0]);
            RandomSource random = Random.Fork(step);
            if (step == Plan.Steps - 1)
            {
                weights[0].CopyTo(weights[1]);
                for (int k = 0; k < picks.Length; k++)
                    picks[k] = Resampler.Find<double>(weights[1], random.Fork(k).NextUniform());
            }
            else
            {
                Prepare(step);
                workers.For(Parts, workers.Threads, this, static (self, part, scratch) => self.SumPart(part, scratch));
                Products.Row([.. Enumerable.Repeat(1.0, Parts)], [], partSums.All, 0, add: false, weights.All[1]);
                workers.For(picks.Length, workers.Threads, (self: this, random), static (s, k, scratch) =>
                    s.self.Pick(k, s.random.Fork(k), scratch)
                );
            }

            Summarise(step);
            Plan.Progress(Plan.Steps - step, Plan.Steps);
        }
    }

    /// <summary>The log density of a pair is then one dot product, up to a term of the later particle alone.</summary>
    private void Prepare(int step)
    {
        Model.Hold(Values[step + 1]);
        transitions.Predict(step + 1, states);
        Rows means = transitions.Means;
        for (int i = 0; i < means.Count; i++)
        {
            Centres[i] = Simd.Moments(means[i]).Mean;
            Simd.Affine(means.All[i], 1, -Centres[i], means.All[i]);
        }

        TensorPrimitives.Log(weights[0], weights[0]);
        for (int i = 0; i < means.Count; i++)
        {
            Model.Noise.Precision.ApplyRow(i, means.All, 0, partSums.All[0]);
            Simd.AddProduct(-0.5, partSums.All[0], means.All[i], weights.All[0]);
        }
    }

    /// <summary>
    /// Writes the weight of each earlier particle as the parent of a later one, and returns their sum.
    /// </summary>
    private double WeighParents(int child, Scratch scratch)
    {
        for (int i = 0; i < later.Count; i++)
            scratch.Point[i] = later[i][child] - Centres[i];
        for (int i = 0; i < later.Count; i++)
            scratch.Slopes[i] = Model.Noise.Precision.Dot(i, scratch.Point);
        weights.All[0].CopyTo(scratch.Parents.All[0]);
        Products.Row(scratch.Slopes, [], transitions.Means.All, 0, add: true, scratch.Parents.All[0]);
        return LogWeights.Exponentiate(scratch.Parents[0], scratch.Parents[0]).Surviving().Sum;
    }

    private void SumPart(int part, Scratch scratch)
    {
        Span<Lane> sum = partSums.All[part];
        sum.Clear();
        for (int child = part; child < states.Length; child += Parts)
        {
            if (weights[1][child] > 0)
                Simd.AddScaled(sum, weights[1][child] / WeighParents(child, scratch), scratch.Parents.All[0], sum);
        }
    }

    private void Pick(int path, RandomSource random, Scratch scratch)
    {
        double total = WeighParents(picks[path], scratch);
        picks[path] = Resampler.Find<double>(scratch.Parents[0], total * random.NextUniform());
    }

    private void Summarise(int step)
    {
        double squares = Simd.Dot(weights[1], weights[1]);
        squaredWeights += squares;
        if (1 / squares < Math.Min(10, 0.02 * states.Length))
            firstThinStep = step + 1;
        for (int i = 0; i < states.Count; i++)
        {
            (Current.Mean[i], Current.Variance[i]) = Simd.Moments(states[i], weights[1]);
            for (int k = 0; k < picks.Length; k++)
                Current.Draws[k][i] = states[i][picks[k]];
            if (Plan.Quantiles.Length == 0)
                continue;
            double[] values = [.. states[i]];
            double[] masses = [.. weights[1]];
            Array.Sort(values, masses);
            for (int k = 0; k < Plan.Quantiles.Length; k++)
                Current.Quantiles[k][i] = values[Resampler.Find<double>(masses, Plan.Quantiles[k])];
        }

        Keep(step);
    }

    private sealed record Scratch(Rows Parents, double[] Point, double[] Slopes);
}
