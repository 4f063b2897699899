using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace DacFast.Sampling;

/// <summary>Draws N indices, in rising order, from N weights. One worker owns it.</summary>
internal sealed class Resampler(ResamplingScheme scheme, int count)
{
    private const double Unit = 1L << 32;
    private readonly long[] points = new long[count + 1];
    private readonly long[] starts = new long[count + 1];
    private readonly double[] draws = new double[count + 1];
    private readonly int[] marks = new int[count + 2];

    /// <summary>The item in which the running sum of the weights passes a point.</summary>
    public static int Find<T>(ReadOnlySpan<T> weights, T point)
        where T : unmanaged, IFloatingPoint<T>
    {
        int item = 0;
        for (
            T group;
            item + Vector<T>.Count < weights.Length && (group = Vector.Sum(new Vector<T>(weights[item..]))) <= point;
            item += Vector<T>.Count
        )
            point -= group;
        for (; item < weights.Length - 1 && weights[item] <= point; item++)
            point -= weights[item];
        return item;
    }

    /// <summary>Resamples by log weights, which it overwrites, and returns their sums.</summary>
    public LogWeights ResampleLogs(Span<double> logs, ref RandomSource random, Span<int> indices)
    {
        LogWeights sums = LogWeights.Exponentiate(logs, logs).Surviving();
        Resample(logs, sums.Sum, ref random, indices);
        return sums;
    }

    /// <param name="depths">
    /// If given, gets how far into its item's weight each draw fell, so that a draw can go on to pick among an item's
    /// parts.
    /// </param>
    public void Resample(
        ReadOnlySpan<double> weights,
        double sum,
        ref RandomSource random,
        Span<int> indices,
        Span<double> depths = default
    )
    {
        if (scheme is ResamplingScheme.Multinomial or ResamplingScheme.Residual)
        {
            Independent(weights, sum, ref random, indices[..count]);
            random.FillUniform(depths);
            for (int k = 0; k < depths.Length; k++)
                depths[k] *= weights[indices[k]];
            return;
        }

        if (scheme == ResamplingScheme.Stratified)
            random.FillUniform(draws.AsSpan(0, count));
        else
            Array.Fill(draws, random.NextUniform());
        InStrata(weights, sum, draws, indices, depths);
    }

    /// <summary>
    /// Index k is the item that holds the point k + offsets[k] when the weights are scaled to sum to the count.
    /// Each item marks its first point and a running maximum fills the rest, so no branch depends on a weight.
    /// Positions are in fixed point, which leaves a short chain of integer operations for each item.
    /// </summary>
    public unsafe void InStrata(
        ReadOnlySpan<double> weights,
        double sum,
        ReadOnlySpan<double> offsets,
        Span<int> indices,
        Span<double> depths = default
    )
    {
        Array.Clear(marks);
        double scale = count * Unit / sum;
        fixed (
            double* w = weights,
                u = offsets[..count],
                depth = depths
        )
        fixed (
            long* point = points,
                start = starts
        )
        fixed (
            int* mark = marks,
                to = indices[..count]
        )
        {
            Place(u, point, count);
            Mark(w, LastPositive(weights[..count]), scale, point, start, mark);
            Fill(mark, to, count);
            if (!depths.IsEmpty)
                Measure(point, start, to, 1 / scale, depth, count);
        }
    }

    // The loops stand apart so that each keeps its variables in registers.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static unsafe void Place(double* offsets, long* points, nint count)
    {
        // The mantissa of 2^20 + u is u in units of 2^-32, which is kept below one.
        Lane lift = new(1 << 20);
        Lane most = new(1 - (1 / Unit));
        Vector<long> strata = (Vector<long>.Indices << 32) - Vector.AsVectorInt64(lift);
        nint k = 0;
        for (; k + Lane.Count <= count; k += Lane.Count, strata += new Vector<long>((long)Lane.Count << 32))
        {
            *(Vector<long>*)(points + k) =
                Vector.AsVectorInt64(Vector.MinNative(*(Lane*)(offsets + k), most) + lift) + strata;
        }

        for (; k < count; k++)
            points[k] = ((long)k << 32) + (long)(offsets[k] * Unit);
        points[count] = long.MaxValue;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static unsafe void Mark(double* weights, nint last, double scale, long* points, long* starts, int* marks)
    {
        long total = 0;
        for (nint item = 0; item < last; )
        {
            total += double.ConvertToIntegerNative<long>(weights[item] * scale);
            marks[(total >> 32) + ((points[total >> 32] - total) >>> 63)] = (int)++item;
            starts[item] = total;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static unsafe void Fill(int* marks, int* indices, nint count)
    {
        // A running maximum within four lanes takes two shifts, and only the carry waits on the group before.
        Vector128<int> carry = default;
        nint k = 0;
        for (; k + 4 <= count; k += 4)
        {
            Vector128<int> x = Vector128.Load(marks + k);
            x = Vector128.Max(x, Vector128.Shuffle(x, Vector128.Create(0, 0, 1, 2)));
            x = Vector128.Max(x, Vector128.Shuffle(x, Vector128.Create(0, 0, 0, 1)));
            Vector128.Max(x, carry).Store(indices + k);
            carry = Vector128.Max(carry, Vector128.Shuffle(x, Vector128.Create(3)));
        }

        for (int item = carry.ToScalar(); k < count; k++)
            indices[k] = item = Math.Max(item, marks[k]);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static unsafe void Measure(
        long* points,
        long* starts,
        int* indices,
        double unit,
        double* depths,
        nint count
    )
    {
        for (nint k = 0; k < count; k++)
            depths[k] = (points[k] - starts[indices[k]]) * unit;
    }

    private static int LastPositive(ReadOnlySpan<double> weights)
    {
        int last = weights.Length - 1;
        while (last > 0 && weights[last] <= 0)
            last--;
        return last;
    }

    private void Independent(ReadOnlySpan<double> weights, double sum, ref RandomSource random, Span<int> indices)
    {
        double scale = count / sum;
        bool residual = scheme == ResamplingScheme.Residual;
        int open = count;
        if (residual)
        {
            foreach (double weight in weights)
                open -= (int)(weight * scale);
        }

        // Running sums of exponential draws, scaled, are sorted uniform draws.
        double spacing = 0;
        for (int k = 0; k <= open; k++)
            draws[k] = spacing -= Math.Log(1 - random.NextUniform());

        double total = 0;
        int filled = 0;
        int drawn = 0;
        int last = LastPositive(weights);
        for (int item = 0; item < last; item++)
        {
            int copies = residual ? (int)(weights[item] * scale) : 0;
            total += (weights[item] * scale) - copies;
            for (; drawn < open && draws[drawn] * open < total * spacing; drawn++)
                copies++;
            for (; copies > 0 && filled < count; copies--)
                indices[filled++] = item;
        }

        indices[filled..].Fill(last);
    }
}
