using CsCheck;
using DacFast.Algebra;
using DacFast.Models;
using DacFast.Tests.Support;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace DacFast.Tests.Algebra;

public class AlgebraTests
{
    /// <summary>Positive definite matrices from diagonal to dense, in a scrambled order.</summary>
    private static readonly Gen<Matrix> Definite = Gen.Select(Gen.Int[1, 20], Gen.Double[0, 1], Gen.ULong[0, 1000])
        .Select(
            (size, density, seed) =>
            {
                double[] numbers = Fixtures.Normals(2 * size * size, seed);
                return Matrix.Dense(size, size, (i, j) => i == j ? 3 * size
                    : (Math.Min(i, j) * size) + Math.Max(i, j) is var k && Math.Abs(numbers[k]) < 2 * density * density
                        ? numbers[k + (size * size)]
                    : 0);
            }
        );

    [Fact]
    public void FactorsAndInversesMatchTheLibrarys() =>
        Definite.Sample(
            matrix =>
            {
                Dense dense = matrix.ToDense();
                Assert.Equal(dense.Cholesky().DeterminantLn, Cholesky.Of(matrix).LogDeterminant, 1e-10);
                Assert.InRange((Gaussians.Inverse(matrix).ToDense() - dense.Inverse()).InfinityNorm(), 0, 1e-12);
            },
            seed: "0000000000a1",
            threads: 1
        );

    [Fact]
    public void AMarginalPrecisionInvertsPartOfTheCovariance() =>
        Definite.Sample(
            matrix =>
            {
                int[] kept = [.. Enumerable.Range(0, matrix.RowCount).Where(i => i % 3 != 1).Reverse()];
                Dense covariance = matrix.ToDense().Inverse();
                Dense expected = Dense
                    .Build.Dense(kept.Length, kept.Length, (i, j) => covariance[kept[i], kept[j]])
                    .Inverse();
                (Matrix precision, double dropped) = Gaussians.Marginal(matrix, kept);
                Assert.InRange((precision.ToDense() - expected).InfinityNorm(), 0, 1e-9);
                Assert.Equal(Math.Log(expected.Determinant()), Cholesky.Of(matrix).LogDeterminant - dropped, 1e-9);
            },
            seed: "0000000000a1",
            threads: 1
        );

    [Fact]
    public void EigenvectorsAreOrthonormalAndRebuildTheMatrix() =>
        Gen.OneOf(Definite, Gen.Int[1, 9].Select(n => Matrix.Dense(n, n, (i, j) => i % 2 * (j % 2))))
            .Sample(
                matrix =>
                {
                    int n = matrix.RowCount;
                    double[] values = new double[n];
                    double[] vectors = new double[n * n];
                    SymmetricEigen.Decompose(matrix.ToArray(), values, vectors, new double[3 * n]);
                    Dense rows = Dense.Build.DenseOfRowMajor(n, n, vectors);
                    Assert.InRange(
                        (rows.TransposeAndMultiply(rows) - Dense.Build.DenseIdentity(n)).InfinityNorm(),
                        0,
                        1e-12
                    );
                    Assert.InRange(
                        (
                            rows.TransposeThisAndMultiply(Dense.Build.DenseOfDiagonalArray(values) * rows)
                            - matrix.ToDense()
                        ).InfinityNorm(),
                        0,
                        1e-11
                    );
                },
                seed: "0000000000a1",
                threads: 1
            );

    [Fact]
    public void ABandedCovarianceKeepsASparsePrecision()
    {
        Matrix covariance = Matrix.FromEntries(
            3000,
            3000,
            Enumerable
                .Range(0, 3000)
                .SelectMany(i => new[] { (i, i, 1), (i, (i + 1) % 3000, 0.3), ((i + 1) % 3000, i, 0.3) })
        );
        Assert.InRange(Noise.FromCovariance(covariance).Precision.EntryCount, 3000, 3000 * 80);
    }

    [Fact]
    public void AsymmetryIsAcceptedOnlyAtRoundingLevel()
    {
        Assert.Equal(
            0.5,
            Gaussians.Symmetric(Matrix.Dense(2, 2, (i, j) => i == j ? 1 : 0.5 + (i * 1e-12)))[0, 1],
            1e-11
        );
        Assert.Contains(
            "not symmetric",
            Assert
                .Throws<ArgumentException>(() =>
                    Gaussians.Symmetric(Matrix.Dense(2, 2, (i, j) => i == j ? 1 : 0.5 + (i * 0.01)))
                )
                .Message
        );
    }
}
