using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>A node of <c>dac-tree</c>, and the rows that it hands to its parent.</summary>
internal sealed class BlockNode
{
    /// <summary>
    /// What ancestors' seams read of this node: component i's residual is i, and its value is d + i. For joint
    /// Student t noise the node's statistic follows in one more row.
    /// </summary>
    public required int[] Features { get; init; }

    /// <summary>The first of its rows in the layout's table.</summary>
    public int Offset { get; set; }

    public BlockLeaf? Leaf { get; set; }

    /// <summary>Null at a merge of independent children, where any pair is as good as another.</summary>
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
internal sealed class TreeLayout
{
    private readonly Tree tree;

    /// <param name="moves">Whether the root's moves will follow.</param>
    /// <param name="pool">Spare rows, which this replaces if they are too few.</param>
    public TreeLayout(
        Tree tree,
        TreeRanks shares,
        Noise noise,
        Surrogate surrogate,
        Cloud cloud,
        bool moves,
        ref Rows pool
    )
    {
        this.tree = tree;
        var readings = new ReadingLayout(tree, surrogate.Readings, shares.Touches);
        Nodes = new BlockNode[tree.Nodes.Count];
        ExtraRows = surrogate.Readings.Family.SharesScale ? 1 : 0;
        Nodes[0] = new BlockNode() { Features = [] };
        var tied = new List<int>();
        foreach ((Node node, Proxy proxy) in Proxies.Walk(tree, noise, shares.Touches))
        {
            BlockNode plan = Nodes[node.Id];
            if (!node.IsLeaf)
                PlanMerge(node, readings, proxy, shares.Owns(node));
            else if (shares.Owns(node))
            {
                int[] components = tree.Components(node);
                int[] places = BlockMove.Tied(noise.Precision, components, components);
                tied.AddRange(places.Select(k => components[k]));
                plan.Leaf = new BlockLeaf(components, proxy.Precision, places, readings.Terms(node), surrogate, cloud)
                {
                    KeepsStates = !moves || AreStatesRead(plan, components, surrogate.Readings),
                };
            }

            plan.Counted = ExtraRows == 0 ? [] : readings.Homed(node);
        }

        cloud.Residuals.Hold(tied);
        Node[] held =
        [
            .. tree
                .Nodes.Where(shares.Owns)
                .Concat(shares.Crossings.SelectMany(level => level).Where(shares.Owns).Select(node => node.Right)),
        ];
        Table = new Rows(
            held.Sum(node => Nodes[node.Id].Features.Length + ExtraRows),
            cloud.States.Length,
            allocate: false
        );
        BindRows(held, cloud, ref pool);
    }

    /// <summary>By node id. Nodes that this rank has no dealings with are null.</summary>
    public BlockNode[] Nodes { get; }

    public Rows Table { get; }

    /// <summary>1 where nodes carry their statistic, else 0.</summary>
    public int ExtraRows { get; }

    /// <summary>True if a seam, a test or another block's move looks at a leaf's states before its own move.</summary>
    private bool AreStatesRead(BlockNode plan, int[] components, Readings readings) =>
        !readings.Family.IsGaussian
        || plan.Features.Any(feature => feature >= tree.Order.Length)
        || readings
            .Observation.Matrix.ColumnsOf(BlockMove.Touching(readings, components))
            .Any(i => !components.Contains(i));

    private void PlanMerge(Node node, ReadingLayout readings, Proxy proxy, bool owned)
    {
        int d = tree.Order.Length;
        BlockNode plan = Nodes[node.Id];
        (int Row, int Column, double Value)[] form = Array.ConvertAll(proxy.LessChildren, e =>
            (tree.Order[node.Start + e.Row], tree.Order[node.Start + e.Column], e.Value)
        );
        IEnumerable<int> seen = readings
            .Readings.Observation.Matrix.ColumnsOf(readings.Entering(node))
            .Select(i => d + i);
        int[] needed = Indices.Distinct(plan.Features.Concat(form.Select(e => e.Row)).Concat(seen));
        int[] left = Array.FindAll(needed, feature => tree.Holds(node.Left, feature % d));
        int[] right = Array.FindAll(needed, feature => tree.Holds(node.Right, feature % d));
        Nodes[node.Left.Id] = new BlockNode() { Features = left };
        Nodes[node.Right.Id] = new BlockNode() { Features = right };
        if (!owned)
            return;

        Func<int, int> inLeft = Indices.PlaceIn(left);
        Func<int, int> inRight = Indices.PlaceIn(right);
        int Row(int feature) => Math.Max(inLeft(feature), inRight(feature));
        bool isIndependent = form.Length == 0 && readings.Entering(node).Length == 0 && ExtraRows == 0;
        plan.Seam = isIndependent ? null : new Seam(tree, node, form, readings, Row, i => Row(d + i));
        plan.Sources = [.. plan.Features.Select(feature => (inLeft(feature) >= 0, Row(feature)))];
    }

    /// <summary>
    /// A coordinate takes a spare row as it leaves its leaf or its rank, and is reordered there from then on.
    /// </summary>
    private void BindRows(Node[] held, Cloud cloud, ref Rows pool)
    {
        int d = tree.Order.Length;
        int[] spares = new int[Table.Count];
        int used = 0;
        int offset = 0;
        foreach (Node node in held.OrderByDescending(node => node.Depth))
        {
            BlockNode plan = Nodes[node.Id];
            plan.Offset = offset;
            for (int k = 0; k < plan.Features.Length; k++, offset++)
            {
                if (plan.Leaf is not null)
                {
                    Table.Bind(offset, plan.Features[k] < d ? cloud.Residuals : cloud.States, plan.Features[k] % d);
                    spares[offset] = -1;
                    continue;
                }

                int inherited = -1;
                if (plan.Sources.Length > 0)
                {
                    (bool isLeft, int row) = plan.Sources[k];
                    inherited = spares[Nodes[(isLeft ? node.Left : node.Right).Id].Offset + row];
                }

                spares[offset] = inherited >= 0 ? inherited : used++;
            }

            if (ExtraRows > 0)
                spares[offset++] = used++;
        }

        if (pool.Count < used)
            pool = new Rows(used, Table.Length);
        for (int row = 0; row < spares.Length; row++)
        {
            if (spares[row] >= 0)
                Table.Bind(row, pool, spares[row]);
        }
    }
}
