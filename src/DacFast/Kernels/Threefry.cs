using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DacFast.Kernels;

/// <summary>
/// The Threefry-2x32-20 counter-based generator (Salmon, Moraes, Dror and Shaw, 2011) and a Box-Muller transform
/// on it. Each counter gives two numbers, and the bits do not depend on the vector width.
/// </summary>
internal static class Threefry
{
    /// <summary>Numbers in a batch. Counter c of a batch fills places c and c + 32.</summary>
    public const int Batch = 64;

    private const int Half = Batch / 2;

    internal interface ITransform
    {
        static abstract void Apply(Vector<uint> a, Vector<uint> b, out Vector<float> first, out Vector<float> second);
    }

    /// <summary>
    /// Fills the target from counter <paramref name="counter"/> on, and returns the first counter unused.
    /// </summary>
    [SkipLocalsInit]
    public static uint Fill<T>(ulong key, uint counter, Span<double> target)
        where T : struct, ITransform
    {
        Span<double> tail = stackalloc double[2 * Batch];
        for (int at = 0; at < target.Length; at += 2 * Batch)
        {
            bool whole = at + (2 * Batch) <= target.Length;
            ref double to = ref (whole ? ref target[at] : ref tail[0]);
            int batches = target.Length - at > Batch ? 2 : 1;
            for (int k = 0; k < batches * Half; k += 4 * Vector<uint>.Count)
            {
                var low = Words.Counting(counter + (uint)k);
                Words high = default;
                Encrypt(key, ref low, ref high);
                Store<T>(low.A, high.A, ref to, k);
                Store<T>(low.B, high.B, ref to, k + Vector<uint>.Count);
                if (k + (2 * Vector<uint>.Count) == batches * Half)
                    break;
                Store<T>(low.C, high.C, ref to, k + (2 * Vector<uint>.Count));
                Store<T>(low.D, high.D, ref to, k + (3 * Vector<uint>.Count));
            }

            counter += (uint)(batches * Half);
            if (!whole)
                tail[..(target.Length - at)].CopyTo(target[at..]);
        }

        return counter;
    }

    /// <summary>Encrypts blocks of a low and a high word.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Encrypt(ulong key, ref Words low, ref Words high)
    {
        uint k0 = (uint)key;
        uint k1 = (uint)(key >> 32);
        uint k2 = k0 ^ k1 ^ 0x1BD11BDA;
        low.Add(k0);
        high.Add(k1);
        for (uint group = 1; group <= 5; group++)
        {
            if ((group & 1) == 1)
            {
                Round(ref low, ref high, 13);
                Round(ref low, ref high, 15);
                Round(ref low, ref high, 26);
                Round(ref low, ref high, 6);
            }
            else
            {
                Round(ref low, ref high, 17);
                Round(ref low, ref high, 29);
                Round(ref low, ref high, 16);
                Round(ref low, ref high, 24);
            }

            (k0, k1, k2) = (k1, k2, k0);
            low.Add(k0);
            high.Add(k1 + group);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Round(ref Words low, ref Words high, byte rotation)
    {
        low.A += high.A;
        low.B += high.B;
        low.C += high.C;
        low.D += high.D;
        high.A = Rotate(high.A, rotation) ^ low.A;
        high.B = Rotate(high.B, rotation) ^ low.B;
        high.C = Rotate(high.C, rotation) ^ low.C;
        high.D = Rotate(high.D, rotation) ^ low.D;
    }

#pragma warning disable CA1857 // The count is a constant once this is inlined.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> Rotate(Vector<uint> x, byte count) =>
        Avx512F.IsSupported && Vector<uint>.Count == 16
            ? Avx512F.RotateLeft(x.AsVector512(), count).AsVector()
            : (x << count) | (x >>> (32 - count));
#pragma warning restore CA1857

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<T>(Vector<uint> a, Vector<uint> b, ref double batches, int counter)
        where T : struct, ITransform
    {
        ref double to = ref Unsafe.Add(ref batches, counter + (counter & Half));
        T.Apply(a, b, out Vector<float> first, out Vector<float> second);
        Vector.WidenLower(first).StoreUnsafe(ref to);
        Vector.WidenUpper(first).StoreUnsafe(ref to, (nuint)Lane.Count);
        Vector.WidenLower(second).StoreUnsafe(ref to, Half);
        Vector.WidenUpper(second).StoreUnsafe(ref to, (nuint)(Half + Lane.Count));
    }

    /// <summary>-2 log u, for the uniform u that the upper 31 bits give.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<float> MinusTwoLog(Vector<uint> random)
    {
        // u = 2^e m with m in [sqrt(1/2), sqrt 2), and log m = 2 atanh((m - 1) / (m + 1)).
        Vector<int> bits = Vector.AsVectorInt32(
            Vector.ConvertToSingle(Vector.AsVectorInt32((random >>> 1) | Vector<uint>.One))
        );
        Vector<int> exponent = (bits - new Vector<int>(0x3F3504F3)) >> 23;
        Vector<float> m = Vector.AsVectorSingle(bits - (exponent << 23));
        Vector<float> t = (m - Vector<float>.One) / (m + Vector<float>.One);
        Vector<float> t2 = t * t;
        Vector<float> series = Simd.Fma(
            Simd.Fma(
                Simd.Fma(t2, new Vector<float>(-4f / 7), new Vector<float>(-4f / 5)),
                t2,
                new Vector<float>(-4f / 3)
            ),
            t2,
            new Vector<float>(-4f)
        );
        return Simd.Fma(
            Vector.ConvertToSingle(exponent - new Vector<int>(31)),
            new Vector<float>(-1.3862944f),
            series * t
        );
    }

    /// <summary>Four independent vectors, which hide the latency of the rounds.</summary>
    internal struct Words
    {
        public Vector<uint> A;
        public Vector<uint> B;
        public Vector<uint> C;
        public Vector<uint> D;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Words Counting(uint first)
        {
            var step = new Vector<uint>((uint)Vector<uint>.Count);
            Words words;
            words.A = Vector<uint>.Indices + new Vector<uint>(first);
            words.B = words.A + step;
            words.C = words.B + step;
            words.D = words.C + step;
            return words;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(uint number)
        {
            var all = new Vector<uint>(number);
            A += all;
            B += all;
            C += all;
            D += all;
        }
    }

    /// <summary>The log of a uniform number: the threshold of a Metropolis test.</summary>
    internal readonly struct LogUniform : ITransform
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void Apply(Vector<uint> a, Vector<uint> b, out Vector<float> first, out Vector<float> second)
        {
            first = MinusTwoLog(a) * -0.5f;
            second = MinusTwoLog(b) * -0.5f;
        }
    }

    /// <summary>Uniform on the odd multiples of 2^-24 in (0, 1).</summary>
    internal readonly struct Uniform : ITransform
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void Apply(Vector<uint> a, Vector<uint> b, out Vector<float> first, out Vector<float> second)
        {
            first = Vector.ConvertToSingle(Vector.AsVectorInt32((a >>> 8) | Vector<uint>.One)) * (1f / (1 << 24));
            second = Vector.ConvertToSingle(Vector.AsVectorInt32((b >>> 8) | Vector<uint>.One)) * (1f / (1 << 24));
        }
    }

    /// <summary>Standard normal, in single precision, out to 6.5 standard deviations.</summary>
    internal readonly struct Normal : ITransform
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void Apply(Vector<uint> a, Vector<uint> b, out Vector<float> first, out Vector<float> second)
        {
            Vector<float> radius = Vector.SquareRoot(MinusTwoLog(a));

            // The angle covers half the circle, and the radius takes its sign from the bit left over.
            radius ^= Vector.AsVectorSingle(a << 31);
            Vector<float> x = Vector.ConvertToSingle(Vector.AsVectorInt32(b)) * (MathF.PI / 4294967296f);
            Vector<float> x2 = x * x;
            Vector<float> sin = Simd.Fma(
                Simd.Fma(
                    Simd.Fma(x2, new Vector<float>(-1f / 39916800), new Vector<float>(1f / 362880)),
                    x2,
                    new Vector<float>(-1f / 5040)
                ),
                x2,
                new Vector<float>(1f / 120)
            );
            Vector<float> cos = Simd.Fma(
                Simd.Fma(
                    Simd.Fma(x2, new Vector<float>(-1f / 3628800), new Vector<float>(1f / 40320)),
                    x2,
                    new Vector<float>(-1f / 720)
                ),
                x2,
                new Vector<float>(1f / 24)
            );
            first = radius * Simd.Fma(Simd.Fma(cos, x2, new Vector<float>(-0.5f)), x2, Vector<float>.One);
            second = radius * x * Simd.Fma(Simd.Fma(sin, x2, new Vector<float>(-1f / 6)), x2, Vector<float>.One);
        }
    }
}
