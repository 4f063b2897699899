using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters;

/// <summary>
/// The first phase of a step: the transition mean of every particle, and the surrogate that fits them.
/// </summary>
internal sealed class TransitionMeans
{
    private const int LongestRun = 256;
    private readonly StateSpaceModel model;
    private readonly (int First, int End)[] runs;
    private readonly int[] components;
    private readonly long cells;
    private readonly int pieces;
    private readonly Workers<Scratch> workers;

    /// <summary>Under random dynamics, which particles were ruled out, and a list of the others.</summary>
    private readonly int[] impossible;
    private readonly int[] possible;

    /// <summary>The readings that see this rank's components, once they are needed.</summary>
    private int[]? fitted;

    /// <param name="components">The components that this rank computes, in rising order. The default is all.</param>
    /// <param name="clear">False if the caller will clear <see cref="Means"/>.</param>
    public TransitionMeans(
        StateSpaceModel model,
        Readings readings,
        int particles,
        int threads,
        int[]? components = null,
        bool clear = true
    )
    {
        this.model = model;
        components ??= Indices.Range(0, model.Dimension);
        this.components = components;
        runs = Runs(model, components);
        cells = (long)components.Length * particles;
        pieces = ((particles - 1) / model.Dynamics.Width) + 1;
        Means = new Rows(model.Dimension, particles, allocate: false);
        Means.Hold(runs.SelectMany(run => Enumerable.Range(run.First, run.End - run.First)), clear);
        impossible = new int[model.Dynamics.IsRandom ? particles : 0];
        possible = new int[impossible.Length];
        Surrogate = new Surrogate(readings);
        workers = new Workers<Scratch>(threads, () =>
            new Scratch(model.Dynamics.CreateScratch(), new Rows(1, particles))
        );
    }

    public Rows Means { get; }

    public Surrogate Surrogate { get; }

    private int Threads => workers.ThreadsFor(cells / 8);

    /// <summary>Sends each rank the previous components that it reads in predicting its own.</summary>
    public static Halo Sources(StateSpaceModel model, Communicator ranks, int[] owners)
    {
        if (ranks.Size == 1)
            return new Halo(ranks, owners, []);
        ILookup<int, int> shares = Enumerable.Range(0, owners.Length).ToLookup(i => owners[i]);
        IEnumerable<(int, int)> reads =
            from rank in Enumerable.Range(0, ranks.Size)
            from run in Runs(model, [.. shares[rank]])
            from source in model.Dynamics.Sources(run.First, run.End)
            select (rank, source);
        return new Halo(ranks, owners, reads);
    }

    /// <summary>
    /// Returns the log of the share of particles that can go on. Each of the others becomes a copy of one of those.
    /// </summary>
    /// <param name="random">The step's stream, which only random dynamics use.</param>
    public double Predict(int step, Rows previous, RandomSource random = default)
    {
        workers.For(
            runs.Length * pieces,
            Threads,
            (self: this, step, previous, random: random.Fork(-4)),
            static (s, item, scratch) => s.self.PredictPiece(item, s.step, s.previous, scratch, s.random)
        );
        if (step == 0)
            Array.Clear(impossible);
        return impossible.AsSpan().ContainsAnyExcept(0) ? ReplaceImpossible(random.Fork(-5)) : 0;
    }

    /// <summary>
    /// Takes all weight from the particles that were ruled out, for a filter whose weights are unequal.
    /// </summary>
    public void RuleOut(Span<double> logWeights)
    {
        for (int n = 0; n < impossible.Length; n++)
        {
            if (impossible[n] != 0)
                logWeights[n] = double.NegativeInfinity;
        }
    }

    /// <summary>
    /// The same for linear dynamics without their offset, which is what a root of the covariance goes through.
    /// </summary>
    public void Propagate(int step, Rows root)
    {
        if (model.Dynamics.Matrix is null)
        {
            Predict(step, root);
            return;
        }

        workers.For(runs.Length, Threads, (self: this, root), static (s, k, _) =>
        {
            (int first, int end) = s.self.runs[k];
            s.self.model.Dynamics.Matrix!.Apply(first, end, s.root.All, [], s.self.Means.All.Skip(first));
        });
    }

    /// <summary>Fits the surrogate of every reading that sees this rank's components.</summary>
    public void FitSurrogate(int step, LagWatch? watch = null)
    {
        if (Surrogate.IsExact && watch is null)
            return;
        fitted ??= [.. model.Observation.Readers.ColumnsOf(components).Distinct()];
        workers.For(fitted.Length, Threads, (self: this, step, watch), static (s, k, scratch) =>
        {
            int j = s.self.fitted![k];
            Noise noise = s.self.model.NoiseAt(s.step);
            PredictorForecast forecast = s.self.Surrogate.Fit(j, s.self.Means, noise, scratch.Spare.All[0]);
            s.watch?.Advance(j, forecast);
        });
    }

    private static (int First, int End)[] Runs(StateSpaceModel model, int[] components)
    {
        // Every rank must learn which particles random dynamics rule out, even one that has no components.
        if (!model.Dynamics.IsSeparable)
            return components.Length == 0 && !model.Dynamics.IsRandom ? [] : [(0, model.Dimension)];
        var runs = new List<(int First, int End)>();
        foreach (int i in components)
        {
            if (runs.Count > 0 && runs[^1].End == i && i % LongestRun != 0)
                runs[^1] = (runs[^1].First, i + 1);
            else
                runs.Add((i, i + 1));
        }

        return [.. runs];
    }

    private double ReplaceImpossible(RandomSource random)
    {
        int count = 0;
        for (int n = 0; n < impossible.Length; n++)
        {
            if (impossible[n] == 0)
                possible[count++] = n;
        }

        if (count == 0)
            throw new ArithmeticException("the dynamics marked every particle impossible");
        for (int n = 0; n < impossible.Length; n++)
        {
            if (impossible[n] == 0)
                continue;
            int source = possible[random.NextIndex(count)];
            for (int i = 0; i < Means.Count; i++)
                Means[i][n] = Means[i][source];
        }

        return Math.Log((double)count / impossible.Length);
    }

    /// <summary>One run of components, for as many particles as the dynamics take at once.</summary>
    private void PredictPiece(int item, int step, Rows previous, Scratch scratch, RandomSource random)
    {
        (int first, int end) = runs[item / pieces];
        int from = item % pieces * model.Dynamics.Width;
        int count = Math.Min(model.Dynamics.Width, Means.Length - from);
        int width = Rows.Pad(count);
        scratch.Dynamics.Seed(random, from);
        model.Predict(
            step,
            first,
            end,
            previous.All.Slice(from, width),
            Means.All.Slice(from, width),
            count,
            scratch.Dynamics
        );
        if (impossible.Length > 0)
            scratch.Dynamics.Impossible.AsSpan(0, count).CopyTo(impossible.AsSpan(from));
    }

    private sealed record Scratch(Dynamics.Scratch Dynamics, Rows Spare);
}
