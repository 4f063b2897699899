namespace DacFast.Models;

/// <summary>
/// Finds a site's nearest others, by a tree over the sites. It takes no account of an axis that wraps round.
/// </summary>
internal sealed class NearestSites
{
    private readonly Sites sites;
    private readonly Tree tree;

    /// <summary>By node and axis, the range of its sites.</summary>
    private readonly (double Low, double High)[][] boxes;

    /// <summary>The nearest so far, with the farthest of them on top.</summary>
    private readonly PriorityQueue<int, double> found = new();

    public NearestSites(Sites sites, Tree tree)
    {
        this.sites = sites;
        this.tree = tree;
        (double, double)[] Box(int[] members) =>
            [.. sites.Axes.Select(axis => (members.Min(i => axis[i]), members.Max(i => axis[i])))];
        boxes = [.. tree.Nodes.Select(node => Box(tree.Components(node)))];
    }

    /// <summary>From the nearest on.</summary>
    /// <param name="turns">If given, only sites whose turn is before this one's count.</param>
    public int[] Of(int site, int count, int[]? turns = null)
    {
        if (count > 0)
            Search(tree.Root, site, count, turns);
        int[] nearest = new int[found.Count];
        for (int k = nearest.Length - 1; k >= 0; k--)
            nearest[k] = found.Dequeue();
        return nearest;
    }

    private void Search(Node node, int site, int count, int[]? turns)
    {
        if (found.Count == count && found.TryPeek(out _, out double farthest) && Gap(node, site) >= -farthest)
            return;
        if (!node.IsLeaf)
        {
            bool leftFirst = Gap(node.Left, site) <= Gap(node.Right, site);
            Search(leftFirst ? node.Left : node.Right, site, count, turns);
            Search(leftFirst ? node.Right : node.Left, site, count, turns);
            return;
        }

        foreach (int other in tree.Order.AsSpan(node.Start, node.Size))
        {
            if (turns is null ? other != site : turns[other] < turns[site])
                found.Enqueue(other, -sites.Distance(site, other));
            if (found.Count > count)
                found.Dequeue();
        }
    }

    private double Gap(Node node, int site)
    {
        double squares = 0;
        for (int a = 0; a < sites.Axes.Length; a++)
        {
            double position = sites.Axes[a][site];
            double gap = position - Math.Clamp(position, boxes[node.Id][a].Low, boxes[node.Id][a].High);
            squares += gap * gap;
        }

        return Math.Sqrt(squares);
    }
}
