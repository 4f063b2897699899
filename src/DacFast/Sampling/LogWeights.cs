using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DacFast.Kernels;

namespace DacFast.Sampling;

/// <summary>The sums of a set of weights, each held as exp(log weight - Shift).</summary>
internal readonly record struct LogWeights(double Shift, double Sum, double Squares, long Count)
{
    public static LogWeights None => new(double.NegativeInfinity, 0, 0, 0);

    /// <summary>The effective sample size.</summary>
    public double Ess => Sum > 0 ? Sum * Sum / Squares : 0;

    /// <summary>The log of the mean weight: a factor of the likelihood estimate.</summary>
    public double LogMean => Shift + Math.Log(Sum / Count);

    /// <summary>
    /// Writes the shifted weights, which may replace the logs. A log weight that is not a number counts as zero.
    /// </summary>
    public static LogWeights Exponentiate(ReadOnlySpan<double> logs, Span<double> weights)
    {
        if (logs.Length < Lane.Count)
            return Few(logs, weights);

        // The last vector overlaps the one before it, and counts only its own lanes in the sums.
        ReadOnlySpan<Lane> x = MemoryMarshal.Cast<double, Lane>(logs[..^1]);
        Span<Lane> w = weights.Lanes();
        Lane last = new(logs[^Lane.Count..]);
        Lane top = new(double.NegativeInfinity);
        Lane other = Larger(last, top);
        int v = 0;
        for (; v + 2 <= x.Length; v += 2)
        {
            top = Larger(x[v], top);
            other = Larger(x[v + 1], other);
        }
        double shift = Simd.Largest(Larger(other, v < x.Length ? Larger(x[v], top) : top));
        if (!double.IsFinite(shift))
        {
            weights[..logs.Length].Clear();
            return None with { Count = logs.Length };
        }

        top = new Vector<double>(shift);
        last = Weight(last - top);
        Lane sum =
            last
            & Vector.AsVectorDouble(
                Vector.GreaterThanOrEqual(Lane.Indices, new Lane(((x.Length + 1) * Lane.Count) - logs.Length))
            );
        Lane squares = sum * sum;
        for (v = 0; v < x.Length; v++)
        {
            Lane weight = w[v] = Weight(x[v] - top);
            sum += weight;
            squares = Simd.Fma(weight, weight, squares);
        }

        last.CopyTo(weights[(logs.Length - Lane.Count)..]);
        return new LogWeights(shift, Vector.Sum(sum), Vector.Sum(squares), logs.Length);
    }

    /// <summary>The sums of both sets, under one common shift.</summary>
    public LogWeights Union(LogWeights other)
    {
        double shift = Math.Max(Shift, other.Shift);
        double a = ScaleTo(shift);
        double b = other.ScaleTo(shift);
        return new LogWeights(
            shift,
            (a * Sum) + (b * other.Sum),
            (a * a * Squares) + (b * b * other.Squares),
            Count + other.Count
        );
    }

    /// <summary>What turns these weights into weights under a larger shift.</summary>
    public double ScaleTo(double shift) => Sum > 0 ? Math.Exp(Shift - shift) : 0;

    /// <summary>These sums, if any weight is left.</summary>
    public LogWeights Surviving() => Sum > 0 ? this : throw new ArithmeticException("every particle's weight vanished");

    /// <summary>Fewer weights than a vector holds.</summary>
    private static LogWeights Few(ReadOnlySpan<double> logs, Span<double> weights)
    {
        Span<double> padded = stackalloc double[Lane.Count];
        padded.Fill(double.NegativeInfinity);
        logs.CopyTo(padded);
        LogWeights sums = Exponentiate(padded, padded);
        padded[..logs.Length].CopyTo(weights);
        return sums with { Count = logs.Length };
    }

    private static Lane Larger(Lane candidate, Lane best) =>
        Vector.ConditionalSelect(Vector.GreaterThan(candidate, best), candidate, best);

    /// <summary>e^x for x at most zero, to a relative error of 3e-10, and zero below e^-300.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lane Weight(Lane x)
    {
        var rounder = new Lane(6755399441055744.0); // Adding 1.5 * 2^52 leaves the nearest integer in the low bits.
        Lane rounded = Simd.Fma(x, new Vector<double>(1.4426950408889634), rounder);
        Lane r = Simd.Fma(rounded - rounder, new Vector<double>(-0.6931471805599453), x);
        Lane p = Simd.Fma(
            Simd.Fma(
                Simd.Fma(
                    Simd.Fma(r, new Vector<double>(1.0 / 40320), new Vector<double>(1.0 / 5040)),
                    r,
                    new Vector<double>(1.0 / 720)
                ),
                r,
                new Vector<double>(1.0 / 120)
            ),
            r,
            new Vector<double>(1.0 / 24)
        );
        p = Simd.Fma(
            Simd.Fma(Simd.Fma(Simd.Fma(p, r, new Vector<double>(1.0 / 6)), r, new Vector<double>(0.5)), r, Lane.One),
            r,
            Lane.One
        );
        return Vector.AsVectorDouble(
            (Vector.AsVectorInt64(p) + (Vector.AsVectorInt64(rounded) << 52)) & Vector.GreaterThan(x, new Lane(-300))
        );
    }
}
