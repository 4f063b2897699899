using DacFast.Algebra;
using DacFast.Filters.Sums;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>What is known ahead about one node of the paper's filter.</summary>
/// <param name="Form">z . P z for the centred states.</param>
/// <param name="Readings">Those of g_u.</param>
/// <param name="Moves">The blocks of a sweep, if moves were asked for.</param>
internal sealed record GaussianNode(
    PastMixture Mixture,
    PastMixture Uncentred,
    QuadraticForm Form,
    ReadingSet Readings,
    BlockLeaf? Leaf,
    Seam? Seam,
    BlockMove[] Moves
)
{
    private const int MoveBlock = 4;

    public BlockNeeds Needs =>
        Moves
            .Aggregate(Leaf?.Needs ?? default, (most, move) => most.With(move.Needs))
            .With(new BlockNeeds(0, Readings.ScratchRows + QuadraticForm.ScratchRows, 0));

    /// <summary>Every node, by id.</summary>
    public static GaussianNode[] PlanAll(GaussianTargets shared, Noise noise)
    {
        var layout = new ReadingLayout(shared.Tree, shared.Surrogate.Readings);
        var nodes = new GaussianNode[shared.Tree.Nodes.Count];
        foreach ((Node node, Proxy proxy) in Proxies.Walk(shared.Tree, noise, _ => true))
            nodes[node.Id] = Plan(shared, layout, node, proxy.Precision);
        return nodes;
    }

    /// <param name="local">The node's precision, with rows and columns in the tree's order.</param>
    private static GaussianNode Plan(GaussianTargets shared, ReadingLayout layout, Node node, Matrix local)
    {
        int[] components = shared.Tree.Components(node);
        Matrix precision = local.Select(Indices.Range(0, node.Size), int.MaxValue, k => components[k]);
        var readings = new ReadingSet(layout.Readings, layout.Within(node));
        IEnumerable<(int, int, double)> form = precision.Entries().Select(e => (components[e.Row], e.Column, e.Value));
        bool moves = shared.Options.Moves > 0 && (!node.IsLeaf || node == shared.Tree.Root);
        return new GaussianNode(
            Mixture: new PastMixture(components, precision, node.Start, shared.CentredMeans, shared.Cloud.Residuals),
            Uncentred: new PastMixture(components, precision, node.Start, shared.Cloud.Means, shared.Cloud.States),
            Form: new QuadraticForm(precision, components),
            Readings: readings,
            Leaf: node.IsLeaf ? new BlockLeaf(components, local, [], readings, shared.Surrogate, shared.Cloud) : null,
            Seam: node.IsLeaf ? null : new Seam(shared.Tree, node, [.. form], layout, i => i, i => i),
            Moves: moves ? [.. PlanMoves(shared, components, precision, readings)] : []
        );
    }

    private static IEnumerable<BlockMove> PlanMoves(
        GaussianTargets shared,
        int[] components,
        Matrix precision,
        ReadingSet readings
    )
    {
        Func<int, int> member = Indices.PlaceIn(readings.Members);
        foreach (int[] rows in Enumerable.Range(0, components.Length).Chunk(MoveBlock))
        {
            int[] block = [.. rows.Select(k => components[k])];
            int[] members = BlockMove.Touching(shared.Surrogate.Readings, block, j => member(j) >= 0);
            yield return new BlockMove(
                block,
                precision.Select(rows, int.MaxValue, i => i),
                members,
                shared.Surrogate,
                shared.Cloud
            );
        }
    }
}
