using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>
/// The geometry of a model without sites: a graph in which components are close when the noise, the dynamics or the
/// readings couple them strongly. It lets the tree ignore the order in which components are listed.
/// </summary>
internal sealed class Dependence
{
    private const int Neighbours = 12;

    /// <param name="hidden">Couplings that the model's matrices do not show.</param>
    /// <param name="keepsEveryKind">Whether a component keeps its strongest links of each kind, so that dense noise
    /// cannot crowd out those of the dynamics and the readings.</param>
    public Dependence(
        StateSpaceModel model,
        IEnumerable<(int Row, int Column, double Value)> hidden,
        bool keepsEveryKind = false
    )
    {
        int d = model.Dimension;
        Matrix Graph(IEnumerable<(int Row, int Column, double Value)> links) =>
            BothWays(d, links.Where(e => e.Row != e.Column));
        IEnumerable<(int, int, double)>[] kinds =
        [
            Correlations(model.Noise),
            ReadingLinks(model.Observation),
            MoveLinks(model).Concat(hidden),
        ];
        Matrix strengths = Graph(kinds.SelectMany(links => links));
        double top = strengths.Entries().Select(e => e.Value).DefaultIfEmpty(2).Max();
        IEnumerable<(int Low, int High)> strongest = (
            from graph in keepsEveryKind ? kinds.Select(Graph) : [strengths]
            from i in Enumerable.Range(0, d)
            from link in graph.Entries([i]).OrderByDescending(e => e.Value).Take(Neighbours)
            select (Math.Min(link.Row, link.Column), Math.Max(link.Row, link.Column))
        ).Distinct();

        // The strongest link has a length just above zero, and each halving of strength adds the same.
        double ceiling = Math.Max(top * 1.001, 2);
        Lengths = BothWays(
            d,
            strongest.Select(link => (link.Low, link.High, Math.Log(ceiling / strengths[link.Low, link.High])))
        );
    }

    /// <summary>The lengths of the edges, in both directions.</summary>
    public Matrix Lengths { get; }

    /// <summary>Sorts each connected part of a node from one far end to the other.</summary>
    public int Arrange(int[] node, int wanted)
    {
        Array.Sort(node);
        Matrix graph = Lengths.Select(node, node);
        bool[] seen = new bool[node.Length];
        double[] fromFirst = new double[node.Length];
        double[] fromSecond = new double[node.Length];
        var order = new List<int>(node.Length);
        for (int start = 0; start < node.Length; start++)
        {
            if (seen[start])
                continue;
            List<int> part = Indices.Reach(graph, start, seen);
            int second = Farthest(graph, part, start, fromFirst);
            int first = Farthest(graph, part, second, fromSecond);
            Farthest(graph, part, first, fromFirst);
            order.AddRange(part.OrderBy(k => fromFirst[k] - fromSecond[k]).Select(k => node[k]));
        }

        order.CopyTo(node);
        return wanted;
    }

    /// <summary>Couplings between two components have strengths that do not depend on their units.</summary>
    private static IEnumerable<(int Row, int Column, double Value)> ReadingLinks(Observation observation)
    {
        foreach ((int j, int k, double value) in Correlations(observation.Noise))
            yield return (observation.Anchor(j), observation.Anchor(k), value);
        foreach ((int j, int i, _) in observation.Matrix.Entries())
            yield return (observation.Anchor(j), i, 0.5 / observation.Matrix.Columns(j).Length);
    }

    private static IEnumerable<(int Row, int Column, double Value)> MoveLinks(StateSpaceModel model)
    {
        foreach ((int i, int j, double value) in model.Dynamics.Matrix?.Entries() ?? [])
        {
            // An entry that is zero now may not be so at another step.
            yield return (i, j, value == 0 ? 0.1 : Math.Abs(value) * model.TypicalScale(j) / model.TypicalScale(i));
        }

        foreach ((int, int, double) link in model.Dynamics.Couplings ?? [])
            yield return link;
    }

    private static IEnumerable<(int Row, int Column, double Value)> Correlations(Noise noise)
    {
        Matrix matrix = noise.Given;
        double[] roots = [.. Enumerable.Range(0, noise.Size).Select(i => Math.Sqrt(matrix[i, i]))];
        return matrix
            .Entries()
            .Select(e => (e.Row, e.Column, Math.Abs(e.Value) / (roots[e.Row] * roots[e.Column])))
            .Where(e => e.Row != e.Column && e.Item3 > 1e-6);
    }

    public static Matrix BothWays(int size, IEnumerable<(int Row, int Column, double Value)> links) =>
        Matrix.FromEntries(size, size, links.SelectMany(e => new[] { e, (e.Column, e.Row, e.Value) }));

    /// <summary>Dijkstra's distances from a vertex over its connected part, and the vertex where they peak.</summary>
    private static int Farthest(Matrix graph, List<int> part, int start, double[] distances)
    {
        foreach (int k in part)
            distances[k] = double.PositiveInfinity;
        var queue = new PriorityQueue<int, double>([(start, distances[start] = 0)]);
        while (queue.TryDequeue(out int k, out double distance))
        {
            if (distance > distances[k])
                continue;
            foreach ((_, int next, double length) in graph.Entries([k]))
            {
                if (distance + length < distances[next])
                    queue.Enqueue(next, distances[next] = distance + length);
            }
        }

        return part.MaxBy(k => distances[k]);
    }
}
