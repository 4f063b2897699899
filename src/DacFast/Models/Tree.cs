using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>
/// A binary tree over the components. Each node is a stretch of <see cref="Order"/>, and the root is node 0.
/// </summary>
internal sealed class Tree
{
    private readonly Func<int[], int, int> arrange;
    private readonly int block;
    private readonly bool roughly;

    /// <param name="arrange">
    /// Sorts a node's components in place and returns where to cut them, given the place wanted.
    /// </param>
    /// <param name="roughly">
    /// Whether leaves are as near the block size as can be, in place of at most that size.
    /// </param>
    public Tree(int dimension, int block, bool roughly, Func<int[], int, int> arrange)
    {
        this.block = block;
        this.roughly = roughly;
        this.arrange = arrange;
        Order = Indices.Range(0, dimension);
        Grow(0, dimension, 0);
        Positions = Indices.Inverse(Order);
        Leaves = [.. Nodes.Where(node => node.IsLeaf)];
        Depths = [.. Nodes.GroupBy(node => node.Depth).OrderBy(level => level.Key).Select(level => level.ToArray())];
    }

    /// <summary>The components, leaf after leaf.</summary>
    public int[] Order { get; }

    /// <summary>Each component's place in <see cref="Order"/>.</summary>
    public int[] Positions { get; }

    /// <summary>Every node, a parent before its children.</summary>
    public List<Node> Nodes { get; } = [];

    public Node Root => Nodes[0];

    public Node[] Leaves { get; }

    /// <summary>The nodes at each distance from the root.</summary>
    public Node[][] Depths { get; }

    public int[] Components(Node node) => Order[node.Start..node.End];

    public bool Holds(Node node, int component) => (uint)(Positions[component] - node.Start) < (uint)node.Size;

    /// <summary>The smallest node that holds both of these places of the order.</summary>
    public Node Home(int low, int high)
    {
        Node node = Root;
        while (!node.IsLeaf && (high < node.Right.Start || low >= node.Right.Start))
            node = high < node.Right.Start ? node.Left : node.Right;
        return node;
    }

    /// <summary>The rank of each component, when ranks share the leaves out in order.</summary>
    public int[] Owners(int ranks)
    {
        int[] owners = new int[Order.Length];
        foreach (Node leaf in Leaves)
        {
            foreach (int i in Components(leaf))
                owners[i] = (int)((long)leaf.Start * ranks / Order.Length);
        }

        return owners;
    }

    private Node Grow(int start, int end, int depth)
    {
        var node = new Node(Nodes.Count, start, end, depth);
        Nodes.Add(node);
        int blocks = (int)((node.Size + (roughly ? block / 2 : block - 1L)) / block);
        if (blocks <= 1)
            return node;

        // Cutting between whole blocks keeps the leaves as large as they may be.
        int[] components = Components(node);
        int cut = start + arrange(components, (int)((((long)node.Size * (blocks / 2)) + blocks - 1) / blocks));
        components.CopyTo(Order, start);
        node.Split(Grow(start, cut, depth + 1), Grow(cut, end, depth + 1));
        return node;
    }
}

/// <summary>The components at places [Start, End) of a tree's order.</summary>
internal sealed class Node(int id, int start, int end, int depth)
{
    private Node? left;
    private Node? right;

    public int Id => id;

    public int Start => start;

    public int End => end;

    public int Size => end - start;

    public int Depth => depth;

    /// <summary>The paper's level: 0 at a leaf, and one more than its higher child's elsewhere.</summary>
    public int Level { get; private set; }

    public bool IsLeaf => left is null;

    public Node Left => left ?? throw new InvalidOperationException("A leaf has no children.");

    public Node Right => right ?? throw new InvalidOperationException("A leaf has no children.");

    public void Split(Node first, Node second)
    {
        left = first;
        right = second;
        Level = 1 + Math.Max(first.Level, second.Level);
    }
}
