using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>Works out the proxies of a tree. Nodes that are alike, as in a uniform field, share one.</summary>
internal static class Proxies
{
    /// <summary>How many proxies are remembered at each depth.</summary>
    private const int Remembered = 8;

    /// <summary>Lists the wanted nodes, parents first.</summary>
    public static IEnumerable<(Node Node, Proxy Proxy)> Walk(Tree tree, Noise noise, Func<Node, bool> wanted)
    {
        List<Proxy>[] recent = [.. tree.Depths.Select(_ => new List<Proxy>())];
        var pending = new Stack<(Node, Matrix)>([
            (tree.Root, noise.Precision.Select(tree.Order, tree.Order.Length, i => tree.Positions[i])),
        ]);
        while (pending.TryPop(out (Node Node, Matrix Precision) next))
        {
            (Node node, Matrix precision) = next;
            if (!wanted(node))
                continue;
            Proxy proxy = Recall(recent[node.Depth], precision, node.IsLeaf ? 0 : node.Left.Size);
            yield return (node, proxy);
            if (node.IsLeaf)
                continue;
            pending.Push((node.Right, proxy.Right!));
            pending.Push((node.Left, proxy.Left!));
        }
    }

    private static Proxy Recall(List<Proxy> recent, Matrix precision, int leftSize)
    {
        foreach (Proxy known in recent)
        {
            if ((known.Left?.RowCount ?? 0) == leftSize && known.Precision.HasEntriesOf(precision))
                return known;
        }

        if (recent.Count == Remembered)
            recent.RemoveAt(0);
        recent.Add(new Proxy(precision, leftSize));
        return recent[^1];
    }
}
