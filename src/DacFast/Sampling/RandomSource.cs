using System.Runtime.CompilerServices;
using DacFast.Kernels;

namespace DacFast.Sampling;

/// <summary>
/// A stream of random numbers named by a seed and a path of labels such as step, node and tile. The same name gives
/// the same numbers on any thread or process. Pass it by reference: a copy repeats the numbers.
/// </summary>
public struct RandomSource
{
    private const ulong Golden = 0x9E3779B97F4A7C15;
    private readonly ulong key;
    private ulong draws;
    private uint counter;

    /// <summary>Starts the stream of a seed.</summary>
    public RandomSource(ulong seed) => key = Mix(seed + Golden);

    /// <summary>A uniform number in [0, 1).</summary>
    public double NextUniform() => (NextBits() >> 11) * (1.0 / (1UL << 53));

    /// <summary>A standard normal number.</summary>
    public double NextNormal() => Math.Sqrt(-2 * Math.Log(1 - NextUniform())) * double.CosPi(2 * NextUniform());

    /// <summary>The independent stream with one more label.</summary>
    internal readonly RandomSource Fork(long label) => new(key ^ Mix((ulong)label + 0xD1B54A32D192ED03));

    /// <summary>SplitMix64 (Steele, Lea and Flood, 2014), for single draws.</summary>
    internal ulong NextBits() => Mix(key + (++draws * Golden));

    internal int NextIndex(int count) => (int)Math.BigMul(NextBits(), (ulong)count, out _);

    /// <summary>A gamma number of unit rate, by Marsaglia and Tsang's rejection.</summary>
    internal double NextGamma(double shape)
    {
        if (shape < 1)
            return NextGamma(shape + 1) * Math.Pow(1 - NextUniform(), 1 / shape);
        double d = shape - (1.0 / 3);
        double c = 1 / Math.Sqrt(9 * d);
        while (true)
        {
            double x = NextNormal();
            double root = 1 + (c * x);
            double v = root * root * root;
            if (v > 0 && Math.Log(1 - NextUniform()) < (0.5 * x * x) + (d * (1 - v + Math.Log(v))))
                return d * v;
        }
    }

    internal void FillUniform(Span<double> target) => counter = Threefry.Fill<Threefry.Uniform>(key, counter, target);

    internal void FillLogUniform(Span<double> target) =>
        counter = Threefry.Fill<Threefry.LogUniform>(key, counter, target);

    internal void FillNormal(Span<double> target) => counter = Threefry.Fill<Threefry.Normal>(key, counter, target);

    /// <summary>
    /// In each of the first rows of a tile, normal numbers for <paramref name="count"/> particles, the second half the
    /// negatives of the first. Each particle still gets a standard normal, and the noise cancels in a mean.
    /// </summary>
    [SkipLocalsInit]
    internal void FillAntithetic(Tile target, int rows, int count)
    {
        int half = (count + 1) / 2;
        int vectors = (half + Lane.Count - 1) / Lane.Count;
        Span<double> drawn = stackalloc double[2 * Threefry.Batch];
        for (int k = 0; k < rows; k++)
        {
            // Each row takes one batch, and two are drawn at once.
            if (k % 2 == 0)
                FillNormal(drawn[..(Math.Min(2, rows - k) * Threefry.Batch)]);
            Span<Lane> source = drawn[(k % 2 * Threefry.Batch)..].Lanes()[..vectors];
            Span<Lane> first = target[k][..vectors];
            Span<Lane> second = target.Values(k)[half..].Lanes()[..vectors];
            for (int v = 0; v < source.Length; v++)
                first[v] = source[v];
            for (int v = 0; v < source.Length; v++)
                second[v] = -source[v];
        }
    }

    /// <summary>Fills the span with a uniform permutation of its indices.</summary>
    internal void FillPermutation(Span<int> order)
    {
        ulong state = key + (draws * Golden);
        for (int n = 0; n < order.Length; n++)
        {
            int other = (int)(((Mix(state += Golden) >> 32) * (ulong)(n + 1)) >> 32);
            order[n] = order[other];
            order[other] = n;
        }

        draws += (ulong)order.Length;
    }

    internal void Shuffle<T>(Span<T> items)
    {
        for (int n = 1; n < items.Length; n++)
        {
            int other = NextIndex(n + 1);
            (items[n], items[other]) = (items[other], items[n]);
        }
    }

    private static ulong Mix(ulong x)
    {
        x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
        x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
        return x ^ (x >> 31);
    }
}
