using CommunityToolkit.HighPerformance;
using DacFast.Kernels;

namespace DacFast.Sampling;

/// <summary>
/// Rows of noise without sampling error. Each colour has a row over half the particles, whose other half will take the
/// negatives. The rows are orthogonal, so over all N particles each has mean 0, variance 1 and no correlation with the
/// others.
/// </summary>
internal sealed class ColouredNoise
{
    private const int MostColours = 512;

    /// <summary>With fewer rows than this, a small state would meet the same few at every step.</summary>
    private const int FewestColours = 32;

    private readonly Rows rows;

    public ColouredNoise(int dimension, int particles, RandomSource random)
    {
        rows = new Rows(CountFor(dimension, particles), particles / 2);
        double[] overlaps = new double[rows.Count];
        int[] all = [.. Enumerable.Range(0, rows.Count)];
        double squaredLength = particles / 2.0;
        for (int c = 0; c < rows.Count; c++)
        {
            random.FillNormal(rows[c]);

            // Gram-Schmidt needs a second pass where little of the row is left after the first.
            for (int pass = 0; pass < (4 * c > 3 * rows.Length ? 2 : 1); pass++)
            {
                Array.Clear(overlaps);
                RowDots.Add(-1 / squaredLength, rows.All, c, all.AsSpan(0, c), overlaps);
                Products.Row(overlaps.AsSpan(0, c), [], rows.All, 0, add: true, rows.All[c]);
            }

            Simd.Affine(rows.All[c], Math.Sqrt(squaredLength / Simd.Dot(rows[c], rows[c])), 0, rows.All[c]);
        }
    }

    public int Count => rows.Count;

    public static int CountFor(int dimension, int particles) =>
        Math.Min(particles / 2, Math.Clamp(dimension, FewestColours, MostColours));

    /// <summary>
    /// Gives each component of a tile its colour's row with a random sign. Every tile must get the same stream.
    /// </summary>
    public void Fill(Tile target, int tile, ReadOnlySpan<int> colours, RandomSource random)
    {
        Tile source = rows.All.Part(tile);
        int turn = random.NextIndex(Count);
        for (int i = 0; i < colours.Length; i++)
            Simd.Affine(source[(colours[i] + turn) % Count], (2 * random.NextIndex(2)) - 1, 0, target[i]);
    }
}
