using DacFast.Kernels;

namespace DacFast.Sampling;

/// <summary>
/// Orthogonal probing noise, which has no sampling error (Tang and Saad 2012). The components are coloured, as a graph
/// is, so that near ones differ. Each colour has a row, and the rows are orthogonal. A component takes its colour's row
/// with a random sign.
/// </summary>
internal sealed class ProbingNoise
{
    private const int MostColours = 512;

    /// <summary>With fewer rows than this, a small state would meet the same few at every step.</summary>
    private const int FewestColours = 32;

    private readonly Rows rows;
    private readonly int[] colours;
    private RandomSource signs;
    private int turn;

    private ProbingNoise(Rows rows, int[] colours, double weight)
    {
        this.rows = rows;
        this.colours = colours;
        Weight = weight;
    }

    /// <summary>The length of a row.</summary>
    public int Length => rows.Length;

    /// <summary>What turns the dot product of two rows of draws into a covariance.</summary>
    public double Weight { get; }

    public static int CountFor(int dimension, int particles) =>
        Math.Min(particles / 2, Math.Clamp(dimension, FewestColours, MostColours));

    /// <summary>
    /// Rows over half the particles, whose other half will take the negatives. Over all N particles each row then has
    /// mean 0, variance 1 and no correlation with the others.
    /// </summary>
    public static ProbingNoise ForParticles(int[] colours, int particles, RandomSource random)
    {
        var rows = new Rows(CountFor(colours.Length, particles), particles / 2);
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

        return new ProbingNoise(rows, colours, 1 / squaredLength);
    }

    /// <summary>
    /// The rows of the identity. Draws X with them are a root of the covariance: X X' is that, between near components.
    /// </summary>
    public static ProbingNoise ForRoots(int[] colours, int count)
    {
        var rows = new Rows(count, count);
        for (int c = 0; c < count; c++)
            rows[c][c] = 1;
        return new ProbingNoise(rows, colours, 1);
    }

    /// <summary>Picks new signs, and new rows for the colours.</summary>
    public void Shuffle(RandomSource random)
    {
        turn = random.NextIndex(rows.Count);
        signs = random;
    }

    /// <summary>Writes a multiple of one tile of a component's noise.</summary>
    public void Fill(int component, int tile, double scale, Span<Lane> target)
    {
        int sign = (2 * signs.Fork(component).NextIndex(2)) - 1;
        Simd.Affine(rows.All.Part(tile)[(colours[component] + turn) % rows.Count], sign * scale, 0, target);
    }
}
