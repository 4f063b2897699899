using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>A node of <c>dac-local</c>, and the rows that it hands to its parent.</summary>
internal sealed class LocalNode
{
    /// <summary>
    /// What ancestors' seams read of this node: component i's residual is i, and its value is d + i. For joint
    /// Student t noise the node's statistic follows in one more row.
    /// </summary>
    public required int[] Features { get; init; }

    /// <summary>The first of its rows in the layout's table.</summary>
    public int Offset { get; set; }

    public BlockLeaf? Leaf { get; set; }

    public Seam? Seam { get; set; }

    /// <summary>For each feature of a merge, which child has it and in which row.</summary>
    public (bool Left, int Row)[] Sources { get; set; } = [];

    /// <summary>The readings that no descendant counts.</summary>
    public int[] Counted { get; set; } = [];
}

/// <summary>
/// Works out, for one noise and one pattern of readings, each node's seam and which coordinates travel up the tree.
/// Only those that a seam above will read do; all others stay in their leaves and are reached by index.
/// </summary>
internal sealed class LocalLayout
{
    private readonly Tree tree;

    /// <param name="pools">
    /// Two sets of spare rows, used by alternate depths, which this replaces if they are too small.
    /// </param>
    public LocalLayout(Tree tree, TreeRanks shares, Noise noise, Surrogate surrogate, Cloud cloud, Rows[] pools)
    {
        this.tree = tree;
        var readings = new ReadingLayout(tree, surrogate.Readings, shares.Touches);
        Nodes = new LocalNode[tree.Nodes.Count];
        ExtraRows = surrogate.Readings.Family.SharesScale ? 1 : 0;
        Nodes[0] = new LocalNode() { Features = [] };
        foreach (
            (Node node, Matrix precision, Matrix? left, Matrix? right) in Proxies.Walk(tree, noise, shares.Touches)
        )
        {
            if (left is not null && right is not null)
                PlanMerge(node, readings, Difference(node, precision, left, right), shares.Owns(node));
            else if (shares.Owns(node))
                Nodes[node.Id].Leaf = new BlockLeaf(
                    tree.Components(node),
                    precision,
                    readings.Terms(node),
                    surrogate,
                    cloud
                );
            Nodes[node.Id].Counted = ExtraRows == 0 ? [] : readings.Homed(node);
        }

        Node[] held =
        [
            .. tree
                .Nodes.Where(shares.Owns)
                .SelectMany(node => node.IsLeaf ? [node] : new[] { node, node.Right })
                .Append(tree.Root)
                .Distinct(),
        ];
        Table = new Rows(
            held.Sum(node => Nodes[node.Id].Features.Length + ExtraRows),
            cloud.States.Length,
            allocate: false
        );
        BindRows(held, cloud, pools);
    }

    /// <summary>By node id. Nodes that this rank has no dealings with are null.</summary>
    public LocalNode[] Nodes { get; }

    public Rows Table { get; }

    /// <summary>1 where nodes carry their statistic, else 0.</summary>
    public int ExtraRows { get; }

    /// <summary>
    /// The node's precision less its children's, by component. For a sparse model it touches the seam alone.
    /// </summary>
    private (int Row, int Column, double Value)[] Difference(Node node, Matrix precision, Matrix left, Matrix right)
    {
        var entries = new List<(int, int, double)>();
        for (int i = 0; i < node.Size; i++)
        {
            (Matrix child, int start) = i < left.RowCount ? (left, 0) : (right, left.RowCount);
            ReadOnlySpan<int> mine = precision.Columns(i);
            ReadOnlySpan<int> theirs = child.Columns(i - start);
            for (int a = 0, b = 0; a < mine.Length || b < theirs.Length; )
            {
                int j = Math.Min(
                    a < mine.Length ? mine[a] : int.MaxValue,
                    b < theirs.Length ? theirs[b] + start : int.MaxValue
                );
                double value = a < mine.Length && mine[a] == j ? precision.Values(i)[a++] : 0;
                if (b < theirs.Length && theirs[b] + start == j)
                    value -= child.Values(i - start)[b++];
                if (value != 0)
                    entries.Add((tree.Order[node.Start + i], tree.Order[node.Start + j], value));
            }
        }

        return [.. entries];
    }

    private void PlanMerge(Node node, ReadingLayout readings, (int Row, int Column, double Value)[] form, bool owned)
    {
        int d = tree.Order.Length;
        LocalNode plan = Nodes[node.Id];
        IEnumerable<int> seen = readings
            .Readings.Observation.Matrix.ColumnsOf(readings.Entering(node))
            .Select(i => d + i);
        ILookup<bool, int> needed = plan
            .Features.Union(form.Select(e => e.Row))
            .Union(seen)
            .ToLookup(feature => tree.Holds(node.Left, feature % d));
        int[] left = [.. needed[true]];
        int[] right = [.. needed[false]];
        Nodes[node.Left.Id] = new LocalNode() { Features = left };
        Nodes[node.Right.Id] = new LocalNode() { Features = right };
        if (!owned)
            return;

        Func<int, int> inLeft = Indices.PlaceIn(left);
        Func<int, int> inRight = Indices.PlaceIn(right);
        int Row(int feature) => Math.Max(inLeft(feature), inRight(feature));
        plan.Seam = new Seam(tree, node, form, readings, Row, i => Row(d + i));
        plan.Sources = [.. plan.Features.Select(feature => (inLeft(feature) >= 0, Row(feature)))];
    }

    private void BindRows(Node[] held, Cloud cloud, Rows[] pools)
    {
        int d = tree.Order.Length;
        int offset = 0;
        int InPlace(Node node) => Nodes[node.Id].Leaf is null ? 0 : Nodes[node.Id].Features.Length;
        foreach (IGrouping<int, Node> level in held.GroupBy(node => node.Depth).OrderByDescending(level => level.Key))
        {
            int count = level.Sum(node => Nodes[node.Id].Features.Length + ExtraRows - InPlace(node));
            int used = 0;
            ref Rows pool = ref pools[level.Key % 2];
            if (pool.Count < count)
                pool = new Rows(count, Table.Length);
            foreach (Node node in level)
            {
                LocalNode plan = Nodes[node.Id];
                plan.Offset = offset;
                for (int k = 0; k < plan.Features.Length + ExtraRows; k++, offset++)
                {
                    if (k < InPlace(node))
                        Table.Bind(offset, plan.Features[k] < d ? cloud.Residuals : cloud.States, plan.Features[k] % d);
                    else
                        Table.Bind(offset, pool, used++);
                }
            }
        }
    }
}
