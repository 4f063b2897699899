using CsCheck;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Tests.Support;
using MathNet.Numerics.LinearAlgebra;

namespace DacFast.Tests.Algebra;

/// <summary>The blocked loops against a library's plain ones, at sizes on both sides of each block's.</summary>
public class DenseTests
{
    private static readonly Gen<int> Size = Gen.OneOf(Gen.Int[1, 20], Gen.Int[40, 70], Gen.Int[160, 180]);

    [Fact]
    public void ProductsMatchPlainOnesAndDoNotDependOnThreads() =>
        Gen.Select(Size, Size, Size)
            .Sample(
                (m, k, n) =>
                {
                    Rows left = Fixtures.RandomRows(m, k, 1);
                    Rows right = Fixtures.RandomRows(k, n, 2);
                    Rows one = Fixtures.RandomRows(m, n, 3);
                    Rows three = Fixtures.RandomRows(m, n, 3);
                    Matrix<double> expected = Of(one) - (2 * Of(left) * Of(right));
                    new DenseAlgebra(1).Multiply(left, right, one, add: true, scale: -2);
                    new DenseAlgebra(3).Multiply(left, right, three, add: true, scale: -2);
                    AssertNear(expected, one);
                    Assert.Equal(Of(one), Of(three));

                    var square = new Rows(m, m);
                    new DenseAlgebra(2).MultiplySymmetric(left, left, square);
                    AssertNear(Of(left) * Of(left).Transpose(), square);
                    square = new Rows(n, n);
                    new DenseAlgebra(2).SubtractSquare(right, square);
                    AssertNear(-Of(right).Transpose() * Of(right), square);
                    var turned = new Rows(k, m);
                    Transposition.Copy(left, 3, turned);
                    AssertNear(3 * Of(left).Transpose(), turned);
                },
                seed: "0000000000d1",
                iter: 30,
                threads: 1
            );

    [Theory]
    [InlineData(47, 1)]
    [InlineData(48, 2)]
    [InlineData(101, 1)]
    [InlineData(350, 1)]
    [InlineData(350, 3)]
    public void FactorsSolvesAndInversesMatchPlainOnes(int size, int threads)
    {
        Matrix<double> root = Of(Fixtures.RandomRows(size, size, 1)) / Math.Sqrt(size);
        Matrix<double> plain = (root * root.Transpose()) + CreateMatrix.DenseIdentity<double>(size);
        Matrix matrix = Matrix.Dense(size, size, (i, j) => plain[Math.Max(i, j), Math.Min(i, j)]);
        Cholesky factor = Cholesky.Of(matrix, Indices.Range(0, size));
        Matrix<double> inverse = plain.Cholesky().Factor.Inverse();
        Assert.Equal(plain.Cholesky().DeterminantLn, factor.LogDeterminant, 1e-9);

        var algebra = new DenseAlgebra(threads);
        Rows x = Fixtures.RandomRows(size, 37, 2);
        Matrix<double> solved = inverse * Of(x);
        algebra.SolveLower(factor, x);
        AssertNear(solved, x);
        algebra.SolveUpper(factor, x);
        AssertNear(inverse.Transpose() * solved, x);

        var w = new Rows(size, size);
        algebra.InvertLower(factor, w);
        AssertNear(inverse, w);
        var product = new Rows(size, size);
        algebra.AddTurned(w, w, product, 1, ProductShape.UpperLeft);
        AssertNear(plain.Inverse(), product);
        AssertNear(plain.Inverse(), Gaussians.Inverse(matrix).DenseRows);
    }

    [Fact]
    public void AKernelsSparseFormIsOneLawAndCloseToTheKernel()
    {
        const int Count = 300;
        var sites = new Sites([Fixtures.Normals(Count, 1), Fixtures.Normals(Count, 2)]);
        double Kernel(int i, int j) => Math.Exp(-sites.Distance(i, j)) + (i == j ? 0.05 : 0);
        var noise = new Noise(new SiteKernel(new SiteOrder(sites), Kernel));
        var root = new Rows(Count, Count);
        for (int i = 0; i < Count; i++)
            root[i][i] = 1;
        noise.Colour(root.All);
        Matrix<double> drawn = Of(root) * Of(root).Transpose();

        Assert.InRange(
            (drawn - CreateMatrix.Dense<double>(Count, Count, Kernel)).Enumerate().Max(Math.Abs),
            1e-9,
            0.04
        );
        Assert.Equal(-drawn.Cholesky().DeterminantLn, noise.LogDeterminant, 1e-8);
        AssertNear(drawn, Gaussians.Inverse(noise.Precision).DenseRows);
        double[] x = Fixtures.Normals(Count, 3);
        double[] expected = [.. drawn * CreateVector.DenseOfArray(x)];
        noise.SolveWithPrecision(x, new double[Count]);
        Assert.All(expected.Zip(x), pair => Assert.Equal(pair.First, pair.Second, 1e-9));
    }

    private static Matrix<double> Of(Rows rows) => CreateMatrix.Dense(rows.Count, rows.Length, (i, j) => rows[i][j]);

    private static void AssertNear(Matrix<double> expected, Rows found) =>
        Assert.InRange((expected - Of(found)).Enumerate().Max(Math.Abs), 0, 1e-9);
}
