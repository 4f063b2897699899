using DacFast.Execution;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// How ranks share a tree. Each takes a stretch of leaves, and a node belongs to the rank of its first leaf.
/// </summary>
internal sealed class TreeRanks
{
    private readonly Tree tree;

    public TreeRanks(Tree tree, Communicator ranks)
    {
        this.tree = tree;
        Ranks = ranks;
        Owners = tree.Owners(ranks.Size);
        Mine = [.. tree.Depths.Select(level => level.Where(Owns).ToArray())];
        LeafCount = tree.Leaves.Count(Owns);
        Crossings =
        [
            .. tree.Depths.Select(level =>
                level
                    .Where(node => !node.IsLeaf && Owner(node) != Owner(node.Right) && (Owns(node) || Owns(node.Right)))
                    .ToArray()
            ),
        ];
    }

    public Communicator Ranks { get; }

    /// <summary>The rank of each component.</summary>
    public int[] Owners { get; }

    /// <summary>This rank's nodes at each depth.</summary>
    public Node[][] Mine { get; }

    /// <summary>
    /// At each depth, the nodes whose right child is on another rank, where this rank is one of the two.
    /// </summary>
    public Node[][] Crossings { get; }

    /// <summary>How many leaves this rank has.</summary>
    public int LeafCount { get; }

    /// <summary>
    /// Splits this rank's nodes into whole subtrees, at least as many as are wanted if it has the leaves, and the nodes
    /// above those at each depth.
    /// </summary>
    public (Node[] Branches, Node[][] Crown) Branches(int wanted)
    {
        int largest = tree.Order.Length / Ranks.Size / wanted;
        var branches = new List<Node>();
        List<Node>[] crown = [.. tree.Depths.Select(_ => new List<Node>())];
        void Split(Node node)
        {
            bool isWhole = Owns(node) && Owners[tree.Order[node.End - 1]] == Ranks.Rank;
            if (isWhole && (node.IsLeaf || node.Size <= largest))
                branches.Add(node);
            else if (Touches(node))
            {
                if (Owns(node))
                    crown[node.Depth].Add(node);
                Split(node.Left);
                Split(node.Right);
            }
        }

        Split(tree.Root);
        return ([.. branches], Array.ConvertAll(crown, level => level.ToArray()));
    }

    public int Owner(Node node) => Owners[tree.Order[node.Start]];

    public bool Owns(Node node) => Owner(node) == Ranks.Rank;

    /// <summary>True if the node may hold one of this rank's leaves.</summary>
    public bool Touches(Node node) => Owner(node) <= Ranks.Rank && Ranks.Rank <= Owners[tree.Order[node.End - 1]];

    /// <summary>Posts a buffer from the rank of a node's right child to the node's.</summary>
    public void SendUp<T>(Node parent, Span<T> buffer)
        where T : unmanaged => Ranks.Move(buffer, Owner(parent.Right), Owner(parent));

    public void SendDown<T>(Node parent, Span<T> buffer)
        where T : unmanaged => Ranks.Move(buffer, Owner(parent), Owner(parent.Right));
}
