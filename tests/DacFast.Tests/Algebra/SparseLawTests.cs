using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using DacFast.Tests.Support;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace DacFast.Tests.Algebra;

/// <summary>The sparse Gaussian law and its kernels, against dense algebra and plain loops.</summary>
public class SparseLawTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(23)]
    public void WithEveryCandidateTheLawIsTheDenseOneBeforeAndAfterConditioning(int d)
    {
        SparsePattern pattern = Pattern(Path(d), d);
        Dense covariance = RandomCovariance(d, 1);
        Dense information = RandomCovariance(d, 2);
        SparseGaussian prior = Fit(pattern, covariance);
        AssertCovariance(covariance, prior);

        double[] x = Fixtures.Normals(d, 3);
        Dense column = Dense.Build.DenseOfColumnArrays(x);
        Assert.Equal((column.Transpose() * covariance.Solve(column))[0, 0], prior.SquaredLength(x), 1e-8);

        var posterior = new SparseGaussian(pattern);
        double logRatio = posterior.Condition(prior, Slots(pattern, information));
        AssertCovariance((covariance.Inverse() + information).Inverse(), posterior);
        Assert.Equal(
            Math.Log((Dense.Build.DenseIdentity(d) + (covariance * information)).Determinant()),
            logRatio,
            1e-8
        );
    }

    [Fact]
    public void AFewNearCandidatesHoldAMarkovChain()
    {
        const int D = 700;
        Dense covariance = Dense.Build.Dense(D, D, (i, j) => Math.Pow(0.9, Math.Abs(i - j)));
        AssertCovariance(covariance, Fit(Pattern(Path(D), 6), covariance));
    }

    [Fact]
    public void DrawsHaveTheLawsCovariance()
    {
        const int D = 9;
        Dense covariance = RandomCovariance(D, 4);
        var noise = new Rows(D, D);
        for (int i = 0; i < D; i++)
            noise[i][i] = 1;
        Fit(Pattern(Path(D), D), covariance).Draw(noise.All);
        Dense root = Dense.Build.Dense(D, D, (i, j) => noise[i][j]);
        Assert.InRange(((root * root.Transpose()) - covariance).FrobeniusNorm(), 0, 1e-9);
    }

    [Fact]
    public void AColourRepeatsOnlyFarAwayAndCandidatesComeEarlier()
    {
        var layout = new CoarseToFine(Path(1000), Matrix.FromEntries(1000, 1000, []), Indices.Range(0, 1000), 16, 64);
        int[] ranks = Indices.Inverse(layout.Order);
        Assert.Equal(Indices.Range(0, 1000), layout.Order.Order());
        Assert.All(layout.Order, i => Assert.All(layout.Candidates[i], j => Assert.True(ranks[j] < ranks[i])));
        Assert.All(layout.Colours.Chunk(24), run => Assert.Equal(run.Length, run.Distinct().Count()));
    }

    [Fact]
    public void ManyPatchesShareFewPhases()
    {
        SparsePattern pattern = Pattern(Path(32_768), 8);

        // There are 255 patches in 8 scales, and along a path every other patch of a scale can run at once.
        Assert.InRange(pattern.Sweeps.PhaseCount, 8, 24);
    }

    [Fact]
    public void ColoursAreOrthonormal()
    {
        var noise = ProbingNoise.ForParticles(Indices.Range(0, 40), 80, new RandomSource(5));
        var rows = new Rows(40, 40);
        noise.Shuffle(new RandomSource(6));
        for (int i = 0; i < 40; i++)
            noise.Fill(i, 0, 1, rows.All[i]);
        Dense matrix = Dense.Build.Dense(40, 40, (i, n) => rows[i][n]);
        Assert.InRange(((matrix * matrix.Transpose() / 40) - Dense.Build.DenseIdentity(40)).FrobeniusNorm(), 0, 1e-9);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(37)]
    public void RowDotsMatchAPlainLoop(int length)
    {
        Rows rows = Fixtures.RandomRows(8, length, 7);
        int[] others = [7, 0, 3, 2, 5, 1, 6];
        double[] sums = [.. others.Select(_ => 1.0)];
        RowDots.Add(0.5, rows.All, 2, others, sums);
        foreach ((int k, int other) in others.Index())
            Assert.Equal(1 + (0.5 * Enumerable.Range(0, length).Sum(n => rows[2][n] * rows[other][n])), sums[k], 1e-12);
    }

    [Fact]
    public void NearestSitesMatchAFullSort()
    {
        StateSpaceModel model = Fixtures.BuiltIn("heat", 9, 13);
        var finder = new NearestSites(model.Sites, model.BuildTree(8));
        foreach (int i in Indices.Range(0, model.Dimension))
        {
            IEnumerable<double> all = Indices
                .Range(0, model.Dimension)
                .Where(j => j != i)
                .Select(j => model.Sites.Distance(i, j));
            Assert.Equal(all.Order().Take(7), finder.Of(i, 7).Select(j => model.Sites.Distance(i, j)));
        }
    }

    private static Matrix Path(int d) =>
        Dependence.BothWays(d, Enumerable.Range(1, d - 1).Select(i => (i - 1, i, 1.0)));

    private static SparsePattern Pattern(Matrix graph, int candidates)
    {
        int d = graph.RowCount;
        var layout = new CoarseToFine(graph, Matrix.FromEntries(d, d, []), Indices.Range(0, d), candidates, d);
        return new SparsePattern(layout.Ordering, Communicator.Single, 2);
    }

    private static Dense RandomCovariance(int d, ulong seed)
    {
        Dense root = Dense.Build.Dense(d, 2 * d, Fixtures.Normals(2 * d * d, seed));
        return root * root.Transpose() / d;
    }

    private static double[] Slots(SparsePattern pattern, Dense matrix) =>
        [.. Indices.Range(0, pattern.Size).SelectMany(i => pattern.Partners(i).ToArray().Select(j => matrix[i, j]))];

    private static SparseGaussian Fit(SparsePattern pattern, Dense covariance)
    {
        var law = new SparseGaussian(pattern);
        var regression = new GreedyRegression(pattern.MostCandidates);
        double[] slots = Slots(pattern, covariance);
        foreach (int i in pattern.Sweeps.Own)
            law.Regress(i, slots, 1e-20, regression);
        return law;
    }

    private static void AssertCovariance(Dense expected, SparseGaussian law)
    {
        double[] x = Fixtures.Normals(expected.RowCount, 9);
        Dense product = expected * Dense.Build.DenseOfColumnArrays(x);
        law.MultiplyByCovariance(x);
        Assert.InRange((product - Dense.Build.DenseOfColumnArrays(x)).FrobeniusNorm(), 0, 1e-8);
    }
}
