using System.Numerics.Tensors;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Benchmarks;

/// <summary>
/// Kernels on one row of 1024 particles: a plain loop, the same from TensorPrimitives, and the engine's fused loop.
/// </summary>
[CategoriesColumn]
public class RowKernels
{
    private const int N = 1024;
    private readonly Rows rows = Inputs.Normals(8, N);
    private readonly Rows output = new(4, N);
    private readonly double[] matrix = [.. Enumerable.Range(1, 16).Select(k => 1.0 / k)];
    private readonly double[] weights = [.. Inputs.Normals(1, N)[0].ToArray().Select(Math.Exp)];
    private readonly double[] offsets = new double[N];
    private readonly int[] indices = new int[N];
    private readonly Resampler resampler = new(ResamplingScheme.Stratified, N);
    private readonly Readings student = new(BuiltInModels.Lattice(1, 2, tau: 0));
    private readonly double total;
    private RandomSource random = new(1);

    public RowKernels()
    {
        total = weights.Sum();
        random.FillUniform(offsets);
        weights.CopyTo(rows[7]);
    }

    [Benchmark(Baseline = true), BenchmarkCategory("normal draws")]
    public void NormalsPlain()
    {
        foreach (ref double value in output[0])
            value = random.NextNormal();
    }

    [Benchmark, BenchmarkCategory("normal draws")]
    public void NormalsTensorPrimitives()
    {
        Span<double> radius = output[1][..(N / 2)];
        Span<double> angle = output[1][(N / 2)..];
        random.FillUniform(output[1]);
        TensorPrimitives.Log(radius, radius);
        TensorPrimitives.Multiply(radius, -2, radius);
        TensorPrimitives.Sqrt(radius, radius);
        TensorPrimitives.Multiply(angle, 2 * Math.PI, angle);
        TensorPrimitives.Sin(angle, output[0][..(N / 2)]);
        TensorPrimitives.Cos(angle, angle);
        TensorPrimitives.Multiply(output[0][..(N / 2)], radius, output[0][..(N / 2)]);
        TensorPrimitives.Multiply(angle, radius, output[0][(N / 2)..]);
    }

    [Benchmark, BenchmarkCategory("normal draws")]
    public void NormalsFused() => random.FillNormal(output[0]);

    [Benchmark(Baseline = true), BenchmarkCategory("log weights")]
    public double WeightsPlain()
    {
        Span<double> logs = rows[0];
        Span<double> to = output[0];
        double top = double.NegativeInfinity;
        double sum = 0;
        double squares = 0;
        foreach (double value in logs)
            top = value > top ? value : top;
        for (int n = 0; n < N; n++)
        {
            sum = sum + (to[n] = Math.Exp(logs[n] - top));
            squares = squares + (to[n] * to[n]);
        }
        return sum * sum / squares;
    }

    [Benchmark, BenchmarkCategory("log weights")]
    public double WeightsTensorPrimitives()
    {
        TensorPrimitives.Subtract(rows[0], TensorPrimitives.Max<double>(rows[0]), output[0]);
        TensorPrimitives.Exp(output[0], output[0]);
        return Math.Pow(TensorPrimitives.Sum<double>(output[0]), 2) / TensorPrimitives.SumOfSquares<double>(output[0]);
    }

    [Benchmark, BenchmarkCategory("log weights")]
    public double WeightsFused() => LogWeights.Exponentiate(rows[0], output[0]).Ess;

    [Benchmark(Baseline = true), BenchmarkCategory("Student t link")]
    public void StudentPlain()
    {
        Span<double> statistic = rows[7];
        Span<double> to = output[0];
        for (int n = 0; n < N; n++)
            to[n] -= 6 * Math.Log(1 + (statistic[n] / 10));
    }

    [Benchmark, BenchmarkCategory("Student t link")]
    public void StudentTensorPrimitives()
    {
        TensorPrimitives.Multiply(rows[7], 0.1, output[1]);
        TensorPrimitives.LogP1(output[1], output[1]);
        TensorPrimitives.MultiplyAdd(output[1], -6, output[0], output[0]);
    }

    [Benchmark, BenchmarkCategory("Student t link")]
    public void StudentFused() => student.AddLink(1, rows.All[7], 2, output.All[0]);

    [Benchmark(Baseline = true), BenchmarkCategory("4 x 4 product")]
    public void ProductPlain()
    {
        for (int i = 0; i < 4; i++)
        {
            Span<double> to = output[i];
            Span<double> a = rows[0];
            Span<double> b = rows[1];
            Span<double> c = rows[2];
            Span<double> d = rows[3];
            Span<double> m = matrix.AsSpan(4 * i, 4);
            for (int n = 0; n < N; n++)
                to[n] = (m[0] * a[n]) + (m[1] * b[n]) + (m[2] * c[n]) + (m[3] * d[n]);
        }
    }

    [Benchmark, BenchmarkCategory("4 x 4 product")]
    public void ProductTensorPrimitives()
    {
        for (int i = 0; i < 4; i++)
        {
            TensorPrimitives.Multiply(rows[0], matrix[4 * i], output[i]);
            for (int k = 1; k < 4; k++)
                TensorPrimitives.MultiplyAddEstimate(rows[k], matrix[(4 * i) + k], output[i], output[i]);
        }
    }

    [Benchmark, BenchmarkCategory("4 x 4 product")]
    public void ProductFused() => Products.Dense(matrix, 4, [], rows.All, [], add: false, output.All);

    [Benchmark(Baseline = true), BenchmarkCategory("stratified resampling")]
    public void ResamplePlain()
    {
        random.FillUniform(offsets);
        double reached = weights[0];
        for (int k = 0, item = 0; k < N; k++)
        {
            while (item < N - 1 && reached <= (k + offsets[k]) * total / N)
                reached += weights[++item];
            indices[k] = item;
        }
    }

    [Benchmark, BenchmarkCategory("stratified resampling")]
    public void ResampleFused() => resampler.Resample(weights, total, ref random, indices);
}
