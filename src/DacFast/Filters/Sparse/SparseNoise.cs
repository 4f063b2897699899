using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A noise's covariance on the pairs of a pattern. That of a precision is X X', where X is its factor's inverse.
/// Components of one colour are far apart, so they can share a column of X, each with a random sign.
/// </summary>
internal sealed class SparseNoise
{
    /// <summary>Up to this many components have a column each, and the result is exact.</summary>
    private const int Columns = 2048;

    /// <summary>An incomplete factor is used if it misses a vector by less than this share of its length.</summary>
    private const double MostMiss = 0.05;

    private readonly SparseLayout layout;

    /// <summary>The incomplete factor of a large precision, whose whole factor would not be linear in d.</summary>
    private readonly SparseGaussian? law;
    private readonly double[] spare;

    public SparseNoise(Noise noise, SparseLayout layout)
    {
        this.layout = layout;
        Noise = noise;
        Slots = new double[Pattern.SlotCount];
        spare = new double[Pattern.Size];
        if (noise.GivenCovariance is null && noise.Kernel is null && !noise.IsDiagonal)
        {
            law = noise.DefersFactor ? TryIncompleteFactor() : null;
            AddProbes();
            return;
        }

        foreach (int i in Sweeps.Own)
        {
            Span<double> own = Slots.AsSpan(Pattern.SlotsOf(i));
            for (int k = 0; k < own.Length; k++)
                own[k] = noise.Kernel?.Covariance(i, Pattern.Partners(i)[k])
                    ?? noise.Covariance[i, Pattern.Partners(i)[k]];
        }
    }

    public Noise Noise { get; }

    /// <summary>The covariances, in the slots of this rank's components.</summary>
    public double[] Slots { get; }

    private SparsePattern Pattern => layout.Pattern;

    private Sweeps Sweeps => layout.Sweeps;

    /// <summary>
    /// x becomes the covariance times x. Every rank gives all entries, and gets those that it touches.
    /// </summary>
    public void MultiplyByCovariance(double[] x)
    {
        if (law is not null)
        {
            law.MultiplyByCovariance(x);
        }
        else if (Noise.GivenCovariance is { } covariance)
        {
            x.CopyTo(spare, 0);
            Sweeps.Each(Sweeps.Touched, (x, spare, covariance), static (s, i) => s.x[i] = s.covariance.Dot(i, s.spare));
        }
        else
        {
            Noise.SolveWithPrecision(x, spare);
        }
    }

    private SparseGaussian? TryIncompleteFactor()
    {
        Matrix precision = Noise.Precision;
        foreach ((int i, int j, double value) in precision.Entries(Sweeps.Own))
        {
            if (Pattern.Slot(i, i, j) is >= 0 and var slot)
                Slots[slot] = value;
        }

        var factor = new SparseGaussian(Pattern);
        factor.Condition(new SparseGaussian(Pattern, 1e30 * Noise.Scales.Max()), Slots);
        Array.Clear(Slots);

        // The covariance should undo the precision. The test is a draw, so that each pattern counts by its variance.
        var draw = new Rows(Pattern.Size, 1, allocate: false);
        draw.Hold(Sweeps.Touched);
        foreach (int i in Sweeps.Own)
            draw[i][0] = new RandomSource(0).Fork(i).NextNormal();
        factor.Draw(draw.All);
        double[] x = new double[Pattern.Size];
        foreach (int i in Sweeps.Own)
            x[i] = draw[i][0];
        layout.Ranks.Sum(x);
        double[] miss = [.. Enumerable.Range(0, x.Length).Select(i => precision.Dot(i, x))];
        factor.MultiplyByCovariance(miss);
        TensorPrimitives.Subtract(miss, x, miss);
        return Sweeps.Sum.Dot(miss, miss) <= MostMiss * MostMiss * Sweeps.Sum.Dot(x, x) ? factor : null;
    }

    private void AddProbes()
    {
        int d = Pattern.Size;
        int[] columns = d > Columns ? SharedColumns(law is null ? Columns : Columns / 4) : Indices.Range(0, d);
        var rows = new Rows(d, Tile.Full, allocate: law is null);
        rows.Hold(Sweeps.Own.Concat(Pattern.ToPartners.Rows));
        int[] probed = law is null ? Indices.Range(0, d) : Sweeps.Own;
        Workers<NoScratch> workers = NoScratch.Workers(layout.Threads);
        for (int first = 0, last = columns.Max(); first <= last; first += Tile.Full)
        {
            foreach (int i in probed)
            {
                rows[i].Clear();
                if (columns[i] >= first && columns[i] < first + Tile.Full)
                    rows[i][columns[i] - first] = (2 * new RandomSource(0).Fork(i).NextIndex(2)) - 1;
            }

            if (law is null)
            {
                Noise.Colour(rows.All);
            }
            else
            {
                law.Draw(rows.All);
                Pattern.ToPartners.Exchange(rows);
            }

            workers.For(
                Sweeps.Own.Length,
                workers.ThreadsFor((long)d * Tile.Full),
                (self: this, rows),
                static (s, k, _) => s.self.Pattern.AddProducts(s.self.Sweeps.Own[k], 1, s.rows.All, s.self.Slots)
            );
        }
    }

    /// <summary>Each colour has several columns, which its components take in turn.</summary>
    private int[] SharedColumns(int count)
    {
        int colours = layout.Colours.Max() + 1;
        int[] uses = new int[colours];
        int[] columns = new int[Pattern.Size];
        foreach (int i in layout.Order.Order)
        {
            int colour = layout.Colours[i];
            columns[i] = colour + (colours * (uses[colour]++ % Math.Max(1, count / colours)));
        }

        return columns;
    }
}
