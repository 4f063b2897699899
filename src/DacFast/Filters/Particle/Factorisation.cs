using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.Particle;

/// <summary>One component in the order of a <see cref="Factorisation"/>.</summary>
/// <param name="Variance">Of its residual, given the earlier ones.</param>
/// <param name="Slots">The slots of the earlier residuals that its own depends on.</param>
/// <param name="ResidualSlot">Where its residual is kept for later components, or -1.</param>
/// <param name="Own">The readings that see it alone, each with its coefficient.</param>
/// <param name="Readings">All the readings that it completes, over the slots.</param>
internal sealed record Site(
    int Component,
    double Variance,
    int[] Slots,
    double[] Coefficients,
    int ResidualSlot,
    int StateSlot,
    (int Reading, double Coefficient)[] Own,
    ReadingSet Readings
);

/// <summary>
/// A step written as a product over components, each given those before it. Values that later components read are kept
/// in slots, which are reused, so a banded model costs the same at every site.
/// </summary>
internal sealed class Factorisation
{
    public Factorisation(Tree tree, Noise noise, Readings readings)
    {
        // With K = L L', row i of L' whitens residual i given those eliminated after it.
        Cholesky factor = Cholesky.Of(noise.Precision, noise.IsDiagonal ? [.. Enumerable.Reverse(tree.Order)] : null);
        int d = noise.Size;
        int[] order = [.. Enumerable.Reverse(factor.Order.ToArray())];
        int[] turn = Indices.Inverse(order);
        Matrix whiten = Matrix.FromEntries(d, d, factor.Entries().Select(e => (e.Column, e.Row, e.Value)));
        Matrix design = readings.Observation.Matrix;
        ILookup<int, int> completed = Enumerable
            .Range(0, design.RowCount)
            .ToLookup(j => design.ColumnsOf([j]).Select(i => turn[i]).DefaultIfEmpty().Max());

        var slots = new SlotTable(LastReads(turn, whiten, design, completed));
        Sites = new Site[d];
        IsMarkov = true;
        for (int k = 0; k < d; k++)
        {
            int i = order[k];
            (int Row, int Column, double Value)[] earlier = [.. whiten.Entries([i]).Where(e => e.Column != i)];
            Sites[k] = new Site(
                Component: i,
                Variance: 1 / (whiten[i, i] * whiten[i, i]),
                Slots: [.. earlier.Select(e => slots[e.Column])],
                Coefficients: [.. earlier.Select(e => -e.Value / whiten[i, i])],
                ResidualSlot: slots.Take(i),
                StateSlot: slots.Take(d + i),
                Own: [.. completed[k].Where(j => design.Columns(j).Length == 1).Select(j => (j, design[j, i]))],
                Readings: new ReadingSet(readings, [.. completed[k]], component => slots[d + component])
            );
            IsMarkov &=
                earlier.All(e => turn[e.Column] == k - 1) && completed[k].All(j => design.Columns(j).Length <= 1);
            slots.ReleaseAfter(k);
        }

        SlotCount = slots.Count;
    }

    public Site[] Sites { get; }

    public int SlotCount { get; }

    /// <summary>True where each site depends on the one before it alone.</summary>
    public bool IsMarkov { get; }

    /// <summary>
    /// The last site that reads each feature, or -1. Feature i is component i's residual, and d + i its value.
    /// </summary>
    private static int[] LastReads(int[] turn, Matrix whiten, Matrix design, ILookup<int, int> completed)
    {
        int d = turn.Length;
        int[] last = [.. Enumerable.Repeat(-1, d), .. turn];
        foreach ((int i, int j, _) in whiten.Entries().Where(e => e.Row != e.Column))
            last[j] = Math.Max(last[j], turn[i]);
        for (int k = 0; k < d; k++)
        {
            foreach (int i in design.ColumnsOf(completed[k]))
                last[d + i] = k;
        }

        return last;
    }

    /// <summary>Gives each feature a slot until the last site that reads it.</summary>
    private sealed class SlotTable(int[] lastReads)
    {
        private readonly int[] slots = new int[lastReads.Length];
        private readonly ILookup<int, int> released = Enumerable
            .Range(0, lastReads.Length)
            .ToLookup(feature => lastReads[feature]);
        private readonly Stack<int> free = new();

        public int Count { get; private set; }

        public int this[int feature] => slots[feature];

        /// <summary>-1 for a feature that nothing reads.</summary>
        public int Take(int feature)
        {
            if (lastReads[feature] < 0)
                return -1;
            slots[feature] = free.TryPop(out int slot) ? slot : Count++;
            return slots[feature];
        }

        public void ReleaseAfter(int site)
        {
            foreach (int feature in released[site])
                free.Push(slots[feature]);
        }
    }
}
