using CsCheck;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Sampling;

public class ResamplingTests
{
    public static TheoryData<ResamplingScheme> Schemes => [.. Enum.GetValues<ResamplingScheme>()];

    [Theory]
    [InlineData(0.0, 1.0)]
    [InlineData(0.9999999999999999, 1.0)]
    [InlineData(0.0, 0.9999999)]
    [InlineData(0.9999999999999999, 0.9999999)]
    [InlineData(0.9999999999999999, 1.0000000001)]
    public void EdgeDrawsNeverPickAZeroWeight(double draw, double actualSum)
    {
        foreach (int count in new[] { 5, 16, 21 })
        {
            // Zero weights come first and last, and the weights are said to sum to one.
            double[] weights =
            [
                .. Enumerable.Range(0, count).Select(n => n == 0 || n >= count - 2 ? 0 : actualSum / (count - 3)),
            ];
            int[] indices = new int[count];
            new Resampler(ResamplingScheme.Stratified, count).InStrata(
                weights,
                1,
                [.. Enumerable.Repeat(draw, count)],
                indices
            );
            Assert.Equal((1, count - 3), (indices[0], indices[^1]));
            Assert.Equal(indices.Order(), indices);
        }
    }

    [Fact]
    public void StrataMatchAPlainSearch() =>
        Gen.Select(Gen.Int[2, 90], Gen.ULong[0, 9999])
            .Sample(
                (count, seed) =>
                {
                    double[] weights =
                    [
                        .. Fixtures.Normals(count, seed).Select((x, n) => n > 0 && x < -0.5 ? 0 : Math.Exp(2 * x)),
                    ];
                    double[] offsets = new double[count];
                    double[] depths = new double[count];
                    new RandomSource(seed).FillUniform(offsets);
                    int[] indices = new int[count];
                    new Resampler(ResamplingScheme.Stratified, count).InStrata(
                        weights,
                        weights.Sum(),
                        offsets,
                        indices,
                        depths
                    );
                    for (int k = 0; k < count; k++)
                    {
                        double point = (k + offsets[k]) / count * weights.Sum();
                        int item = 0;
                        for (; weights[item] <= point; item++)
                            point -= weights[item];
                        Assert.Equal(item, indices[k]);
                        Assert.Equal(point, depths[k], 1e-7 * weights.Sum());
                    }
                },
                seed: "0000000000a1",
                iter: 300,
                threads: 1
            );

    [Theory]
    [MemberData(nameof(Schemes))]
    public void EverySchemeIsUnbiased(ResamplingScheme scheme)
    {
        double[] weights = [0, 3, 0.2, 1, 0, 5.5, 0.3, 0];
        var resampler = new Resampler(scheme, weights.Length);
        var random = new RandomSource(1);
        int[][] draws = [.. Enumerable.Range(0, 20_000).Select(_ => new int[weights.Length])];
        foreach (int[] draw in draws)
            resampler.Resample(weights, 10, ref random, draw);
        for (int item = 0; item < weights.Length; item++)
            Fixtures.AssertMean(0.8 * weights[item], draws.Select(draw => (double)draw.Count(index => index == item)));
    }

    [Fact]
    public void LogWeightsMatchPlainSumsAtEveryLength()
    {
        for (int length = 1; length <= 40; length++)
        {
            double[] logs =
            [
                .. Fixtures
                    .Normals(length, 1)
                    .Select(
                        (x, n) =>
                            n % 7 == 3 ? double.NaN
                            : n % 7 == 5 ? double.NegativeInfinity
                            : (3 * x) - 5000
                    ),
            ];
            double[] weights = new double[length];
            double[] plain = [.. logs.Select(x => double.IsNaN(x) ? 0 : Math.Exp(x + 5000))];
            LogWeights sums = LogWeights.Exponentiate(logs, weights);
            Assert.Equal(Math.Log(plain.Average()) - 5000, sums.LogMean, 1e-8);
            Assert.Equal(Math.Pow(plain.Sum(), 2) / plain.Sum(w => w * w), sums.Ess, 1e-7);
            Assert.Equal(
                sums.Ess,
                LogWeights
                    .Exponentiate(logs.AsSpan(0, length / 2), weights)
                    .Union(LogWeights.Exponentiate(logs.AsSpan(length / 2), weights))
                    .Ess,
                1e-7
            );
        }
    }
}
