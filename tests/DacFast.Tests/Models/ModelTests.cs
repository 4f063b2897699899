using CsCheck;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using DacFast.Tests.Support;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace DacFast.Tests.Models;

public class ModelTests
{
    [Fact]
    public void TheChainsMeanFollowsItsRecursionAcrossSegments()
    {
        Rows previous = Fixtures.RandomRows(700, 3, 1);
        Rows next = Advance(BuiltInModels.Chain(700, tau: 1, lambda: 3), previous, 333);
        double mean = 0;
        for (int i = 0; i < 700; i++)
            Assert.Equal(
                mean = i == 0 ? 0.5 * previous[0][2] : ((0.5 * previous[i][2]) + (3 * mean)) / 4,
                next[i][2],
                1e-14
            );
    }

    [Theory]
    [InlineData(4)]
    [InlineData(300)]
    public void Lorenz96MatchesItsPlainTwin(int d)
    {
        StateSpaceModel model = BuiltInModels.Lorenz96(d);
        Rows previous = Fixtures.RandomRows(d, 19, 1, 4);
        Rows next = Advance(model, previous, d / 3);
        double[] plain = ((Lorenz96Dynamics)model.Dynamics).PlainStep([
            .. Enumerable.Range(0, d).Select(i => previous[i][18]),
        ]);
        for (int i = 0; i < d; i++)
            Assert.Equal(plain[i], next[i][18], 1e-12);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(6)]
    [InlineData(101)]
    public void TheRingsCovarianceIsTheSquareOfItsKernel(int d)
    {
        Dense root = Dense.Build.Dense(d, d, (i, j) => Math.Pow(0.4, Math.Min(Math.Abs(i - j), d - Math.Abs(i - j))));
        Assert.InRange((BuiltInModels.Ring(d).Noise.Covariance.ToDense() - (root * root)).InfinityNorm(), 0, 1e-11);
    }

    [Fact]
    public void TheLatticesPrecisionReachesItsRadius()
    {
        Matrix precision = BuiltInModels.Lattice(3, 4, tau: -0.2, radius: 2).Observation.Noise.Precision;
        Assert.Equal(
            [1, -0.2, 0.04, 0, -0.2, 0.04, 0, 0, 0.04, 0, 0, 0],
            Enumerable.Range(0, 12).Select(j => Math.Round(precision[0, j], 12))
        );
    }

    [Fact]
    public void ALatticesNodesAreRectanglesThatCoverIt() =>
        Gen.Select(Gen.Int[1, 13], Gen.Int[1, 13], Gen.Int[1, 9])
            .Sample(
                (rows, columns, block) =>
                {
                    Tree tree = BuiltInModels.Lattice(rows, columns).BuildTree(block);
                    Assert.Equal(Enumerable.Range(0, rows * columns), tree.Leaves.SelectMany(tree.Components).Order());
                    Assert.All(tree.Leaves, leaf => Assert.InRange(leaf.Size, 1, block));
                    Assert.All(tree.Nodes.Select(tree.Components), sites =>
                        Assert.Equal(
                            sites.Length,
                            sites.DistinctBy(i => i / columns).Count() * sites.DistinctBy(i => i % columns).Count()
                        )
                    );
                },
                seed: "0000000000a1",
                threads: 1
            );

    [Fact]
    public void WithoutSitesTheTreeFindsNeighboursInAnyColumnOrder()
    {
        int[] place = new int[32];
        new RandomSource(4).FillPermutation(place);
        Noise noise = Noise.FromCovariance(
            Matrix.Dense(32, 32, (i, j) => Math.Pow(0.7, Math.Abs(place[i] - place[j])))
        );
        Tree tree = new StateSpaceModel(
            new double[32],
            noise,
            Dynamics.Linear(Matrix.Scalar(32, 1)),
            noise,
            Observation.Gaussian(Noise.Scalar(32, 1))
        ).BuildTree(4);
        Assert.All(tree.Nodes, node =>
            Assert.Equal(
                node.Size - 1,
                tree.Components(node).Max(i => place[i]) - tree.Components(node).Min(i => place[i])
            )
        );
    }

    [Theory]
    [InlineData("gaussian", 1, 2)]
    [InlineData("joint-t", 1, 2.5)]
    [InlineData("independent-t", 1, 2.5)]
    [InlineData("poisson", 1, Math.E)]
    [InlineData("poisson", 8, 2980.958)]
    [InlineData("volatility", 1, 2 * Math.E)]
    public void SimulatedReadingsHaveTheirFamilysMoments(string family, double state, double variance)
    {
        Noise still = Noise.Scalar(2, 0);
        Noise noise = Noise.Scalar(2, 2);
        Observation observation = family switch
        {
            "gaussian" => Observation.Gaussian(noise),
            "poisson" => Observation.Poisson(Matrix.Scalar(2, 1)),
            "volatility" => Observation.Volatility(noise),
            _ => Observation.StudentT(10, noise, family == "independent-t"),
        };
        double[] y =
        [
            .. Fixtures
                .Data(new([state, state], still, Dynamics.Linear(Matrix.Scalar(2, 1)), still, observation), 20_000)
                .Select(row => row[1]),
        ];
        double mean = family switch
        {
            "poisson" => Math.Exp(state),
            "volatility" => 0,
            _ => state,
        };
        Fixtures.AssertMean(mean, y);
        Fixtures.AssertMean(variance, y.Select(value => Math.Pow(value - mean, 2)));
    }

    /// <summary>Advances in two calls, as two ranks would.</summary>
    private static Rows Advance(StateSpaceModel model, Rows previous, int cut)
    {
        var next = new Rows(previous.Count, previous.Length);
        foreach ((int first, int end) in new[] { (cut, previous.Count), (0, cut) })
            model.Predict(1, first, end, previous.All, next.All, previous.Length, model.Dynamics.CreateScratch());
        return next;
    }
}
