using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Floats = System.Numerics.Vector<float>;

namespace DacFast.Kernels;

/// <summary>
/// The single-precision kernels of the sums over the past. A table row holds base-2 logits or their exponentials,
/// one for each previous particle, and its length is a multiple of <see cref="Strip"/>.
/// </summary>
internal static unsafe class Tables
{
    /// <summary>Exponentials stop at 2^Floor, so that no product of two is denormal.</summary>
    public const float Floor = -62;

    /// <summary>
    /// Logits within this of zero need no shift: their products neither overflow in a sum nor turn denormal.
    /// </summary>
    public const float Reach = 50;

    /// <summary>What a table holds for a logit.</summary>
    internal interface IEntry
    {
        static abstract Floats Of(Floats logit);
    }

    /// <summary>
    /// The right rows in one block of dot products: what 32 registers hold at 512 bits, and 16 otherwise.
    /// </summary>
    public static int Across => Floats.Count == 16 ? 6 : 3;

    /// <summary>Previous particles in one strip of the packed coefficients.</summary>
    public static int Strip => 2 * Floats.Count;

    [Conditional("DEBUG")]
    private static void AssertWholeStrips(int length) =>
        Debug.Assert(length % Strip == 0, "These loops have no tails.");

    /// <summary>
    /// The rows of <paramref name="count"/> points, a multiple of four. <paramref name="packed"/> holds, strip after
    /// strip, a row of constants and then a row of coefficients for each of the <paramref name="width"/> coordinates.
    /// </summary>
    public static void Fill<TEntry>(
        float* packed,
        int width,
        int length,
        float** points,
        int count,
        float* target,
        nint stride
    )
        where TEntry : struct, IEntry
    {
        Floats* strip = (Floats*)packed;
        for (nint at = 0; at < length; at += Strip, strip += 2 * (width + 1))
        {
            for (int p = 0; p < count; p += 4)
            {
                float* a = points[p];
                float* b = points[p + 1];
                float* c = points[p + 2];
                float* d = points[p + 3];
                Floats a0 = strip[0];
                Floats a1 = strip[1];
                Floats b0 = a0;
                Floats b1 = a1;
                Floats c0 = a0;
                Floats c1 = a1;
                Floats d0 = a0;
                Floats d1 = a1;
                Floats* row = strip + 2;
                for (nint k = 0; k < width; k++, row += 2)
                {
                    Floats x0 = row[0];
                    Floats x1 = row[1];
                    Floats z = new(a[k]);
                    a0 = Simd.Fma(z, x0, a0);
                    a1 = Simd.Fma(z, x1, a1);
                    z = new Floats(b[k]);
                    b0 = Simd.Fma(z, x0, b0);
                    b1 = Simd.Fma(z, x1, b1);
                    z = new Floats(c[k]);
                    c0 = Simd.Fma(z, x0, c0);
                    c1 = Simd.Fma(z, x1, c1);
                    z = new Floats(d[k]);
                    d0 = Simd.Fma(z, x0, d0);
                    d1 = Simd.Fma(z, x1, d1);
                }

                float* to = target + (p * stride) + at;
                ((Floats*)to)[0] = TEntry.Of(a0);
                ((Floats*)to)[1] = TEntry.Of(a1);
                to += stride;
                ((Floats*)to)[0] = TEntry.Of(b0);
                ((Floats*)to)[1] = TEntry.Of(b1);
                to += stride;
                ((Floats*)to)[0] = TEntry.Of(c0);
                ((Floats*)to)[1] = TEntry.Of(c1);
                to += stride;
                ((Floats*)to)[0] = TEntry.Of(d0);
                ((Floats*)to)[1] = TEntry.Of(d1);
            }
        }
    }

    /// <summary>Replaces a row by 2^(row - shift), where the shift it returns is the row's largest value.</summary>
    public static float Exponentiate(float* row, int length)
    {
        AssertWholeStrips(length);
        Floats* first = (Floats*)row;
        Floats* end = (Floats*)(row + length);
        Floats* x = first;
        Floats m0 = x[0];
        Floats m1 = x[1];
        Floats m2 = m0;
        Floats m3 = m1;
        for (; x + 4 <= end; x += 4)
        {
            m0 = Vector.MaxNative(m0, x[0]);
            m1 = Vector.MaxNative(m1, x[1]);
            m2 = Vector.MaxNative(m2, x[2]);
            m3 = Vector.MaxNative(m3, x[3]);
        }

        float top = Simd.Largest(
            Vector.MaxNative(
                Vector.MaxNative(Vector.MaxNative(m0, m1), Vector.MaxNative(m2, m3)),
                Vector.MaxNative(end[-1], end[-2])
            )
        );
        var shift = new Floats(top);
        for (x = first; x < end; x += 2)
        {
            x[0] = Floored(x[0] - shift);
            x[1] = Floored(x[1] - shift);
        }

        return top;
    }

    /// <summary>log2 of the sum of 2^(a + b), for pairs whose products underflow.</summary>
    public static double LogSum(float* a, float* b, int length)
    {
        AssertWholeStrips(length);
        Floats* x = (Floats*)a;
        Floats* y = (Floats*)b;
        Floats m0 = x[0] + y[0];
        Floats m1 = m0;
        Floats s0 = default;
        Floats s1 = default;
        nint end = length / Floats.Count;
        for (nint v = 0; v < end; v += 2)
        {
            m0 = Vector.MaxNative(m0, x[v] + y[v]);
            m1 = Vector.MaxNative(m1, x[v + 1] + y[v + 1]);
        }

        float top = Simd.Largest(Vector.MaxNative(m0, m1));
        var shift = new Floats(top);
        for (nint v = 0; v < end; v += 2)
        {
            s0 += Floored(x[v] + y[v] - shift);
            s1 += Floored(x[v + 1] + y[v + 1] - shift);
        }

        return top + Math.Log2(Vector.Sum(s0 + s1));
    }

    /// <summary>The dot products of one row with two others.</summary>
    public static (float First, float Second) Dots(float* a, float* b, float* c, int length)
    {
        AssertWholeStrips(length);
        Floats* x = (Floats*)a;
        Floats* y = (Floats*)b;
        Floats* z = (Floats*)c;
        Floats y0 = default;
        Floats y1 = default;
        Floats y2 = default;
        Floats y3 = default;
        Floats z0 = default;
        Floats z1 = default;
        Floats z2 = default;
        Floats z3 = default;
        nint v = 0;
        nint end = length / Floats.Count;
        for (; v + 4 <= end; v += 4)
        {
            Floats x0 = x[v];
            Floats x1 = x[v + 1];
            Floats x2 = x[v + 2];
            Floats x3 = x[v + 3];
            y0 = Simd.Fma(x0, y[v], y0);
            y1 = Simd.Fma(x1, y[v + 1], y1);
            y2 = Simd.Fma(x2, y[v + 2], y2);
            y3 = Simd.Fma(x3, y[v + 3], y3);
            z0 = Simd.Fma(x0, z[v], z0);
            z1 = Simd.Fma(x1, z[v + 1], z1);
            z2 = Simd.Fma(x2, z[v + 2], z2);
            z3 = Simd.Fma(x3, z[v + 3], z3);
        }

        for (; v < end; v++)
        {
            y0 = Simd.Fma(x[v], y[v], y0);
            z0 = Simd.Fma(x[v], z[v], z0);
        }

        return (Vector.Sum(y0 + y1 + (y2 + y3)), Vector.Sum(z0 + z1 + (z2 + z3)));
    }

    /// <summary>
    /// Adds the dot products of four rows, a stride apart, with <see cref="Across"/> others to a block of sums.
    /// </summary>
    public static void AddDots(float* left, nint stride, float** rights, int length, float* sums, nint sumStride)
    {
        AssertWholeStrips(length);
        Floats a0 = default;
        Floats a1 = default;
        Floats a2 = default;
        Floats a3 = default;
        Floats a4 = default;
        Floats a5 = default;
        Floats b0 = default;
        Floats b1 = default;
        Floats b2 = default;
        Floats b3 = default;
        Floats b4 = default;
        Floats b5 = default;
        Floats c0 = default;
        Floats c1 = default;
        Floats c2 = default;
        Floats c3 = default;
        Floats c4 = default;
        Floats c5 = default;
        Floats d0 = default;
        Floats d1 = default;
        Floats d2 = default;
        Floats d3 = default;
        Floats d4 = default;
        Floats d5 = default;
        float* b = left + stride;
        float* c = b + stride;
        float* d = c + stride;
        float* r0 = rights[0];
        float* r1 = rights[1];
        float* r2 = rights[2];
        float* r3 = rights[Across - 3];
        float* r4 = rights[Across - 2];
        float* r5 = rights[Across - 1];
        for (nint n = 0; n < length; n += Floats.Count)
        {
            if (Floats.Count == 16)
            {
                Floats xa = *(Floats*)(left + n);
                Floats xb = *(Floats*)(b + n);
                Floats xc = *(Floats*)(c + n);
                Floats xd = *(Floats*)(d + n);
                Floats y = *(Floats*)(r0 + n);
                a0 = Simd.Fma(xa, y, a0);
                b0 = Simd.Fma(xb, y, b0);
                c0 = Simd.Fma(xc, y, c0);
                d0 = Simd.Fma(xd, y, d0);
                y = *(Floats*)(r1 + n);
                a1 = Simd.Fma(xa, y, a1);
                b1 = Simd.Fma(xb, y, b1);
                c1 = Simd.Fma(xc, y, c1);
                d1 = Simd.Fma(xd, y, d1);
                y = *(Floats*)(r2 + n);
                a2 = Simd.Fma(xa, y, a2);
                b2 = Simd.Fma(xb, y, b2);
                c2 = Simd.Fma(xc, y, c2);
                d2 = Simd.Fma(xd, y, d2);
                y = *(Floats*)(r3 + n);
                a3 = Simd.Fma(xa, y, a3);
                b3 = Simd.Fma(xb, y, b3);
                c3 = Simd.Fma(xc, y, c3);
                d3 = Simd.Fma(xd, y, d3);
                y = *(Floats*)(r4 + n);
                a4 = Simd.Fma(xa, y, a4);
                b4 = Simd.Fma(xb, y, b4);
                c4 = Simd.Fma(xc, y, c4);
                d4 = Simd.Fma(xd, y, d4);
                y = *(Floats*)(r5 + n);
                a5 = Simd.Fma(xa, y, a5);
                b5 = Simd.Fma(xb, y, b5);
                c5 = Simd.Fma(xc, y, c5);
                d5 = Simd.Fma(xd, y, d5);
            }
            else
            {
                Floats y0 = *(Floats*)(r0 + n);
                Floats y1 = *(Floats*)(r1 + n);
                Floats y2 = *(Floats*)(r2 + n);
                Floats x = *(Floats*)(left + n);
                a0 = Simd.Fma(x, y0, a0);
                a1 = Simd.Fma(x, y1, a1);
                a2 = Simd.Fma(x, y2, a2);
                x = *(Floats*)(b + n);
                b0 = Simd.Fma(x, y0, b0);
                b1 = Simd.Fma(x, y1, b1);
                b2 = Simd.Fma(x, y2, b2);
                x = *(Floats*)(c + n);
                c0 = Simd.Fma(x, y0, c0);
                c1 = Simd.Fma(x, y1, c1);
                c2 = Simd.Fma(x, y2, c2);
                x = *(Floats*)(d + n);
                d0 = Simd.Fma(x, y0, d0);
                d1 = Simd.Fma(x, y1, d1);
                d2 = Simd.Fma(x, y2, d2);
            }
        }

        AddTotals(a0, b0, c0, d0, sums, sumStride);
        AddTotals(a1, b1, c1, d1, sums + 1, sumStride);
        AddTotals(a2, b2, c2, d2, sums + 2, sumStride);
        if (Floats.Count != 16)
            return;
        AddTotals(a3, b3, c3, d3, sums + 3, sumStride);
        AddTotals(a4, b4, c4, d4, sums + 4, sumStride);
        AddTotals(a5, b5, c5, d5, sums + 5, sumStride);
    }

    /// <summary>Adds the totals of four vectors to a column. At 512 bits they share their shuffles.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTotals(Floats a, Floats b, Floats c, Floats d, float* column, nint stride)
    {
        Vector128<float> totals;
        if (Avx512F.IsSupported && Floats.Count == 16)
        {
            Vector512<float> ab =
                Avx512F.UnpackLow(a.AsVector512(), b.AsVector512())
                + Avx512F.UnpackHigh(a.AsVector512(), b.AsVector512());
            Vector512<float> cd =
                Avx512F.UnpackLow(c.AsVector512(), d.AsVector512())
                + Avx512F.UnpackHigh(c.AsVector512(), d.AsVector512());
            Vector512<float> all = Avx512F.Shuffle(ab, cd, 0x44) + Avx512F.Shuffle(ab, cd, 0xEE);
            Vector256<float> half = all.GetLower() + all.GetUpper();
            totals = half.GetLower() + half.GetUpper();
        }
        else
        {
            totals = Vector128.Create(Vector.Sum(a), Vector.Sum(b), Vector.Sum(c), Vector.Sum(d));
        }

        column[0] += totals[0];
        column[stride] += totals[1];
        column[2 * stride] += totals[2];
        column[3 * stride] += totals[3];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Floats Floored(Floats x) => Power.Of(Vector.MaxNative(x, new Floats(Floor)));

    internal readonly struct Logit : IEntry
    {
        public static Floats Of(Floats logit) => logit;
    }

    /// <summary>2^x where that is a normal number, to a relative error of 3e-6, from a minimax quartic.</summary>
    internal readonly struct Power : IEntry
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Floats Of(Floats logit)
        {
            if (Avx512DQ.IsSupported && Floats.Count == 16)
            {
                // One instruction takes the fraction above the floor, and one scales by two to that floor.
                Floats f = Avx512DQ.Reduce(logit.AsVector512(), 0x09).AsVector();
                Floats q = Simd.Fma(
                    Simd.Fma(
                        Simd.Fma(
                            Simd.Fma(f, new Floats(0.013534168f), new Floats(0.052011464f)),
                            f,
                            new Floats(0.24144275f)
                        ),
                        f,
                        new Floats(0.69300384f)
                    ),
                    f,
                    new Floats(1.0000026f)
                );
                return Avx512F.Scale(q.AsVector512(), logit.AsVector512()).AsVector();
            }

            var rounder = new Floats(12582912f); // Adding 1.5 * 2^23 leaves the nearest integer in the low bits.
            Floats rounded = logit + rounder;
            Floats r = logit - (rounded - rounder);
            Floats p = Simd.Fma(
                Simd.Fma(
                    Simd.Fma(
                        Simd.Fma(r, new Floats(0.0095701021f), new Floats(0.055917863f)),
                        r,
                        new Floats(0.24024745f)
                    ),
                    r,
                    new Floats(0.69312181f)
                ),
                r,
                new Floats(0.99999926f)
            );
            return Vector.AsVectorSingle(Vector.AsVectorInt32(p) + (Vector.AsVectorInt32(rounded) << 23));
        }
    }
}
