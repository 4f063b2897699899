using System.Diagnostics;
using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Filters.Sums;

/// <summary>
/// Sums as dot products. A term splits into a factor for the left particle and one for the right, so with a table of
/// each, a pair costs one dot product of length N, whatever the node's size. This class packs a node in single
/// precision and shares its points out; a <see cref="TableBand"/> does the arithmetic.
/// </summary>
internal sealed unsafe class TableSums(int particles, TableSums.Shared shared) : IMixtureSums
{
    private const double Log2E = 1.4426950408889634;

    /// <summary>
    /// Beyond this m . P m / 2, plus a share for the node's size, a single-precision logit could be off by 1e-3.
    /// </summary>
    private const double LargestHalfNorm = 2000;

    private readonly TableBand band = new(particles, shared.BatchShifts);
    private readonly Rows rows = new(5, shared.Length);
    private readonly Rows shifts = new(2, Rows.Pad(particles) + shared.BatchShifts + (2 * TableBand.WidePanel));
    private TableSide left;
    private TableSide right;

    public IMixtureSums? Prepare(PastMixture mixture, int split)
    {
        rows[2].Clear();
        left = Pack(mixture, 0, split);
        right = split < mixture.Size ? Pack(mixture, split, mixture.Size - split) : default;
        if (split < mixture.Size && left.IsBounded != right.IsBounded)
        {
            left = left with { IsBounded = false };
            right = right with { IsBounded = false };
        }
        return -TensorPrimitives.Min<double>(rows[2][..particles]) < LargestHalfNorm + (2.0 * mixture.Size)
            ? this
            : null;
    }

    public void Pairs(int[] order, int first, int count, Tile target, int threads)
    {
        var job = new TableBand.Job(left, right, order, first, count, target, shifts.All);
        Share(threads, job, static (job, from, to, band) => band.Pairs(job, from, to));

        // The band leaves a plain sum where it is positive, and its base-2 logarithm where it would underflow.
        Lane lessCount = new(-Math.Log(particles));
        Lane log2 = new(1 / Log2E);
        for (int k = 0; k < count; k++)
        {
            Span<Lane> sums = target[k];
            Span<Lane> a = shifts.All[0];
            Span<Lane> b = shifts.All.Slice(k, target.Width)[1];
            for (int v = 0; v < sums.Length; v++)
            {
                Vector<long> plain = Vector.GreaterThan(sums[v], Lane.Zero);
                sums[v] =
                    Simd.Fma(a[v] + b[v] + Vector.ConditionalSelect(plain, Lane.Zero, sums[v]), log2, lessCount)
                    + Simd.Log(Vector.ConditionalSelect(plain, sums[v], Lane.One));
            }
        }
    }

    public void Points(Tile target, int threads, double[]? uniforms = null, int[]? ancestors = null) =>
        Share(threads, (left, target, uniforms, ancestors), static (s, from, to, band) =>
            band.Points(s.left, from, to, s.target.Values(0), s.uniforms, s.ancestors)
        );

    /// <summary>Cuts the left points at whole panels, so that no sum depends on how many pieces there are.</summary>
    private void Share<TState>(int threads, TState state, Action<TState, int, int, TableBand> body)
    {
        int panels = (particles + TableBand.WidePanel - 1) / TableBand.WidePanel;
        int pieces = Math.Min(panels / 2, 4 * threads);
        if (threads == 1 || pieces < 2)
        {
            body(state, 0, particles, band);
            return;
        }

        shared.Bands.For(pieces, threads, (state, body, panels, pieces, particles), static (s, piece, band) =>
            s.body(
                s.state,
                (int)((long)s.panels * piece / s.pieces) * TableBand.WidePanel,
                Math.Min(s.particles, (int)((long)s.panels * (piece + 1) / s.pieces) * TableBand.WidePanel),
                band
            )
        );
    }

    private TableSide Pack(PastMixture mixture, int first, int width)
    {
        var side = new TableSide(
            shared.Coefficients + (2L * (mixture.Place + first) * shared.Length),
            shared.Points + ((long)(mixture.Place + first) * particles),
            width
        );
        Debug.Assert(mixture.Place + first + width <= mixture.Means.Count, "The node lies beyond the shared tables.");
        Debug.Assert(mixture.Points.Length == particles, "The points are packed one for each particle.");
        Tile means = mixture.Means.All;
        Tile work = rows.First(means.Width);
        foreach (int row in (ReadOnlySpan<int>)[0, 3, 4])
            rows[row].Clear();
        for (int k = 0; k < width; k++)
        {
            int i = mixture.Components[first + k];
            mixture.Precision.ApplyRow(first + k, means, 0, work[1]);
            Simd.AddProduct(-0.5, means[i], work[1], work[0]);
            Simd.AddProduct(1, work[1], work[1], work[3]);
            Simd.AddProduct(1, mixture.Points.All[i], mixture.Points.All[i], work[4]);
            rows[1][particles..].Clear();
            Narrow(rows.All[1], side, k + 1);
            float* to = side.Points + k;
            foreach (double value in mixture.Points[i])
            {
                *to = (float)value;
                to += width;
            }
        }

        Simd.AddScaled(work[2], 1, work[0], work[2]);

        // Cauchy and Schwarz bound every logit.
        double Largest(int row) => Math.Abs(TensorPrimitives.MaxMagnitude<double>(rows[row][..particles]));
        double bound = Largest(0) + Math.Sqrt(Largest(3) * Largest(4));
        rows[0][particles..].Fill(-1e30);
        Narrow(rows.All[0], side, 0);
        return side with { IsBounded = bound * Log2E < Tables.Reach };
    }

    private static void Narrow(ReadOnlySpan<Lane> source, TableSide side, int row)
    {
        Vector<float>* to = (Vector<float>*)side.Coefficients + (2 * row);
        for (int v = 0; v < source.Length; v += 4, to += 2 * (side.Width + 1))
        {
            to[0] = Vector.Narrow(source[v] * Log2E, source[v + 1] * Log2E);
            to[1] = Vector.Narrow(source[v + 2] * Log2E, source[v + 3] * Log2E);
        }
    }

    /// <summary>
    /// What all workers share: packed nodes, each in the stretch of its components, and bands for nodes that are split.
    /// </summary>
    internal sealed class Shared
    {
        private readonly List<object> memory = [];

        public Shared(int dimension, int particles, int mostShifts, int batchShifts, int threads)
        {
            Length = TableBand.RowLength(particles);
            MostShifts = mostShifts;
            BatchShifts = batchShifts;
            Coefficients = Pinned.Allocate<float>(2L * dimension * Length, memory);
            Points = Pinned.Allocate<float>((long)dimension * particles, memory);
            Bands = new Workers<TableBand>(threads, () => new TableBand(threads == 1 ? 0 : particles, batchShifts));
        }

        public int Length { get; }

        public int MostShifts { get; }

        /// <summary>The most shifts that one call may ask for.</summary>
        public int BatchShifts { get; }

        public float* Coefficients { get; }

        public float* Points { get; }

        public Workers<TableBand> Bands { get; }
    }
}

/// <summary>
/// One child's share of a node: coefficients packed for <see cref="Tables.Fill"/>, and its points, one after another.
/// </summary>
internal readonly unsafe struct TableSide(float* coefficients, float* points, int width)
{
    public float* Coefficients => coefficients;

    public float* Points => points;

    public int Width => width;

    /// <summary>
    /// True where no logit of the node is beyond <see cref="Tables.Reach"/>, so that rows are exponentiated as they are
    /// computed.
    /// </summary>
    public bool IsBounded { get; init; }
}
