using System.Diagnostics;
using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Filters.Sums;

/// <summary>
/// Walks down the band of pairs that cyclic shifts form. It holds one panel of the left table and a ring of the right
/// table's rows that the panel meets, so neither table is ever whole. One worker owns it.
/// </summary>
internal sealed unsafe class TableBand
{
    /// <summary>
    /// A wide panel shares loads among many sums; a narrow one keeps a thin band in the first-level cache.
    /// </summary>
    public const int WidePanel = 32;
    public const int NarrowPanel = 4;

    private const int WideBand = 8;
    private const int Chunk = 1024;
    private readonly List<object> memory = [];
    private readonly int particles;
    private readonly int length;
    private readonly int stride;
    private readonly float* tables;
    private readonly float* logits;
    private readonly float* sums;
    private readonly int[] logitGroups;
    private readonly float reliable;

    public TableBand(int particles, int mostShifts)
    {
        this.particles = particles;
        length = RowLength(particles);
        stride = length + 16;
        int rows = mostShifts + (3 * WidePanel);
        tables = Pinned.Allocate<float>((long)rows * stride, memory);
        logits = Pinned.Allocate<float>((long)rows * stride, memory);
        sums = Pinned.Allocate<float>(WidePanel * rows, memory);
        logitGroups = new int[rows];

        // Each term was raised to at least 2^Floor. Above this sum, all such excess is within 4e-6 of it.
        reliable = length * MathF.Pow(2, Tables.Floor + 18);
    }

    public static int RowLength(int particles) => (particles + 31) / 32 * 32;

    /// <summary>
    /// For left points [from, to), writes each pair's sum of products of shifted rows, or its base-2 logarithm if it
    /// underflows, and the shifts of the rows. Right row j is the point at place j + First.
    /// </summary>
    public void Pairs(Job job, int from, int to)
    {
        int panel = job.Count >= WideBand || job.Left.Width >= 16 ? WidePanel : NarrowPanel;
        int groups = 1 + ((job.Count - 2 + panel) / panel);
        int ring = groups * panel;
        Debug.Assert(panel + ring <= logitGroups.Length, "The band has too few rows for this many shifts.");
        Debug.Assert(from % panel == 0 && to <= job.Target.Width, "The points are no stretch of whole panels.");
        float* rights = tables + ((nint)panel * stride);
        logitGroups.AsSpan(0, groups + 1).Fill(-1);
        for (int top = from, filled = from; top < to; top += panel)
        {
            for (; filled < top + ring; filled += panel)
                Fill(
                    job.Right,
                    job.Order,
                    filled + job.First,
                    panel,
                    rights + ((nint)(filled % ring) * stride),
                    job.Shifts.Values(1)[filled..]
                );
            Fill(job.Left, null, top, panel, tables, job.Shifts.Values(0)[top..]);
            int slot = top % ring;
            int width = panel + job.Count + Tables.Across;
            if (job.Count >= WideBand)
                WideSums(rights, slot, ring, job.Count, width);
            else
                NarrowSums(rights, slot, ring, panel, job.Count, width);

            int count = Math.Min(panel, to - top);
            bool underflows = Store(job.Target, job.Count, top, count, width) <= reliable;
            for (int k = 0; underflows && k < job.Count; k++)
            {
                double* target = job.Target.Pointer(k);
                for (int i = top; i < top + count; i++)
                    target[i] = target[i] > reliable ? target[i] : InLogDomain(job, i, i + k, panel, groups);
            }
        }
    }

    /// <summary>The log sums of points [from, to), and an ancestor for each if asked.</summary>
    public void Points(TableSide side, int from, int to, Span<double> target, double[]? uniforms, int[]? ancestors)
    {
        int panel = side.Width >= 16 ? WidePanel : NarrowPanel;
        Span<double> shifts = stackalloc double[WidePanel];
        for (int top = from; top < to; top += panel)
        {
            Fill(side, null, top, panel, tables, shifts);
            for (int i = 0; i < Math.Min(panel, to - top); i++)
            {
                var row = new ReadOnlySpan<float>(tables + ((nint)i * stride), length);
                float sum = TensorPrimitives.Sum(row);
                target[top + i] = (shifts[i] * Math.Log(2)) + Math.Log((double)sum / particles);
                if (uniforms is not null && ancestors is not null)
                    ancestors[top + i] = Resampler.Find(row[..particles], (float)uniforms[top + i] * sum);
            }
        }
    }

    private void Compute<TEntry>(TableSide side, int[]? order, int first, int count, float* target)
        where TEntry : struct, Tables.IEntry
    {
        Debug.Assert(count <= WidePanel, "At most a panel is computed at once.");
        float** points = stackalloc float*[WidePanel];
        for (int k = 0, place = first % particles; k < count; k++, place = place + 1 == particles ? 0 : place + 1)
        {
            points[k] = side.Points + ((nint)(order is null ? place : order[place]) * side.Width);
        }

        Tables.Fill<TEntry>(side.Coefficients, side.Width, length, points, count, target, stride);
    }

    private void Fill(TableSide side, int[]? order, int first, int count, float* target, Span<double> shifts)
    {
        if (side.IsBounded)
        {
            Compute<Tables.Power>(side, order, first, count, target);
            for (int k = 0; k < count && particles < length; k++)
                new Span<float>(target + ((nint)k * stride) + particles, length - particles).Clear();
            shifts[..count].Clear();
            return;
        }

        Compute<Tables.Logit>(side, order, first, count, target);
        for (int k = 0; k < count; k++)
            shifts[k] = Tables.Exponentiate(target + ((nint)k * stride), length);
    }

    /// <summary>Copies a panel's sums to the rows of their shifts, and returns the least.</summary>
    private float Store(Tile target, int shifts, int top, int count, nint width)
    {
        int least = int.MaxValue; // Positive floats order as their bits do.
        for (int k = 0; k < shifts; k++)
        {
            float* from = sums + k;
            for (double* to = target.Pointer(k) + top, end = to + count; to < end; to++, from += width + 1)
            {
                *to = *from;
                least = Math.Min(least, *(int*)from);
            }
        }

        return BitConverter.Int32BitsToSingle(least);
    }

    private float* Right(float* rights, int slot, int ring) =>
        rights + ((nint)(slot >= ring ? slot - ring : slot) * stride);

    private void NarrowSums(float* rights, int slot, int ring, int panel, int count, int width)
    {
        for (int i = 0; i < panel; i++)
        {
            for (int j = i; j < i + count; j += 2)
            {
                float* a = tables + ((nint)i * stride);
                float* b = Right(rights, slot + j, ring);
                float* c = j + 1 < i + count ? Right(rights, slot + j + 1, ring) : b;
                (sums[(i * width) + j], sums[(i * width) + j + 1]) = Tables.Dots(a, b, c, length);
            }
        }
    }

    private void WideSums(float* rights, int slot, int ring, int count, int width)
    {
        new Span<float>(sums, WidePanel * width).Clear();
        float** rows = stackalloc float*[Tables.Across];
        int last = WidePanel + count - 2;
        for (int n = 0; n < length; n += Chunk)
        {
            for (int j = 0; j <= last; j += Tables.Across)
            {
                for (int k = 0; k < Tables.Across; k++)
                    rows[k] = Right(rights, slot + Math.Min(j + k, last), ring) + n;
                for (int i = Math.Max(0, j - count + 1) / 4 * 4; i < WidePanel && i < j + Tables.Across; i += 4)
                {
                    Tables.AddDots(
                        tables + ((nint)i * stride) + n,
                        stride,
                        rows,
                        Math.Min(Chunk, length - n),
                        sums + (i * width) + j,
                        width
                    );
                }
            }
        }
    }

    /// <summary>
    /// Redoes a pair whose rows peak at different previous particles. Logits are recomputed a panel at a time, and
    /// kept.
    /// </summary>
    private double InLogDomain(in Job job, int i, int j, int panel, int groups)
    {
        int group = j / panel;
        int slot = 1 + (group % groups);
        if (logitGroups[0] != i / panel)
            Compute<Tables.Logit>(job.Left, null, (logitGroups[0] = i / panel) * panel, panel, logits);
        if (logitGroups[slot] != group)
            Compute<Tables.Logit>(
                job.Right,
                job.Order,
                ((logitGroups[slot] = group) * panel) + job.First,
                panel,
                logits + ((nint)slot * panel * stride)
            );
        double sum = Tables.LogSum(
            logits + ((nint)(i % panel) * stride),
            logits + ((nint)((slot * panel) + (j % panel)) * stride),
            length
        );
        return Math.Min(0, sum - job.Shifts.Values(0)[i] - job.Shifts.Values(1)[j]);
    }

    /// <summary>A batch of shifts at a node.</summary>
    internal readonly record struct Job(
        TableSide Left,
        TableSide Right,
        int[] Order,
        int First,
        int Count,
        Tile Target,
        Tile Shifts
    );
}
