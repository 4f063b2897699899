using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>
/// Fourth-order Runge-Kutta steps of dx(i)/dt = (x(i+1) - x(i-2)) x(i-1) - x(i) + forcing, round a ring.
/// </summary>
internal sealed class Lorenz96Dynamics(int size, double forcing, double interval, int substeps = 1) : Dynamics(size)
{
    private const int Segment = 128;

    /// <summary>Each of a step's four stages looks two components back and one ahead.</summary>
    private int Behind => 8 * substeps;

    private int Ahead => 4 * substeps;

    private int Window => Behind + Segment + Ahead;

    /// <summary>
    /// A point on the attractor. Plain arithmetic makes it the same on every processor, despite the chaos.
    /// </summary>
    public double[] SpinUp()
    {
        var random = new RandomSource(96);
        double[] x = new double[Size];
        for (int i = 0; i < Size; i++)
            x[i] = forcing + random.NextUniform() - 0.5;
        for (int step = 0; step < 200; step++)
            x = PlainStep(x);
        return x;
    }

    /// <summary>The plain twin of one substep of <see cref="Advance"/>.</summary>
    public double[] PlainStep(double[] x)
    {
        double[] k1 = Slope(x, x, 0);
        double[] k2 = Slope(x, k1, interval / 2);
        double[] k3 = Slope(x, k2, interval / 2);
        double[] k4 = Slope(x, k3, interval);
        return [.. x.Select((value, i) => value + (interval / 6 * (k1[i] + (2 * k2[i]) + (2 * k3[i]) + k4[i])))];
    }

    internal override bool HasStructureOf(Dynamics other) =>
        base.HasStructureOf(other) && ((Lorenz96Dynamics)other).Window == Window;

    internal override Scratch CreateScratch() => new(new Rows(3, Window * Lane.Count), []);

    internal override IEnumerable<int> Sources(int first, int end) =>
        Enumerable.Range(first - Behind, end - first + Behind + Ahead).Select(Wrap);

    internal override void Advance(int step, int first, int end, Tile previous, Tile next, int count, Scratch scratch)
    {
        Span<Lane> x = scratch.Rows.All[0];
        Span<Lane> stage = scratch.Rows.All[1];
        Span<Lane> total = scratch.Rows.All[2];
        for (; first < end; first += Segment)
        {
            int length = Math.Min(Segment, end - first) + Behind + Ahead;
            for (int v = 0; v * Lane.Count < count; v++)
            {
                for (int k = 0, i = Wrap(first - Behind); k < length; k++, i = i + 1 == Size ? 0 : i + 1)
                    total[k] = previous[i][v];
                for (int substep = 0; substep < substeps; substep++)
                {
                    Range valid = (8 * substep)..(length - (4 * substep));
                    Substep(x[valid], stage[valid], total[valid]);
                }
                for (int k = Behind; k < length - Ahead; k++)
                    next[first + k - Behind][v] = total[k];
            }
        }
    }

    /// <summary>Advances the totals, except the first eight and the last four, whose neighbours lie outside.</summary>
    private void Substep(Span<Lane> x, Span<Lane> stage, Span<Lane> total)
    {
        total.CopyTo(x);
        total.CopyTo(stage);
        Stage(x, stage, total, 2, total.Length - 1, interval / 6, interval / 2);
        Stage(x, stage, total, 4, total.Length - 2, interval / 3, interval / 2);
        Stage(x, stage, total, 6, total.Length - 3, interval / 3, interval);
        Stage(x, stage, total, 8, total.Length - 4, interval / 6, 0);
    }

    private void Stage(
        Span<Lane> x,
        Span<Lane> stage,
        Span<Lane> total,
        int from,
        int to,
        double weight,
        double advance
    )
    {
        Lane back2 = stage[from - 2];
        Lane back = stage[from - 1];
        Lane here = stage[from];
        Lane force = new(forcing);
        Lane w = new(weight);
        Lane a = new(advance);
        for (int k = from; k < to; k++)
        {
            Lane ahead = stage[k + 1];
            Lane slope = Simd.Fma(ahead - back2, back, force - here);
            total[k] = Simd.Fma(w, slope, total[k]);
            stage[k] = Simd.Fma(a, slope, x[k]);
            back2 = back;
            back = here;
            here = ahead;
        }
    }

    private double[] Slope(double[] x, double[] direction, double length)
    {
        double[] at = [.. x.Select((value, i) => value + (length * direction[i]))];
        return [.. at.Select((value, i) => ((at[Wrap(i + 1)] - at[Wrap(i - 2)]) * at[Wrap(i - 1)]) - value + forcing)];
    }
}
