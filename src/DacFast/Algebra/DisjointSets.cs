namespace DacFast.Algebra;

/// <summary>Finds the connected parts of a graph whose edges are the entries of some matrices.</summary>
internal sealed class DisjointSets(int count)
{
    private readonly int[] parents = Indices.Range(0, count);

    /// <summary>Joins each entry's row and column, which are counted from these vertices.</summary>
    public void Join(Matrix edges, int firstRow, int firstColumn)
    {
        for (int i = 0; i < edges.RowCount; i++)
        {
            foreach (int j in edges.Columns(i))
            {
                int left = Root(firstRow + i);
                int right = Root(firstColumn + j);
                parents[Math.Max(left, right)] = Math.Min(left, right);
            }
        }
    }

    /// <summary>For each vertex, the least vertex of its part.</summary>
    public int[] Labels() => [.. Enumerable.Range(0, count).Select(Root)];

    private int Root(int vertex)
    {
        while (parents[vertex] != vertex)
        {
            parents[vertex] = parents[parents[vertex]];
            vertex = parents[vertex];
        }

        return vertex;
    }
}
