using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Filters.DivideAndConquer;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>Nodes and blocks that are alike share their numbers, which must change no result.</summary>
public class SharingTests
{
    private const int D = 403;

    [Fact]
    public void ASharedProxyIsTheOneThatItsNodeWouldWorkOut()
    {
        StateSpaceModel model = BuiltInModels.Chain(D);
        Tree tree = model.BuildTree(4);
        Dictionary<Node, Proxy> proxies = Proxies.Walk(tree, model.Noise, _ => true).ToDictionary();
        Assert.InRange(proxies.Values.Distinct().Count(), 1, tree.Nodes.Count / 2);
        foreach (Node node in tree.Nodes.Where(node => !node.IsLeaf))
        {
            var own = new Proxy(proxies[node].Precision, node.Left.Size);
            Assert.True(own.Left.HasEntriesOf(proxies[node.Left].Precision));
            Assert.True(own.Right.HasEntriesOf(proxies[node.Right].Precision));
        }
    }

    [Fact]
    public void BlocksWithOtherReadingsDoNotShareABasis()
    {
        StateSpaceModel chain = BuiltInModels.Chain(D);
        double[] variances = [.. Enumerable.Range(0, D).Select(j => j % 37 < 9 ? 4 : 0.25)];
        var model = new StateSpaceModel(
            new double[D],
            chain.InitialNoise,
            chain.Dynamics,
            chain.Noise,
            Observation.Gaussian(Noise.FromCovariance(Matrix.Diagonal(variances)))
        );
        double[][] data = Fixtures.Data(model, 6);
        for (int t = 0; t < data.Length; t++)
            Array.Fill(data[t], double.NaN, 50 * t, 30);

        // A thousand exact draws would err by 0.001.
        Track found = Fixtures.Run("dac-local", model, data, new FilterOptions { Correction = false });
        Assert.InRange(found.RelativeMse(Fixtures.Run("exact", model, data)), 0, 0.001);
    }
}
