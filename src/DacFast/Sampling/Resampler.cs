namespace DacFast.Sampling;

/// <summary>Draws a fixed number of indices, in rising order, from weights. One worker owns it.</summary>
internal sealed class Resampler(ResamplingScheme scheme, int count)
{
    private readonly double[] draws = new double[count + 1];
    private readonly int[] marks = new int[count + 2];

    /// <summary>The item in which the running sum of the weights passes a point.</summary>
    public static int Find<T>(ReadOnlySpan<T> weights, T point)
        where T : unmanaged, IFloatingPoint<T>
    {
        int item = 0;
        for (T group; item + Vector<T>.Count < weights.Length && (group = Vector.Sum(new Vector<T>(weights[item..]))) <= point; item += Vector<T>.Count) point -= group;
        for (; item < weights.Length - 1 && weights[item] <= point; item++) point -= weights[item];
        return item;
    }

    /// <summary>Resamples by log weights, which it overwrites, and returns their sums.</summary>
    public LogWeights ResampleLogs(Span<double> logs, ref RandomSource random, Span<int> indices)
    {
        LogWeights sums = LogWeights.Exponentiate(logs, logs).Surviving();
        Resample(logs, sums.Sum, ref random, indices);
        return sums;
    }

    public void Resample(ReadOnlySpan<double> weights, double sum, ref RandomSource random, Span<int> indices)
    {
        if (scheme is ResamplingScheme.Multinomial or ResamplingScheme.Residual)
        {
            Independent(weights, sum, ref random, indices[..count]);
            return;
        }

        if (scheme == ResamplingScheme.Stratified) random.FillUniform(draws.AsSpan(0, count));
        else Array.Fill(draws, random.NextUniform());
        InStrata(weights, sum, draws, indices);
    }

    /// <summary>
    /// Index k is the item that holds the point k + offsets[k] when the weights are scaled to sum to the count.
    /// Each item marks its first point and a running maximum fills the rest, so no branch depends on a weight.
    /// </summary>
    public unsafe void InStrata(ReadOnlySpan<double> weights, double sum, ReadOnlySpan<double> offsets, Span<int> indices)
    {
        Array.Clear(marks);
        double scale = count / sum, total = 0, limit = Math.BitDecrement(count);
        fixed (double* w = weights, u = offsets[..count])
        fixed (int* mark = marks, to = indices[..count])
        {
            for (nint item = 0, last = LastPositive(weights); item < last;)
            {
                total += w[item];
                double position = double.MinNative(total * scale, limit);
                nint stratum = (nint)double.ConvertToIntegerNative<long>(position);
                mark[stratum + (u[stratum] < position - stratum ? 1 : 0)] = (int)++item;
            }

            for (int k = 0, item = 0, end = count; k < end; k++)
            {
                int next = mark[k] - item;
                to[k] = item += next & ~(next >> 31);
            }
        }
    }

    private static int LastPositive(ReadOnlySpan<double> weights)
    {
        int last = weights.Length - 1;
        while (last > 0 && weights[last] <= 0) last--;
        return last;
    }

    private void Independent(ReadOnlySpan<double> weights, double sum, ref RandomSource random, Span<int> indices)
    {
        double scale = count / sum;
        bool residual = scheme == ResamplingScheme.Residual;
        int open = count;
        if (residual)
        {
            foreach (double weight in weights) open -= (int)(weight * scale);
        }

        // Running sums of exponential draws, scaled, are sorted uniform draws.
        double spacing = 0;
        for (int k = 0; k <= open; k++) draws[k] = spacing -= Math.Log(1 - random.NextUniform());

        double total = 0;
        int filled = 0, drawn = 0, last = LastPositive(weights);
        for (int item = 0; item < last; item++)
        {
            int copies = residual ? (int)(weights[item] * scale) : 0;
            total += (weights[item] * scale) - copies;
            for (; drawn < open && draws[drawn] * open < total * spacing; drawn++) copies++;
            for (; copies > 0 && filled < count; copies--) indices[filled++] = item;
        }

        indices[filled..].Fill(last);
    }
}
