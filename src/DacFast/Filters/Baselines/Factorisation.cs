using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.Baselines;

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

        // Feature i is a residual and d + i a value. Each holds its slot until the last site that reads it.
        int[] lastRead = [.. Enumerable.Repeat(-1, d), .. turn];
        int[] slots = new int[2 * d];
        foreach ((int i, int j, _) in whiten.Entries().Where(e => e.Row != e.Column))
            lastRead[j] = Math.Max(lastRead[j], turn[i]);
        for (int k = 0; k < d; k++)
        {
            foreach (int i in design.ColumnsOf(completed[k]))
                lastRead[d + i] = k;
        }

        ILookup<int, int> released = Enumerable.Range(0, 2 * d).ToLookup(feature => lastRead[feature]);
        var free = new Stack<int>();
        Sites = new Site[d];
        IsMarkov = true;
        for (int k = 0; k < d; k++)
        {
            int i = order[k];
            (int Row, int Column, double Value)[] earlier = [.. whiten.Entries([i]).Where(e => e.Column != i)];
            int[] reads = [.. earlier.Select(e => slots[e.Column])];
            foreach (int feature in new[] { i, d + i })
                slots[feature] =
                    lastRead[feature] < 0 ? -1
                    : free.TryPop(out int slot) ? slot
                    : SlotCount++;
            Sites[k] = new Site(
                i,
                1 / (whiten[i, i] * whiten[i, i]),
                reads,
                [.. earlier.Select(e => -e.Value / whiten[i, i])],
                slots[i],
                slots[d + i],
                [.. completed[k].Where(j => design.Columns(j).Length == 1).Select(j => (j, design[j, i]))],
                new ReadingSet(readings, [.. completed[k]], c => slots[d + c])
            );
            IsMarkov &=
                earlier.All(e => turn[e.Column] == k - 1) && completed[k].All(j => design.Columns(j).Length <= 1);
            foreach (int feature in released[k])
                free.Push(slots[feature]);
        }
    }

    public Site[] Sites { get; }

    public int SlotCount { get; }

    /// <summary>True where each site depends on the one before it alone.</summary>
    public bool IsMarkov { get; }
}
