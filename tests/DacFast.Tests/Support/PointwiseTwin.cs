using System.Collections.Concurrent;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace DacFast.Tests.Support;

/// <summary>
/// The paper's f_u and g_u for its two models, written from their definitions with dense library algebra.
/// </summary>
internal sealed class PointwiseTwin : PointwiseModel
{
    private const double Nu = 10;
    private readonly Dense covariance;
    private readonly Dense noisePrecision;
    private readonly bool lattice;
    private readonly ConcurrentDictionary<(int, int, bool), (double[,] Precision, double Constant)> cache = new();

    private PointwiseTwin(int d, Dense covariance, Dense noisePrecision, bool lattice)
        : base(d, d)
    {
        this.covariance = covariance;
        this.noisePrecision = noisePrecision;
        this.lattice = lattice;
    }

    public static PointwiseTwin Chain(int d)
    {
        Dense spread = Dense.Build.Dense(d, d, (i, j) =>
            i >= j ? Math.Pow(0.5, i - j) * Math.Sqrt(j == 0 ? 1 : 0.5) : 0
        );
        return new(d, spread.TransposeAndMultiply(spread), 4 * Dense.Build.DenseIdentity(d), lattice: false);
    }

    public static PointwiseTwin Lattice(int side)
    {
        int d = side * side;
        Dense precision = Dense.Build.Dense(d, d, (i, j) =>
            (Math.Abs((i / side) - (j / side)) + Math.Abs((i % side) - (j % side))) switch
            {
                0 => 1,
                1 => -0.25,
                _ => 0,
            }
        );
        return new(d, Dense.Build.DenseIdentity(d), precision, lattice: true)
        {
            Sites = BuiltInModels.Lattice(side, side).Sites,
        };
    }

    public double Mean(int i, ReadOnlySpan<double> previous) =>
        previous.IsEmpty ? 0
        : lattice ? previous[i]
        : i == 0 ? 0.5 * previous[0]
        : (0.25 * previous[i]) + (0.5 * Mean(i - 1, previous));

    public override double LogTransition(
        ReadOnlySpan<int> components,
        ReadOnlySpan<double> previous,
        ReadOnlySpan<double> z
    )
    {
        Span<double> miss = stackalloc double[z.Length];
        for (int k = 0; k < z.Length; k++)
            miss[k] = z[k] - Mean(components[k], previous);
        if (previous.IsEmpty || lattice)
            return -0.5 * (Simd.Dot(miss, miss) + (z.Length * Math.Log(2 * Math.PI)));
        (double[,] precision, double constant) = Part(components, transition: true);
        return constant - (0.5 * Form(precision, miss)) - (0.5 * z.Length * Math.Log(2 * Math.PI));
    }

    public override double LogObservation(ReadOnlySpan<int> components, ReadOnlySpan<double> z, ReadOnlySpan<double> y)
    {
        Span<double> miss = stackalloc double[z.Length];
        for (int k = 0; k < z.Length; k++)
            miss[k] = y[components[k]] - z[k];
        (double[,] precision, double constant) = Part(components, transition: false);
        if (!lattice)
            return constant - (0.5 * Form(precision, miss)) - (0.5 * z.Length * Math.Log(2 * Math.PI));
        constant +=
            MathNet.Numerics.SpecialFunctions.GammaLn((Nu + z.Length) / 2)
            - MathNet.Numerics.SpecialFunctions.GammaLn(Nu / 2)
            - (0.5 * z.Length * Math.Log(Nu * Math.PI));
        return constant - (0.5 * (Nu + z.Length) * Math.Log(1 + (Form(precision, miss) / Nu)));
    }

    public override double SampleLeaf(int component, ReadOnlySpan<double> previous, ref RandomSource random) =>
        Mean(component, previous)
        + ((previous.IsEmpty ? 1 : Math.Sqrt(covariance[component, component])) * random.NextNormal());

    private static double Form(double[,] matrix, ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            for (int j = 0; j < x.Length; j++)
                sum += x[i] * matrix[i, j] * x[j];
        }

        return sum;
    }

    /// <summary>A node of one tree is known by its first component and its size.</summary>
    private (double[,] Precision, double Constant) Part(ReadOnlySpan<int> components, bool transition)
    {
        if (cache.TryGetValue((components[0], components.Length, transition), out var known))
            return known;
        int[] u = components.ToArray();
        Dense part = Dense.Build.Dense(u.Length, u.Length, (i, j) =>
            (transition ? covariance : noisePrecision)[u[i], u[j]]
        );
        part = transition ? part.Inverse() : part;
        return cache[(u[0], u.Length, transition)] = (part.ToArray(), 0.5 * part.Cholesky().DeterminantLn);
    }
}
