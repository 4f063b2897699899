namespace DacFast.Algebra;

/// <summary>Index lists, for set-up code.</summary>
internal static class Indices
{
    private const int Few = 32;

    public static int[] Range(int start, int count) => [.. Enumerable.Range(start, count)];

    /// <summary>Maps an index to its place in the list, or to -1.</summary>
    public static Func<int, int> PlaceIn(IReadOnlyList<int> list)
    {
        if (list is int[] { Length: <= Few } few)
            return index => few.AsSpan().LastIndexOf(index);
        var places = new Dictionary<int, int>(list.Count);
        for (int k = 0; k < list.Count; k++)
            places[list[k]] = k;
        return index => places.TryGetValue(index, out int place) ? place : -1;
    }

    /// <summary>The indices in the order in which they first appear. A few need no hash table.</summary>
    public static int[] Distinct(IEnumerable<int> indices, int[]? without = null)
    {
        Span<int> kept = stackalloc int[Few];
        int count = 0;
        foreach (int index in indices)
        {
            if (kept[..count].Contains(index) || without.AsSpan().Contains(index))
                continue;
            if (count == Few)
                return [.. indices.Except(without ?? [])];
            kept[count++] = index;
        }

        return [.. kept[..count]];
    }

    /// <summary>The inverse of a permutation.</summary>
    public static int[] Inverse(int[] order)
    {
        int[] places = new int[order.Length];
        for (int k = 0; k < order.Length; k++)
            places[order[k]] = k;
        return places;
    }

    /// <summary>The vertices reached from a start in breadth-first order, which it marks as seen.</summary>
    public static List<int> Reach(Matrix graph, int start, bool[] seen)
    {
        List<int> reached = [start];
        seen[start] = true;
        for (int k = 0; k < reached.Count; k++)
        {
            foreach (int next in graph.Columns(reached[k]))
            {
                if (!seen[next])
                    reached.Add(next);
                seen[next] = true;
            }
        }

        return reached;
    }
}
