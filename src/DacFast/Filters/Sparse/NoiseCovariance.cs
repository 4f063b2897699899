using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>A noise's covariance on the pairs of a pattern.</summary>
internal static class NoiseCovariance
{
    /// <summary>Up to this many components have a probe each, and the result is exact.</summary>
    private const int Probes = 2048;

    public static double[] Of(Noise noise, SparsePattern pattern, int[] colours)
    {
        double[] slots = new double[pattern.SlotCount];
        if (noise.GivenCovariance is null && !noise.IsDiagonal)
        {
            Probe(noise, pattern, colours, slots);
            return slots;
        }

        for (int i = 0; i < pattern.Size; i++)
        {
            Span<double> own = slots.AsSpan(pattern.SlotsOf(i));
            for (int k = 0; k < own.Length; k++)
                own[k] = noise.Covariance[i, pattern.Partners(i)[k]];
        }

        return slots;
    }

    /// <summary>
    /// A precision's inverse is X X', where X is its factor's inverse. Components of one colour are far apart, so they
    /// can share a column of X, each with a random sign.
    /// </summary>
    private static void Probe(Noise noise, SparsePattern pattern, int[] colours, double[] slots)
    {
        int d = pattern.Size;
        int count = colours.Max() + 1;
        int[] uses = new int[count];
        int[] columns = Indices.Range(0, d);
        foreach (int i in d > Probes ? pattern.Order : [])
            columns[i] = colours[i] + (count * (uses[colours[i]]++ % (Probes / count)));

        var random = new RandomSource(0);
        var rows = new Rows(d, Tile.Full);
        for (int first = 0; first < Math.Min(d, Probes); first += Tile.Full)
        {
            for (int i = 0; i < d; i++)
            {
                rows[i].Clear();
                if (columns[i] >= first && columns[i] < first + Tile.Full)
                    rows[i][columns[i] - first] = (2 * random.NextIndex(2)) - 1;
            }

            noise.Colour(rows.All);
            for (int i = 0; i < d; i++)
                pattern.AddProducts(i, 1, rows.All, slots);
        }
    }
}
