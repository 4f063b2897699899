using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>Sites in an order from coarse to fine, each with its nearest predecessors.</summary>
internal sealed class SiteOrder
{
    private const int NeighbourCount = 30;

    public SiteOrder(Sites sites)
    {
        int d = sites.Axes[0].Length;
        var tree = new Tree(d, 8, roughly: false, sites.Arrange);

        // With the bits of its place in the tree reversed, each prefix of the order is spread over all of the tree.
        Order = [.. tree.Order.OrderBy(i => Reversed(tree.Positions[i]))];
        int[] turns = Indices.Inverse(Order);
        var finder = new NearestSites(sites, tree);
        Neighbours = [.. Enumerable.Range(0, d).Select(i => finder.Of(i, Math.Min(turns[i], NeighbourCount), turns))];
    }

    public int[] Order { get; }

    public int[][] Neighbours { get; }

    private static uint Reversed(int place)
    {
        uint reversed = 0;
        for (int bit = 0; bit < 32; bit++)
            reversed = (reversed << 1) | (((uint)place >> bit) & 1);
        return reversed;
    }
}

/// <summary>A covariance over many sites, as a function of two of them.</summary>
internal sealed record SiteKernel(SiteOrder Sites, Func<int, int, double> Covariance);
