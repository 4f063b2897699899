using DacFast.Algebra;
using DacFast.Filters.Sums;
using DacFast.Kernels;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Kernels;

/// <summary>The series and the tables against their plain twin.</summary>
public class MixtureSumTests
{
    [Theory]
    [InlineData(2, 1000, 0.2, 9, typeof(SeriesSums))]
    [InlineData(2, 4001, 0.7, 3, typeof(SeriesSums))]
    [InlineData(2, 33, 3, 33, typeof(TableSums))]
    [InlineData(3, 2, 0.3, 2, typeof(TableSums))]
    [InlineData(4, 203, 0.3, 1, typeof(TableSums))]
    [InlineData(5, 130, 0.3, 7, typeof(TableSums))]
    [InlineData(9, 1100, 0.5, 12, typeof(TableSums))]
    [InlineData(40, 150, 4, 5, typeof(TableSums))]
    [InlineData(40, 150, 4, 45, typeof(TableSums))]
    [InlineData(4, 50, 300, 3, typeof(PlainSums))]
    public void PairSumsMatchThePlainTwin(int size, int particles, double spread, int shifts, Type expected)
    {
        PastMixture mixture = MixtureOf(size, particles, spread);
        int[] order = new int[particles];
        new RandomSource(5).FillPermutation(order);
        int first = Math.Min(3, particles - shifts);
        Rows fast = new(shifts, particles);
        Rows split = new(shifts, particles);
        Rows plain = new(shifts, particles);
        IMixtureSums sums = new MixtureSums(size, particles, new(size, particles, first + shifts, shifts, 3)).Prepare(
            mixture,
            size / 2
        );
        sums.Pairs(order, first, shifts, fast.All, 1);
        sums.Pairs(order, first, shifts, split.All, 3);
        new PlainSums(size, particles).Prepare(mixture, size / 2).Pairs(order, first, shifts, plain.All, 1);

        Assert.IsType(expected, sums);
        for (int k = 0; k < shifts; k++)
        {
            Assert.Equal(fast[k].ToArray(), split[k].ToArray());
            for (int n = 0; n < particles; n++)
                Assert.Equal(
                    plain[k][n],
                    fast[k][n],
                    expected == typeof(SeriesSums) ? SeriesSums.Tolerance : 2e-5 + (1e-6 * size * spread * spread)
                );
        }
    }

    [Theory]
    [InlineData(1, 500, 0.3)]
    [InlineData(1, 500, 1.2)]
    [InlineData(1, 7, 1)]
    [InlineData(2, 500, 0.3)]
    [InlineData(20, 77, 1)]
    public void PointSumsAndAncestorsMatchThePlainTwin(int size, int particles, double spread)
    {
        PastMixture mixture = MixtureOf(size, particles, spread);
        var sums = new MixtureSums(size, particles, new(size, particles, 1, 1, 1));
        Rows fast = new(1, particles);
        Rows plain = new(1, particles);
        double[] uniforms = new double[particles];
        int[] drawn = new int[particles];
        int[] expected = new int[particles];
        new RandomSource(1).FillUniform(uniforms);
        new PlainSums(size, particles).Prepare(mixture, size).Points(plain.All, 1, uniforms, expected);

        sums.Prepare(mixture, size).Points(fast.All, 1);
        for (int n = 0; n < particles; n++)
            Assert.Equal(plain[0][n], fast[0][n], 3e-5);
        sums.Prepare(mixture, size, ancestors: true).Points(fast.All, 1, uniforms, drawn);
        Assert.InRange(drawn.Where((ancestor, n) => ancestor != expected[n]).Count(), 0, 2);
    }

    private static PastMixture MixtureOf(int size, int particles, double spread)
    {
        Rows means = Fixtures.RandomRows(size, particles, 1, spread);
        Rows points = Fixtures.RandomRows(size, particles, 2);
        for (int i = 0; i < size; i++)
        {
            Simd.Affine(means.All[i], 1, -Simd.Moments(means[i]).Mean, means.All[i]);
            Simd.AddScaled(points.All[i], 1, means.All[i], points.All[i]);
        }

        return new(Indices.Range(0, size), Matrix.Dense(size, size, (i, j) => i == j ? 1
                : Math.Abs(i - j) == 1 ? -0.3
                : 0), 0, means, points);
    }
}
