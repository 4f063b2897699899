using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Filters.DivideAndConquer;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>
/// Each move starts from exact draws of its target, got by rejection from the prior, and must leave every statistic's
/// mean where it was while really moving the particles.
/// </summary>
public class MoveTests
{
    private const int D = 3;
    private const int N = 512;
    private const int Batches = 40;

    [Theory]
    [InlineData("gaussian", 1)]
    [InlineData("correlated", 2)]
    [InlineData("joint-t", 1)]
    [InlineData("joint-t", 3)]
    [InlineData("independent-t", 2)]
    [InlineData("poisson", 1)]
    [InlineData("volatility", 2)]
    public void TheRootMovesLeaveTheirTargetInvariant(string family, int block)
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings(family, D));
        var options = new FilterOptions
        {
            Particles = N,
            Threads = 1,
            Moves = 5,
        };
        var readings = new Readings(model);
        var forecast = new TransitionMeans(model, readings, N, 1);
        readings.Set([2, 0, 1]);
        Rows previous = Fixtures.RandomRows(D, N, 1);
        forecast.Predict(1, previous);
        forecast.FitSurrogate(1);
        Tree tree = model.BuildTree(block);
        var cloud = new Cloud(new(D, N), new(D, N), forecast.Means);
        int[][] origins = [.. tree.Nodes.Select(_ => new int[N])];
        var moves = new RootMoves(
            tree,
            new(tree, Execution.Communicator.Single),
            model.Noise,
            forecast.Surrogate,
            cloud,
            origins,
            options
        );
        var all = new ReadingSet(readings, Indices.Range(0, D));
        Rows statistic = new(1, N);
        Rows scratch = new(all.ScratchRows, Tile.Full);

        var changes = new List<double[]>();
        for (int batch = 0; batch < Batches; batch++)
        {
            DrawExactly(model, tree, forecast, all, cloud, origins, new((ulong)batch));
            double[] before = Statistics(cloud);
            double[] values = cloud.States[0].ToArray();
            all.Evaluate(cloud.States, scratch, statistic.All[0]);
            moves.Run(statistic[0], offers: true, new((ulong)(1000 + batch)));
            forecast.Predict(1, previous);
            foreach (Node leaf in tree.Leaves)
            {
                foreach (int i in tree.Components(leaf))
                {
                    for (int n = 0; n < N; n++)
                        cloud.Residuals[i][n] = cloud.States[i][n] - cloud.Means[i][origins[leaf.Id][n]];
                }
            }

            changes.Add([.. Statistics(cloud).Zip(before, (a, b) => a - b)]);
            Assert.InRange(values.Intersect(cloud.States[0].ToArray()).Count(), 0, N / 10);
        }

        for (int k = 0; k < changes[0].Length; k++)
            Fixtures.AssertMean(0, changes.Select(change => change[k]));
    }

    [Theory]
    [InlineData(10, 64, 90)]
    [InlineData(3, 1, 0.2)]
    [InlineData(0.5, 1, 4)]
    public void TheScaleReflectionLeavesTheGammaLawInvariant(double nu, int seen, double statistic)
    {
        var random = new RandomSource(1);
        (double Before, double After)[] pairs = new (double, double)[100_000];
        foreach (ref (double Before, double After) pair in pairs.AsSpan())
        {
            pair.Before = ScaleMove.Draw(nu, seen, statistic, ref random);
            pair.After = ScaleMove.Reflect(nu, seen, statistic, pair.Before, ref random);
        }

        double shape = (nu + seen) / 2;
        double rate = (nu + statistic) / 2;
        Fixtures.AssertMean(shape / rate, pairs.Select(pair => pair.After));
        Fixtures.AssertMean(
            MathNet.Numerics.SpecialFunctions.DiGamma(shape) - Math.Log(rate),
            pairs.Select(pair => Math.Log(pair.After))
        );
        Assert.InRange(
            MathNet.Numerics.Statistics.Correlation.Pearson(
                pairs.Select(pair => pair.Before),
                pairs.Select(pair => pair.After)
            ),
            -1,
            seen > 10 ? -0.9 : 0.02
        );
    }

    /// <summary>
    /// With one observation the paper's target is exact, so any number of moves or tempering stages must still give
    /// Kalman's law.
    /// </summary>
    [Theory]
    [InlineData(20, false)]
    [InlineData(0, true)]
    public void ThePapersMovesAndTemperingKeepTheTarget(int moves, bool temper)
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings("correlated", D), correlation: 0.9);
        double[][] data = Fixtures.Data(model, 2);
        double[] exact = Fixtures.Run("exact", model, data).Numbers;
        double[][] runs =
        [
            .. Enumerable
                .Range(0, 40)
                .Select(seed =>
                    Fixtures
                        .Run(
                            "dac-adaptive",
                            model,
                            data,
                            new()
                            {
                                Seed = (ulong)seed,
                                Moves = moves,
                                Temper = temper,
                                Permutations = 1,
                                Threads = 1,
                            }
                        )
                        .Numbers
                ),
        ];
        for (int k = 0; k < exact.Length; k++)
            Fixtures.AssertMean(exact[k], runs.Select(run => run[k]), slack: 0.002);
    }

    [Fact]
    public void TemperingLowersTheErrorWhenComponentsAreStronglyCoupled()
    {
        Noise coupled = Noise.FromCovariance(Fixtures.Exchangeable(4, 1, 0.999));
        var model = new StateSpaceModel(
            new double[4],
            coupled,
            Dynamics.Linear(Matrix.Scalar(4, 0.5)),
            coupled,
            Observation.Gaussian(Noise.Scalar(4, 0.02))
        );
        double[][] data = Fixtures.Data(model, 6);
        Track exact = Fixtures.Run("exact", model, data);
        double Error(bool temper) =>
            Enumerable
                .Range(0, 12)
                .Average(seed =>
                    Fixtures
                        .Run(
                            "dac-adaptive",
                            model,
                            data,
                            new()
                            {
                                Particles = 100,
                                Seed = (ulong)seed,
                                Temper = temper,
                                Threads = 1,
                            }
                        )
                        .RelativeMse(exact)
                );
        Assert.InRange(Error(temper: true) / Error(temper: false), 0, 0.5);
    }

    private static double[] Statistics(Cloud cloud)
    {
        double[][] rows =
        [
            .. Enumerable
                .Range(0, D)
                .SelectMany(i => new[] { cloud.States[i].ToArray(), cloud.Residuals[i].ToArray() }),
        ];
        return
        [
            .. rows.Select(row => row.Average()),
            .. rows.SelectMany((a, k) => rows.Take(k + 1).Select(b => Simd.Dot(a, b) / N)),
        ];
    }

    private static void DrawExactly(
        StateSpaceModel model,
        Tree tree,
        TransitionMeans forecast,
        ReadingSet all,
        Cloud cloud,
        int[][] origins,
        RandomSource random
    )
    {
        Rows z = new(D, Tile.Full);
        Rows e = new(D, Tile.Full);
        Rows scratch = new(all.ScratchRows + 1, Tile.Full);
        Rows logs = new(1, Tile.Full);
        int[,] picks = new int[tree.Nodes.Count, Tile.Full];

        // The largest values of the three readings' log densities, without their constants, for the readings 2, 0 and
        // 1.
        double top = model.Observation.Family switch
        {
            PoissonFamily => (2 * Math.Log(2)) - 3,
            VolatilityFamily => 2.5,
            _ => 0,
        };
        for (int n = 0; n < N; )
        {
            model.Noise.Sample(e.All, ref random);
            foreach (Node leaf in tree.Leaves)
            {
                for (int k = 0; k < Tile.Full; k++)
                {
                    int pick = picks[leaf.Id, k] = random.NextIndex(N);
                    foreach (int i in tree.Components(leaf))
                        z[i][k] = forecast.Means[i][pick] + e[i][k];
                }
            }

            logs[0].Clear();
            all.AddLogDensity(z.All, scratch.All, logs.All[0]);
            for (int k = 0; k < Tile.Full && n < N; k++)
            {
                Assert.True(logs[0][k] <= top + 1e-9);
                if (Math.Log(random.NextUniform()) > logs[0][k] - top)
                    continue;
                for (int i = 0; i < D; i++)
                {
                    cloud.States[i][n] = z[i][k];
                    cloud.Residuals[i][n] = e[i][k];
                }

                foreach (Node leaf in tree.Leaves)
                    origins[leaf.Id][n] = picks[leaf.Id, k];
                n++;
            }
        }
    }
}
