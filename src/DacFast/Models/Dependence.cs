using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>
/// The geometry of a model without sites: a graph in which components are close when the noise, the dynamics or the
/// readings couple them strongly. It lets the tree ignore the order in which components are listed.
/// </summary>
internal sealed class Dependence
{
    private const int Neighbours = 12;
    private readonly Matrix lengths;

    public Dependence(StateSpaceModel model)
    {
        int d = model.Dimension;
        Observation observation = model.Observation;
        double Scale(int i) => Math.Sqrt(model.InitialNoise.Scales[i]);
        IEnumerable<(int Row, int Column, double Value)> links = Correlations(model.Noise)
            .Concat(
                Correlations(observation.Noise)
                    .Select(e => (observation.Anchor(e.Row), observation.Anchor(e.Column), e.Value))
            )
            .Concat(
                observation
                    .Matrix.Entries()
                    .Select(e => (observation.Anchor(e.Row), e.Column, 0.5 / observation.Matrix.Columns(e.Row).Length))
            )
            .Concat(
                model
                    .Dynamics.Matrix?.Entries()
                    .Select(e => (e.Row, e.Column, Math.Abs(e.Value) * Scale(e.Column) / Scale(e.Row)))
                    ?? []
            );
        Matrix strengths = BothWays(d, links.Where(e => e.Row != e.Column));
        double top = strengths.Entries().Select(e => e.Value).DefaultIfEmpty(2).Max();
        IEnumerable<(int, int)> strongest = Enumerable
            .Range(0, d)
            .SelectMany(i => strengths.Entries([i]).OrderByDescending(e => e.Value).Take(Neighbours))
            .Select(e => (Math.Min(e.Row, e.Column), Math.Max(e.Row, e.Column)))
            .Distinct();
        lengths = BothWays(
            d,
            strongest.Select(e => (e.Item1, e.Item2, Math.Log(Math.Max(top * 1.001, 2) / strengths[e.Item1, e.Item2])))
        );
    }

    /// <summary>Sorts each connected part of a node from one far end to the other.</summary>
    public int Arrange(int[] node, int wanted)
    {
        Array.Sort(node);
        Matrix graph = lengths.Select(node, node);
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

    private static IEnumerable<(int Row, int Column, double Value)> Correlations(Noise noise)
    {
        Matrix matrix = noise.GivenCovariance ?? noise.Precision;
        double[] roots = [.. Enumerable.Range(0, noise.Size).Select(i => Math.Sqrt(matrix[i, i]))];
        return matrix
            .Entries()
            .Select(e => (e.Row, e.Column, Math.Abs(e.Value) / (roots[e.Row] * roots[e.Column])))
            .Where(e => e.Row != e.Column && e.Item3 > 1e-6);
    }

    private static Matrix BothWays(int size, IEnumerable<(int Row, int Column, double Value)> links) =>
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
