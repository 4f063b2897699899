using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// Where each term of the readings' statistic enters the tree: at the smallest node that holds all it depends on.
/// </summary>
internal sealed class ReadingLayout
{
    private readonly ILookup<int, (int Row, int Column, double Value)> terms;

    /// <param name="wanted">The nodes that will be asked about. The default is all.</param>
    public ReadingLayout(Tree tree, Readings readings, Func<Node, bool>? wanted = null)
    {
        Readings = readings;
        Matrix matrix = readings.Observation.Matrix;
        int[] low = new int[matrix.RowCount];
        int[] high = new int[matrix.RowCount];
        for (int j = 0; j < low.Length; j++)
        {
            low[j] = matrix.Columns(j).IsEmpty ? 0 : int.MaxValue;
            foreach (int i in matrix.Columns(j))
            {
                low[j] = Math.Min(low[j], tree.Positions[i]);
                high[j] = Math.Max(high[j], tree.Positions[i]);
            }
        }

        terms = (
            readings.Coupling?.Entries() ?? Enumerable.Range(0, low.Length).Select(j => (Row: j, Column: j, Value: 1.0))
        )
            .Select(e =>
                (Entry: e, Home: tree.Home(Math.Min(low[e.Row], low[e.Column]), Math.Max(high[e.Row], high[e.Column])))
            )
            .Where(term => wanted?.Invoke(term.Home) ?? true)
            .ToLookup(term => term.Home.Id, term => term.Entry);
    }

    public Readings Readings { get; }

    /// <summary>The readings in the terms that enter at this node.</summary>
    public int[] Entering(Node node) => [.. terms[node.Id].Select(e => e.Row).Distinct()];

    /// <summary>The readings that first fit in this node.</summary>
    public int[] Homed(Node node) => [.. terms[node.Id].Where(e => e.Row == e.Column).Select(e => e.Row)];

    /// <summary>The readings of this node's g_u.</summary>
    public int[] Within(Node node) =>
        node.IsLeaf ? Entering(node) : [.. Within(node.Left).Concat(Within(node.Right)).Union(Entering(node))];

    /// <summary>
    /// The terms that enter at this node, read from a tile whose rows <paramref name="place"/> gives.
    /// </summary>
    public ReadingSet Terms(Node node, Func<int, int>? place = null)
    {
        int[] members = Entering(node);
        Func<int, int> member = Indices.PlaceIn(members);
        return new ReadingSet(
            Readings,
            members,
            place,
            Readings.Coupling is null
                ? null
                : QuadraticForm.Of(terms[node.Id].Select(e => (member(e.Row), member(e.Column), e.Value)))
        );
    }
}
