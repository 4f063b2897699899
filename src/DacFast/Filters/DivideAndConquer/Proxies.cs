using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The precision of each node's proxy f_u, with rows and columns in the tree's order. It is the marginal's where that
/// is cheap: across a short seam, or in a small or dense node. Elsewhere it is the node's part of its parent's
/// precision.
/// </summary>
internal static class Proxies
{
    private const int ShortSeam = 8;
    private const int SmallNode = 64;

    /// <summary>Lists the wanted nodes, parents first, each with its precision and its children's.</summary>
    public static IEnumerable<(Node Node, Matrix Precision, Matrix? Left, Matrix? Right)> Walk(
        Tree tree,
        Noise noise,
        Func<Node, bool> wanted
    )
    {
        var pending = new Stack<(Node, Matrix)>([
            (tree.Root, noise.Precision.Select(tree.Order, tree.Order.Length, i => tree.Positions[i])),
        ]);
        while (pending.TryPop(out (Node Node, Matrix Precision) next))
        {
            (Node node, Matrix precision) = next;
            if (!wanted(node))
                continue;
            Matrix? left = node.IsLeaf ? null : Part(precision, 0, node.Left.Size);
            Matrix? right = node.IsLeaf ? null : Part(precision, node.Left.Size, node.Right.Size);
            yield return (node, precision, left, right);
            if (left is null || right is null)
                continue;
            pending.Push((node.Right, right));
            pending.Push((node.Left, left));
        }
    }

    private static Matrix Part(Matrix precision, int start, int count)
    {
        int[] kept = Indices.Range(start, count);
        long size = precision.RowCount;
        int seam = kept.Count(i => precision.Columns(i)[0] < start || precision.Columns(i)[^1] >= start + count);
        return seam > 0 && (seam <= ShortSeam || size <= SmallNode || precision.EntryCount > size * size / 4)
            ? Gaussians.Marginal(precision, kept).Precision
            : precision.Select(kept, count, j => j >= start && j < start + count ? j - start : -1);
    }
}
