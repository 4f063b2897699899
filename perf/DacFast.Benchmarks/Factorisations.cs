using DacFast.Algebra;
using DacFast.Kernels;
using NumFlat;

namespace DacFast.Benchmarks;

/// <summary>The dense algebra of a Kalman step at d = 2048 on one thread, against two managed libraries.</summary>
[CategoriesColumn]
[WarmupCount(0), IterationCount(1)]
public class Factorisations
{
    private const int D = 2048;
    private readonly Rows rows = new(D, D);
    private readonly Rows product = new(D, D);
    private readonly Algebra.Cholesky factor = new(D);
    private readonly DenseAlgebra algebra = new(1);
    private readonly Matrix matrix = Matrix.Dense(D, D, Entry);
    private readonly MathNet.Numerics.LinearAlgebra.Matrix<double> mathNet =
        MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.Dense(D, D, Entry);
    private readonly Mat<double> numFlat = MatrixBuilder.FromFunc(D, D, Entry);

    public Factorisations()
    {
        MathNet.Numerics.Control.UseSingleThread();
        foreach ((int i, int j, double value) in matrix.Entries())
            rows[i][j] = value;
    }

    [Benchmark(Baseline = true), BenchmarkCategory("Cholesky")]
    public void CholeskyOwn()
    {
        factor.Clear();
        factor.Add(matrix);
        factor.Factor();
    }

    [Benchmark, BenchmarkCategory("Cholesky")]
    public object CholeskyMathNet() => mathNet.Cholesky();

    [Benchmark, BenchmarkCategory("Cholesky")]
    public object CholeskyNumFlat() => numFlat.Cholesky();

    [Benchmark(Baseline = true), BenchmarkCategory("product")]
    public void ProductOwn() => algebra.Multiply(rows, rows, product);

    [Benchmark, BenchmarkCategory("product")]
    public object ProductMathNet() => mathNet * mathNet;

    [Benchmark, BenchmarkCategory("product")]
    public object ProductNumFlat() => numFlat * numFlat;

    private static double Entry(int i, int j) => 1.0 / (1 + Math.Abs(i - j));
}
