using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>What is known ahead about one node of the paper's filter.</summary>
/// <param name="Form">z . P z for the centred states.</param>
/// <param name="Readings">Those of g_u.</param>
/// <param name="Moves">The blocks of a sweep, if moves were asked for.</param>
internal sealed record GaussianNode(
    Mixture Mixture,
    Mixture Uncentred,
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
        Tree tree = shared.Tree;
        Surrogate surrogate = shared.Surrogate;
        var layout = new ReadingLayout(tree, surrogate.Readings);
        var nodes = new GaussianNode[tree.Nodes.Count];
        foreach ((Node node, Matrix local, _, _) in Proxies.Walk(tree, noise, _ => true))
        {
            int[] components = tree.Components(node);
            int[] places = Indices.Range(0, node.Size);
            Matrix precision = local.Select(places, int.MaxValue, k => components[k]);
            var readings = new ReadingSet(surrogate.Readings, layout.Within(node));
            Func<int, int> member = Indices.PlaceIn(readings.Members);
            BlockMove Move(int[] rows)
            {
                int[] block = [.. rows.Select(k => components[k])];
                return new BlockMove(
                    block,
                    precision.Select(rows, int.MaxValue, i => i),
                    [.. BlockMove.Touching(surrogate.Readings, block, j => member(j) >= 0)],
                    surrogate,
                    shared.Cloud
                );
            }

            nodes[node.Id] = new GaussianNode(
                new Mixture(components, precision, node.Start, shared.CentredMeans, shared.Cloud.Residuals),
                new Mixture(components, precision, node.Start, shared.Cloud.Means, shared.Cloud.States),
                new QuadraticForm(precision, components),
                readings,
                node.IsLeaf ? new BlockLeaf(components, local, readings, surrogate, shared.Cloud) : null,
                node.IsLeaf
                    ? null
                    : new Seam(
                        tree,
                        node,
                        [.. precision.Entries().Select(e => (components[e.Row], e.Column, e.Value))],
                        layout,
                        i => i,
                        i => i
                    ),
                shared.Options.Moves > 0 && (!node.IsLeaf || node == tree.Root)
                    ? [.. places.Chunk(MoveBlock).Select(Move)]
                    : []
            );
        }

        return nodes;
    }
}
