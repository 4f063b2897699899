using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>Finds which components move which under dynamics that do not show it, by nudging one at a time.</summary>
internal sealed class Influence
{
    /// <summary>A batch is one undisturbed particle, and this many that each have one component nudged.</summary>
    private const int Batch = Tile.Full - 1;
    private const int Strongest = 8;

    /// <summary>How far along the ring the influence of a component may lie, for its order to stand.</summary>
    private const int RingReach = 6;

    private readonly StateSpaceModel model;
    private readonly Rows before;
    private readonly Rows after;
    private readonly Dynamics.Scratch scratch;
    private readonly double[] centre;
    private readonly double[] scales;

    public Influence(StateSpaceModel model)
    {
        this.model = model;
        before = new Rows(model.Dimension, Tile.Full);
        after = new Rows(model.Dimension, Tile.Full);
        scratch = model.Dynamics.CreateScratch();
        scales = [.. Enumerable.Range(0, model.Dimension).Select(model.TypicalScale)];

        // A random point, since at a symmetric one some derivatives vanish.
        var random = new RandomSource(0);
        centre = [.. model.InitialMean.Select((mean, i) => mean + (0.1 * scales[i] * random.NextNormal()))];
    }

    /// <summary>
    /// True if a sample of components move little but their neighbours in the order given, taken round a ring.
    /// </summary>
    public bool FollowsRing()
    {
        int d = model.Dimension;
        int[] sample = [.. Enumerable.Range(0, Batch).Select(k => (int)((long)k * d / Batch)).Distinct()];
        bool IsNear(int i, int j) => Math.Min(Math.Abs(i - j), d - Math.Abs(i - j)) <= RingReach;
        (int Row, int Column, double Value)[] links = [.. Links(sample)];
        return links.Where(e => IsNear(e.Row, e.Column)).Sum(e => e.Value) >= 0.9 * links.Sum(e => e.Value);
    }

    /// <summary>Every component's strongest effects. It costs one call of the dynamics for each component.</summary>
    public IEnumerable<(int Row, int Column, double Value)> All() =>
        Enumerable.Range(0, model.Dimension).Chunk(Batch).SelectMany(Links);

    private List<(int Row, int Column, double Value)> Links(int[] nudged)
    {
        const double Nudge = 1e-3;
        for (int i = 0; i < centre.Length; i++)
            before[i].Fill(centre[i]);
        foreach ((int k, int j) in nudged.Index())
            before[j][k + 1] += Nudge * scales[j];
        // Random dynamics get the same numbers for every particle, so that only the nudges differ.
        Array.Clear(scratch.Seeds);
        model.Predict(1, 0, centre.Length, before.All, after.All, nudged.Length + 1, scratch);

        var links = new List<(int Row, int Column, double Value)>();
        for (int i = 0; i < centre.Length; i++)
        {
            Span<double> row = after[i];
            for (int k = 0; k < nudged.Length; k++)
            {
                if (row[k + 1] != row[0] && i != nudged[k])
                    links.Add((i, nudged[k], Math.Abs(row[k + 1] - row[0]) / (Nudge * scales[i])));
            }
        }

        return
        [
            .. links
                .GroupBy(e => e.Column)
                .SelectMany(effects => effects.OrderByDescending(e => e.Value).Take(Strongest)),
        ];
    }
}
