using CsCheck;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Tests.Support;

namespace DacFast.Tests.Kernels;

public class ProductTests
{
    [Fact]
    public void DenseProductsMatchPlainLoops() =>
        Gen.Select(Gen.Int[1, 11], Gen.Int[0, 11], Gen.Int[1, 150], Gen.Bool, Gen.Bool)
            .Sample(
                (rows, inner, particles, add, biased) =>
                {
                    Rows source = Fixtures.RandomRows(12, particles, 1);
                    Rows target = Fixtures.RandomRows(rows, particles, 2);
                    Rows before = Fixtures.RandomRows(rows, particles, 2);
                    double[] matrix = Fixtures.Normals(rows * inner, 3);
                    double[] bias = biased ? Fixtures.Normals(rows, 4) : [];
                    int[] columns = [.. Enumerable.Range(0, inner).Select(k => 5 * k % 12)];
                    Products.Dense(matrix, rows, columns, source.All, bias, add, target.All);
                    for (int i = 0; i < rows; i++)
                    {
                        for (int n = 0; n < particles; n++)
                        {
                            Assert.Equal(
                                (add ? before[i][n] : 0)
                                    + (biased ? bias[i] : 0)
                                    + columns.Select((c, k) => matrix[(i * inner) + k] * source[c][n]).Sum(),
                                target[i][n],
                                1e-12
                            );
                        }
                    }
                },
                seed: "0000000000a1",
                iter: 200,
                threads: 1
            );

    [Fact]
    public void ARowDoesNotDependOnTheBlockItIsComputedIn()
    {
        Rows source = Fixtures.RandomRows(7, 40, 1);
        Rows whole = new(8, 40);
        Rows alone = new(1, 40);
        Matrix matrix = Matrix.Dense(8, 7, (i, j) => Math.Sin((7 * i) + j + 1));
        matrix.Apply(source.All, whole.All);
        for (int i = 0; i < 8; i++)
        {
            matrix.ApplyRow(i, source.All, 0, alone.All[0]);
            Assert.Equal(whole[i].ToArray(), alone[0].ToArray());
        }
    }

    [Fact]
    public void ReductionsAndGathersMatchPlainLoopsAtEveryLength()
    {
        for (int length = 1; length <= 70; length++)
        {
            double[] a = [.. Fixtures.Normals(length, 1).Select(x => x + 1e7)];
            double[] b = Fixtures.Normals(length, 2);
            double[] weights = [.. b.Select(x => x * x / b.Sum(y => y * y))];
            double[] gathered = new double[length];
            Assert.Equal(a.Zip(b, (x, y) => x * y).Sum(), Simd.Dot(a, b), 1e-5);
            foreach (double[] w in new[] { weights, [] })
            {
                double Weight(int n) => w.Length == 0 ? 1.0 / length : w[n];
                double mean = a.Select((x, n) => Weight(n) * (x - 1e7)).Sum();
                Assert.Equal(mean + 1e7, Simd.Moments(a, w).Mean, 1e-7);
                Assert.Equal(
                    a.Select((x, n) => Weight(n) * Math.Pow(x - 1e7 - mean, 2)).Sum(),
                    Simd.Moments(a, w).Variance,
                    1e-9
                );
            }

            int[] indices = [.. Enumerable.Range(0, length).Select(n => n * n % length)];
            Simd.Gather<double>(b, indices, gathered);
            Assert.Equal(indices.Select(n => b[n]), gathered);
        }
    }

    [Fact]
    public void GathersAndProductsOfNamedRowsMatchPlainLoops()
    {
        for (int size = 1; size <= 19; size++)
        {
            int length = 7 * size;
            Rows source = Fixtures.RandomRows(size, length, 1);
            Rows gathered = new(size, length);
            Rows scattered = new(size, length);
            int[] rows = [.. Enumerable.Range(0, size).Reverse()];
            int[] indices = [.. Enumerable.Range(0, length).Select(n => n * n % length)];
            double[] matrix = Fixtures.Normals(size * size, 2);
            Gathering.Rows(source.All, rows, size, indices, gathered.All);
            Products.Scatter(matrix, source.All, rows, scattered.All);
            for (int k = 0; k < size; k++)
            {
                Assert.Equal(indices.Select(n => source[rows[k]][n]), gathered[k].ToArray());
                for (int n = 0; n < length; n++)
                    Assert.Equal(rows.Sum(j => matrix[(k * size) + j] * source[j][n]), scattered[rows[k]][n], 1e-12);
            }
        }
    }

    [Fact]
    public void WholeNumbersAreTakenWhereATestIsNegative()
    {
        Rows test = Fixtures.RandomRows(1, 48, 1);
        int[] target = new int[48];
        Simd.TakeWhereNegative(test.All[0], Indices.Range(1, 48), target);
        Assert.Equal(test[0].ToArray().Select((value, n) => value < 0 ? n + 1 : 0), target);
    }

    [Fact]
    public void TheVectorLogarithmMatchesTheLibrarys()
    {
        foreach (
            double x in Fixtures
                .Normals(2000, 1)
                .Select(z => Math.Exp(100 * z))
                .Concat([1, 0.999999, 1.000001, Math.Sqrt(2), Math.Sqrt(0.5), 1e-300])
        )
        {
            Assert.Equal(Math.Log(x), Simd.Log(new(x))[0], 1e-13 * (1 + Math.Abs(Math.Log(x))));
        }
    }
}
