using System.Diagnostics;
using CommunityToolkit.HighPerformance;
using DacFast.Kernels;

namespace DacFast.Filters.Sums;

/// <summary>
/// The sums of a node of one or two components, at a cost linear in N. In whitened coordinates exp(z . m) is replaced
/// by its Taylor polynomial, so the sum is a polynomial in z whose coefficients are moments of the means. The degree
/// is the least for which a bound on the remainder is within <see cref="Tolerance"/> of every sum.
/// </summary>
internal sealed class SeriesSums(int particles, int mostShifts) : IMixtureSums
{
    /// <summary>The relative error allowed: about that of the single-precision tables.</summary>
    public const double Tolerance = 5e-6;

    private const int MostTerms = 96;
    private const int First = 0;
    private const int Second = 1;
    private const int Base = 2;
    private const int Power = 3;
    private const int Term = 4;
    private readonly Rows rows = new(5, particles);
    private readonly Rows tiles = new(2 * MostTerms, Tile.Full);
    private readonly Rows arranged = new(1, Rows.Pad(particles) + mostShifts);
    private readonly double[,] moments = new double[MostTerms, MostTerms];
    private PastMixture? mixture;
    private double alpha;
    private double beta;
    private double gamma;
    private int terms;

    private bool IsPair => mixture!.Size == 2;

    /// <summary>A point (a, b) is whitened to u = alpha a and v = beta b + gamma a. A single component is b.</summary>
    public IMixtureSums? Prepare(PastMixture mixture, int split)
    {
        if (mixture.Size > 2)
            return null;
        this.mixture = mixture;
        int a = mixture.Components[0];
        int b = mixture.Components[^1];
        beta = Math.Sqrt(mixture.Precision[mixture.Size - 1, b]);
        gamma = IsPair ? mixture.Precision[0, b] / beta : 0;
        alpha = IsPair ? Math.Sqrt(mixture.Precision[0, a] - (gamma * gamma)) : 0;
        Tile r = rows.All;
        Simd.Affine(mixture.Means.All[a], alpha, 0, r[First]);
        Products.Row([gamma, beta], [a, b], mixture.Means.All, 0, add: false, r[Second]);
        rows.All.Values(First)[particles..].Clear();
        rows.All.Values(Second)[particles..].Clear();

        double farA = Math.Abs(TensorPrimitives.MaxMagnitude<double>(mixture.Points[a]));
        double farB = Math.Abs(TensorPrimitives.MaxMagnitude<double>(mixture.Points[b]));
        terms = Degree(double.Hypot(alpha * farA, (Math.Abs(gamma) * farA) + (beta * farB)));
        for (int i = 0; i < (IsPair ? terms : Math.Min(terms, 1)); i++)
        {
            r[Base].CopyTo(r[Term]);
            for (int j = 0; i + j < terms; j++)
                moments[j, i] = SumThenScale(r[Term], r[Second], 1.0 / (j + 1)) / particles;
            SumThenScale(r[Base], r[First], 1.0 / (i + 1));
        }

        return terms > 0 ? this : null;
    }

    public void Pairs(int[] order, int first, int count, Tile target, int threads)
    {
        Simd.Gather<double>(mixture!.Points[mixture.Components[1]], order, arranged[0]);
        Simd.CopyCyclic(arranged[0][..particles], 0, arranged[0][particles..]);
        for (int t = 0; t < Tile.CountFor(particles); t++)
        {
            Coefficients(t);
            for (int k = 0; k < count; k++)
                Evaluate(t, arranged.All.Slice(first + k, target.Width).Part(t)[0], target.Part(t)[k]);
        }
    }

    public void Points(Tile target, int threads, double[]? uniforms = null, int[]? ancestors = null)
    {
        for (int t = 0; t < Tile.CountFor(particles); t++)
        {
            if (IsPair || t == 0)
                Coefficients(t);
            Evaluate(t, mixture!.Points.All.Part(t)[mixture.Components[^1]], target.Part(t)[0]);
        }
    }

    /// <summary>Returns the sum of a row, and multiplies the row by a scaled factor.</summary>
    private static double SumThenScale(Span<Lane> row, ReadOnlySpan<Lane> factor, double scale)
    {
        Lane even = default;
        Lane odd = default;
        Lane s = new(scale);
        for (int v = 0; v + 1 < row.Length; v += 2)
        {
            even = even + row[v];
            odd = odd + row[v + 1];
            row[v] *= factor[v] * s;
            row[v + 1] *= factor[v + 1] * s;
        }

        return Vector.Sum(even + odd);
    }

    /// <summary>
    /// The number of terms for points within a radius, or 0 if the tables would be cheaper. With x = radius |m|, the
    /// remainder of one exponential is at most x^p / p! / (1 - x / (p + 1)). Since the means average zero, Jensen's
    /// inequality puts every sum above exp(-mean |m|^2 / 2).
    /// </summary>
    private int Degree(double radius)
    {
        Span<Lane> first = rows.All[First];
        Span<Lane> second = rows.All[Second];
        Span<Lane> weight = rows.All[Base];
        Span<Lane> reach = rows.All[Power];
        Lane norms = default;
        for (int v = 0; v < weight.Length; v++)
        {
            Lane norm = Simd.Fma(first[v], first[v], second[v] * second[v]);
            norms = norms + norm;
            weight[v] = Simd.Exp(-0.5 * norm);
            reach[v] = radius * Vector.SquareRoot(norm);
        }

        rows.All.Values(Base)[particles..].Clear();
        weight.CopyTo(rows.All[Term]);
        double allowed = Tolerance * particles * Math.Exp(-0.5 * Vector.Sum(norms) / particles);
        double farthest = TensorPrimitives.Max<double>(rows[Power]);
        double magnitude = 0;
        int most = (int)Math.Min(MostTerms, IsPair ? Math.Sqrt(2.0 * particles) : particles / 4);
        for (int p = 0; p <= most && farthest < most; p++)
        {
            double term = SumThenScale(rows.All[Term], reach, 1.0 / (p + 1));
            magnitude += term;
            if (magnitude * 1e-14 > allowed)
                break; // Rounding among terms this large would exceed the tolerance.
            if (p > 0 && farthest < p + 1 && term < allowed * (1 - (farthest / (p + 1))))
                return p;
        }

        return 0;
    }

    /// <summary>For each left point of a tile, the coefficient of each power of v.</summary>
    private void Coefficients(int tile)
    {
        Span<Lane> a = mixture!.Points.All.Part(tile)[mixture.Components[0]];
        Tile work = tiles.First(a.Length * Lane.Count);
        Tile powers = work.Skip(MostTerms);
        Simd.Affine(a, alpha, 0, powers[0]);
        for (int i = 1; IsPair && i < terms - 1; i++)
        {
            Span<Lane> u = powers[0];
            Span<Lane> lower = powers[i - 1];
            Span<Lane> power = powers[i];
            for (int v = 0; v < power.Length; v++)
                power[v] = lower[v] * u[v];
        }

        for (int j = 0; j < terms; j++)
            Products.Row(
                moments.GetRowSpan(j).Slice(1, IsPair ? terms - j - 1 : 0),
                [],
                powers,
                moments[j, 0],
                add: false,
                work[j]
            );
    }

    /// <summary>Horner's rule in v, two vectors at a time.</summary>
    private unsafe void Evaluate(int tile, ReadOnlySpan<Lane> b, Span<Lane> target)
    {
        Span<Lane> a = mixture!.Points.All.Part(tile)[mixture.Components[0]];
        Debug.Assert(
            terms is > 0 and <= MostTerms && target.Length * Lane.Count <= Tile.Full,
            "The series overruns its rows."
        );
        Lane* lowest = (Lane*)tiles.All.Pointer(0);
        nint stride = (nint)((Lane*)tiles.All.Pointer(1) - lowest);
        nint top = (terms - 1) * stride;
        Lane across = new(gamma);
        Lane along = new(beta);
        Lane least = new(1e-300);
        for (int v = 0; v + 1 < target.Length; v += 2, lowest += 2)
        {
            Lane x = Simd.Fma(across, a[v], along * b[v]);
            Lane y = Simd.Fma(across, a[v + 1], along * b[v + 1]);
            Lane even = default;
            Lane odd = default;
            for (Lane* c = lowest + top; c >= lowest; c -= stride)
            {
                even = Simd.Fma(even, x, c[0]);
                odd = Simd.Fma(odd, y, c[1]);
            }
            target[v] = Simd.Log(Vector.MaxNative(even, least));
            target[v + 1] = Simd.Log(Vector.MaxNative(odd, least));
        }
    }
}
