using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// The first phase of a step: the transition mean of every particle, and the surrogate that fits them.
/// </summary>
internal sealed class TransitionMeans
{
    private const int LongestRun = 256;
    private readonly StateSpaceModel model;
    private readonly (int First, int End)[] runs;
    private readonly int[] fitted;
    private readonly long cells;
    private readonly int pieces;
    private readonly Workers<Scratch> workers;

    /// <param name="components">The components that this rank computes, in rising order. The default is all.</param>
    public TransitionMeans(
        StateSpaceModel model,
        Readings readings,
        int particles,
        int threads,
        int[]? components = null
    )
    {
        this.model = model;
        components ??= Indices.Range(0, model.Dimension);
        runs = Runs(model, components);
        cells = (long)components.Length * particles;
        pieces = ((particles - 1) / model.Dynamics.Width) + 1;
        Means = new Rows(model.Dimension, particles, allocate: false);
        Means.Hold(runs.SelectMany(run => Enumerable.Range(run.First, run.End - run.First)));
        Surrogate = new Surrogate(readings);
        fitted = Surrogate.IsExact ? [] : [.. model.Observation.Readers.ColumnsOf(components).Distinct()];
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
        IEnumerable<(int, int)> reads =
            from share in Enumerable.Range(0, owners.Length).GroupBy(i => owners[i])
            from run in Runs(model, [.. share])
            from source in model.Dynamics.Sources(run.First, run.End)
            select (share.Key, source);
        return new Halo(ranks, owners, reads);
    }

    public void Predict(int step, Rows previous) =>
        workers.For(runs.Length * pieces, Threads, (self: this, step, previous), static (s, item, scratch) =>
            s.self.PredictPiece(item, s.step, s.previous, scratch)
        );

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
    public void FitSurrogate(int step) =>
        workers.For(fitted.Length, Threads, (self: this, step), static (s, k, scratch) =>
            s.self.Surrogate.Fit(s.self.fitted[k], s.self.Means, s.self.model.NoiseAt(s.step), scratch.Spare.All[0])
        );

    private static (int First, int End)[] Runs(StateSpaceModel model, int[] components)
    {
        if (!model.Dynamics.IsSeparable)
            return components.Length == 0 ? [] : [(0, model.Dimension)];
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

    /// <summary>One run of components, for as many particles as the dynamics take at once.</summary>
    private void PredictPiece(int item, int step, Rows previous, Scratch scratch)
    {
        (int first, int end) = runs[item / pieces];
        int from = item % pieces * model.Dynamics.Width;
        int count = Math.Min(model.Dynamics.Width, Means.Length - from);
        int width = Rows.Pad(count);
        model.Predict(
            step,
            first,
            end,
            previous.All.Slice(from, width),
            Means.All.Slice(from, width),
            count,
            scratch.Dynamics
        );
    }

    private sealed record Scratch(Dynamics.Scratch Dynamics, Rows Spare);
}
