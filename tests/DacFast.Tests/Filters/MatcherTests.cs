using DacFast.Filters.DivideAndConquer;
using DacFast.Kernels;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

public class MatcherTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    [InlineData(9)]
    public void TheRuleStopsAtTheFirstThetaThatMeetsTheTargetWhateverTheBatch(int batch)
    {
        const int N = 100;
        double[] noise = Fixtures.Normals(N * N, 1);
        Matcher matcher = Match(N, new(1, 10, N), batch, (left, place) => noise[(left * N) + place], 1);
        double Ess(int theta)
        {
            double[] weights =
            [
                .. from s in Enumerable.Range(0, theta)
                from n in Enumerable.Range(0, N)
                select Math.Exp(noise[(n * N) + ((n + s) % N)]),
            ];
            return Math.Pow(weights.Sum(), 2) / weights.Sum(w => w * w);
        }

        Assert.Equal(Enumerable.Range(1, 10).First(theta => Ess(theta) >= N), matcher.Theta);
        Assert.Equal(Ess(matcher.Theta), matcher.Total.Ess, 1e-6);
    }

    [Theory]
    [InlineData(23, ResamplingScheme.Stratified)]
    [InlineData(23, ResamplingScheme.Residual)]
    [InlineData(1500, ResamplingScheme.Stratified)]
    public void PairsAreDrawnByTheirWeightsEvenWhenNotAllAreHeld(int n, ResamplingScheme scheme)
    {
        double LogWeight(int left, int place) =>
            (left + place) % 3 == 0 ? double.NegativeInfinity : 3.0 * place / n * left / n;
        double Statistic(int left, int place) => (double)((place - left + n) % n) / n * place / n;
        (double Weight, double Value)[] all =
        [
            .. from a in Enumerable.Range(0, n)
            from b in Enumerable.Range(0, n)
            select (Math.Exp(LogWeight(a, b)), Statistic(a, b)),
        ];
        Fixtures.AssertMean(
            all.Sum(pair => pair.Weight * pair.Value) / all.Sum(pair => pair.Weight),
            Enumerable
                .Range(0, n > 100 ? 12 : 2000)
                .Select(seed =>
                {
                    Matcher matcher = Match(n, new(n, n, n), 1, LogWeight, (ulong)seed, scheme);
                    Assert.Equal(n < 100, matcher.HoldsAll);
                    Assert.Equal(matcher.Left.Zip(matcher.RightPlace, LogWeight), matcher.ChosenLogs.ToArray());
                    Assert.DoesNotContain(double.NegativeInfinity, matcher.ChosenLogs.ToArray());
                    return matcher.Left.Zip(matcher.RightPlace, Statistic).Average();
                })
        );
    }

    private static Matcher Match(
        int n,
        MatchRule rule,
        int batch,
        Func<int, int, double> logWeight,
        ulong seed,
        ResamplingScheme scheme = default
    )
    {
        var matcher = new Matcher(n, rule, scheme);
        var random = new RandomSource(seed);
        matcher.Weigh(new Formula(n, logWeight), batch, ref random);
        matcher.Draw(ref random, keepLogs: true);
        return matcher;
    }

    private sealed record Formula(int N, Func<int, int, double> LogWeight) : IPairWeights
    {
        public void Weigh(int first, int count, Tile target)
        {
            for (int k = 0; k < count * N; k++)
                target.Values(k / N)[k % N] = LogWeight(k % N, ((k % N) + first + (k / N)) % N);
        }
    }
}
