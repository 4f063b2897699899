using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace DacFast.Kernels;

/// <summary>Element-wise loops over padded rows. Spans of vectors must be at least as long as the target.</summary>
internal static class Simd
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane Fma(Lane a, Lane b, Lane c) => Vector.MultiplyAddEstimate(a, b, c);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Fma(Vector<float> a, Vector<float> b, Vector<float> c) =>
        Vector.MultiplyAddEstimate(a, b, c);

    /// <summary>Adds a number times each of two vectors to their sums.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddTerm(double number, Lane low, Lane high, ref Lane lowSum, ref Lane highSum)
    {
        var weight = new Lane(number);
        lowSum = Fma(weight, low, lowSum);
        highSum = Fma(weight, high, highSum);
    }

    public static Span<Lane> Lanes(this Span<double> values) => MemoryMarshal.Cast<double, Lane>(values);

    public static Span<double> Values(this Span<Lane> lanes) => MemoryMarshal.Cast<Lane, double>(lanes);

    /// <summary>e^x with x clamped to ±300, which keeps it off the library's slow path and its square finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane Exp(Lane x) => Vector.Exp(Vector.MinNative(Vector.MaxNative(x, new Lane(-300)), new Lane(300)));

    /// <summary>
    /// log x for positive, normal x, to about 1e-14. It leaves out the library's special cases, and inlines.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane Log(Lane x)
    {
        // x = 2^e m with m in [sqrt(1/2), sqrt 2), and log m = 2 atanh((m - 1) / (m + 1)).
        Vector<long> biased = (Vector.AsVectorInt64(x) + new Vector<long>(0x00095F619980C433)) >>> 52;
        Lane m = Vector.AsVectorDouble(Vector.AsVectorInt64(x) - ((biased - new Vector<long>(1023)) << 52));
        Lane exponent =
            Vector.AsVectorDouble(biased | new Vector<long>(0x4330000000000000)) - new Lane(4503599627370496.0 + 1023);
        Lane t = (m - Lane.One) / (m + Lane.One);
        Lane s = t * t;
        Lane series = Fma(
            Fma(
                Fma(
                    Fma(s, new Vector<double>(2.0 / 15), new Vector<double>(2.0 / 13)),
                    s,
                    new Vector<double>(2.0 / 11)
                ),
                s,
                new Vector<double>(2.0 / 9)
            ),
            s,
            new Vector<double>(2.0 / 7)
        );
        return Fma(
            exponent,
            new Vector<double>(0.6931471805599453),
            t
                * Fma(
                    Fma(Fma(series, s, new Vector<double>(2.0 / 5)), s, new Vector<double>(2.0 / 3)),
                    s,
                    new Vector<double>(2)
                )
        );
    }

    /// <summary>log(1 + x) for x at least zero, with the digits of a tiny x that the sum would drop.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane LogOnePlus(Lane x)
    {
        Lane sum = Lane.One + x;
        return Log(sum) + ((x - (sum - Lane.One)) / sum);
    }

    /// <summary>The largest lane, where none is NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Largest<T>(Vector<T> x)
        where T : unmanaged, INumber<T>
    {
        Vector128<T> m = x.AsVector128();
        if (Vector<byte>.Count >= 32)
        {
            Vector256<T> half =
                Vector<byte>.Count == 64
                    ? Vector256.MaxNative(x.AsVector512().GetLower(), x.AsVector512().GetUpper())
                    : x.AsVector256();
            m = Vector128.MaxNative(half.GetLower(), half.GetUpper());
        }

        m = Vector128.MaxNative(m, Vector128.Shuffle(m.AsSingle(), Vector128.Create(2, 3, 0, 1)).As<float, T>());
        return (
            typeof(T) == typeof(float)
                ? Vector128.MaxNative(m, Vector128.Shuffle(m.AsSingle(), Vector128.Create(1, 0, 3, 2)).As<float, T>())
                : m
        ).ToScalar();
    }

    /// <summary>target = a + scale b.</summary>
    public static void AddScaled(ReadOnlySpan<Lane> a, double scale, ReadOnlySpan<Lane> b, Span<Lane> target)
    {
        var s = new Lane(scale);
        a = a[..target.Length];
        b = b[..target.Length];
        for (int v = 0; v < target.Length; v++)
            target[v] = Fma(s, b[v], a[v]);
    }

    /// <summary>target += scale a, for rows of any length. No bit depends on their alignment.</summary>
    public static void AddScaled(ReadOnlySpan<double> a, double scale, Span<double> target)
    {
        Span<Lane> lanes = target.Lanes();
        AddScaled(lanes, scale, MemoryMarshal.Cast<double, Lane>(a), lanes);
        for (int i = lanes.Length * Lane.Count; i < target.Length; i++)
            target[i] += scale * a[i];
    }

    /// <summary>target += scale a b.</summary>
    public static void AddProduct(double scale, ReadOnlySpan<Lane> a, ReadOnlySpan<Lane> b, Span<Lane> target)
    {
        var s = new Lane(scale);
        for (int v = 0; v < target.Length; v++)
            target[v] = Fma(s * a[v], b[v], target[v]);
    }

    /// <summary>target = scale a + offset.</summary>
    public static void Affine(ReadOnlySpan<Lane> a, double scale, double offset, Span<Lane> target)
    {
        Lane s = new(scale);
        Lane o = new(offset);
        for (int v = 0; v < target.Length; v++)
            target[v] = Fma(s, a[v], o);
    }

    /// <summary>Replaces the target by the source wherever the test is below zero.</summary>
    public static void TakeWhereNegative(ReadOnlySpan<Lane> test, ReadOnlySpan<Lane> source, Span<Lane> target)
    {
        test = test[..target.Length];
        source = source[..target.Length];
        for (int v = 0; v < target.Length; v++)
            target[v] = Vector.ConditionalSelect(Vector.LessThan(test[v], Lane.Zero), source[v], target[v]);
    }

    /// <summary>The same for whole numbers.</summary>
    public static void TakeWhereNegative(ReadOnlySpan<Lane> test, ReadOnlySpan<int> source, Span<int> target)
    {
        ReadOnlySpan<Vector<int>> from = MemoryMarshal.Cast<int, Vector<int>>(source);
        Span<Vector<int>> to = MemoryMarshal.Cast<int, Vector<int>>(target);
        for (int v = 0; v < to.Length; v++)
        {
            Vector<long> low = Vector.LessThan(test[2 * v], Lane.Zero);
            Vector<long> high = Vector.LessThan(test[(2 * v) + 1], Lane.Zero);
            to[v] = Vector.ConditionalSelect(Vector.Narrow(low, high), from[v], to[v]);
        }
    }

    /// <summary>target[n] = source[indices[n]]. The indices must lie inside the source.</summary>
    public static void Gather<T>(ReadOnlySpan<T> source, ReadOnlySpan<int> indices, Span<T> target)
        where T : unmanaged
    {
        Debug.Assert(
            indices.IsEmpty || !indices.ContainsAnyExceptInRange(0, source.Length - 1),
            "An index lies outside the source."
        );
        ref T from = ref MemoryMarshal.GetReference(source);
        ref T to = ref MemoryMarshal.GetReference(target[..indices.Length]);
        ref int at = ref MemoryMarshal.GetReference(indices);
        nint n = 0;
        for (; n + 4 <= indices.Length; n += 4)
        {
            T a = Unsafe.Add(ref from, (uint)Unsafe.Add(ref at, n));
            T b = Unsafe.Add(ref from, (uint)Unsafe.Add(ref at, n + 1));
            T c = Unsafe.Add(ref from, (uint)Unsafe.Add(ref at, n + 2));
            T d = Unsafe.Add(ref from, (uint)Unsafe.Add(ref at, n + 3));
            Unsafe.Add(ref to, n) = a;
            Unsafe.Add(ref to, n + 1) = b;
            Unsafe.Add(ref to, n + 2) = c;
            Unsafe.Add(ref to, n + 3) = d;
        }

        for (; n < indices.Length; n++)
            Unsafe.Add(ref to, n) = Unsafe.Add(ref from, (uint)Unsafe.Add(ref at, n));
    }

    /// <summary><see cref="Gather"/> in place, through a spare row.</summary>
    public static void Reorder<T>(Span<T> row, ReadOnlySpan<int> indices, Span<T> spare)
        where T : unmanaged
    {
        row[..indices.Length].CopyTo(spare);
        Gather<T>(spare, indices, row);
    }

    /// <summary>target[n] = source[(start + n) mod length].</summary>
    public static void CopyCyclic(ReadOnlySpan<double> source, int start, Span<double> target)
    {
        for (; !target.IsEmpty; start = 0)
        {
            int count = Math.Min(source.Length - start, target.Length);
            source.Slice(start, count).CopyTo(target);
            target = target[count..];
        }
    }

    /// <summary>
    /// The mean and variance of a sample, under weights that sum to one or, if there are none, equal weights.
    /// The order of summation does not depend on where the sample lies in memory.
    /// </summary>
    public static (double Mean, double Variance) Moments(
        ReadOnlySpan<double> values,
        ReadOnlySpan<double> weights = default
    )
    {
        // Sums are taken about a member of the sample, since states may sit far from zero.
        if (weights.IsEmpty)
        {
            (double total, double totalSquares) = About(values, weights, values[0]);
            double shift = total / values.Length;
            return (values[0] + shift, Math.Max(0, (totalSquares / values.Length) - (shift * shift)));
        }

        double origin = values[0] + About(values, weights, values[0]).Sum;
        (double sum, double squares) = About(values, weights, origin);
        if (!(sum * sum <= 0.5 * squares))
        {
            // The first member has no weight and lies far from those that do.
            origin = values[TensorPrimitives.IndexOfMax(weights)];
            (sum, squares) = About(values, weights, origin);
        }

        return (origin + sum, Math.Max(0, squares - (sum * sum)));
    }

    /// <summary>A dot product whose order of summation does not depend on alignment.</summary>
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        ReadOnlySpan<Lane> x = MemoryMarshal.Cast<double, Lane>(a);
        ReadOnlySpan<Lane> y = MemoryMarshal.Cast<double, Lane>(b[..a.Length]);
        Lane s0 = default;
        Lane s1 = default;
        Lane s2 = default;
        Lane s3 = default;
        int v = 0;
        for (; v + 4 <= x.Length; v += 4)
        {
            s0 = Fma(x[v], y[v], s0);
            s1 = Fma(x[v + 1], y[v + 1], s1);
            s2 = Fma(x[v + 2], y[v + 2], s2);
            s3 = Fma(x[v + 3], y[v + 3], s3);
        }

        for (; v < x.Length; v++)
            s0 = Fma(x[v], y[v], s0);
        double sum = v == 0 ? 0 : Vector.Sum(s0 + s1 + (s2 + s3));
        for (int n = v * Lane.Count; n < a.Length; n++)
            sum += a[n] * b[n];
        return sum;
    }

    private static (double Sum, double Squares) About(
        ReadOnlySpan<double> values,
        ReadOnlySpan<double> weights,
        double origin
    )
    {
        ReadOnlySpan<Lane> x = MemoryMarshal.Cast<double, Lane>(values);
        ReadOnlySpan<Lane> w = MemoryMarshal.Cast<double, Lane>(weights);
        Lane sums = default;
        Lane squares = default;
        Lane centre = new(origin);
        for (int v = 0; v < x.Length; v++)
        {
            Lane deviation = x[v] - centre;
            Lane weighted = w.IsEmpty ? deviation : deviation * w[v];
            sums += weighted;
            squares += weighted * deviation;
        }

        double sum = Vector.Sum(sums);
        double square = Vector.Sum(squares);
        for (int n = x.Length * Lane.Count; n < values.Length; n++)
        {
            double deviation = values[n] - origin;
            double weighted = weights.IsEmpty ? deviation : deviation * weights[n];
            sum += weighted;
            square += weighted * deviation;
        }

        return (sum, square);
    }
}
