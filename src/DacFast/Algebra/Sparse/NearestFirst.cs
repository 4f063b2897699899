namespace DacFast.Algebra;

/// <summary>Walks a graph outwards from a vertex, nearest first, at a cost that follows the vertices reached.</summary>
/// <param name="graph">The lengths of the edges, in both directions.</param>
internal sealed class NearestFirst(Matrix graph)
{
    private readonly PriorityQueue<int, double> queue = new();
    private readonly double[] distances = new double[graph.RowCount];

    /// <summary>The last walk that reached each vertex.</summary>
    private readonly int[] walks = new int[graph.RowCount];
    private int walk;

    public void Start(int vertex)
    {
        walk++;
        queue.Clear();
        Offer(vertex, 0);
    }

    /// <summary>The next vertex. The walk goes on through it only if <see cref="Expand"/> is called.</summary>
    public bool Next(out int vertex, out double distance)
    {
        while (queue.TryDequeue(out vertex, out distance))
        {
            if (distance == distances[vertex])
                return true;
        }

        return false;
    }

    public void Expand(int vertex)
    {
        ReadOnlySpan<int> neighbours = graph.Columns(vertex);
        ReadOnlySpan<double> lengths = graph.Values(vertex);
        for (int k = 0; k < neighbours.Length; k++)
            Offer(neighbours[k], distances[vertex] + lengths[k]);
    }

    private void Offer(int vertex, double distance)
    {
        if (walks[vertex] == walk && distances[vertex] <= distance)
            return;
        walks[vertex] = walk;
        distances[vertex] = distance;
        queue.Enqueue(vertex, distance);
    }
}
