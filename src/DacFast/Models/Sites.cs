namespace DacFast.Models;

/// <summary>The positions of the components, for the tree and for localisation.</summary>
public sealed class Sites
{
    /// <summary>Positions from one array of coordinates for each axis.</summary>
    public Sites(double[][] axes)
    {
        if (axes.Length == 0 || axes.Any(axis => axis.Length != axes[0].Length || !axis.All(double.IsFinite)))
        {
            throw new ArgumentException(
                "sites need at least one axis, and the same number of finite coordinates on each"
            );
        }

        Axes = [.. axes.Select(axis => axis.ToArray())];
    }

    internal double[][] Axes { get; }

    /// <summary>The length after which the first axis wraps round.</summary>
    internal double Period { get; private init; } = double.PositiveInfinity;

    internal static Sites Line(int count) =>
        new([
            [.. Enumerable.Range(0, count).Select(i => (double)i)],
        ]);

    internal static Sites Ring(int count) => new(Line(count).Axes) { Period = count };

    internal double Distance(int i, int j)
    {
        double along = Math.Abs(Axes[0][i] - Axes[0][j]);
        along = Math.Min(along, Period - along);
        double squares = along * along;
        for (int a = 1; a < Axes.Length; a++)
            squares += (Axes[a][i] - Axes[a][j]) * (Axes[a][i] - Axes[a][j]);
        return Math.Sqrt(squares);
    }

    /// <summary>
    /// Sorts a node along its widest extent, and returns the cut nearest the wanted one that splits no grid line.
    /// </summary>
    internal int Arrange(int[] node, int wanted)
    {
        if (node.Max() >= Axes[0].Length)
            throw new ArgumentException("the model has more components than sites");
        double[] widest = Axes.Length == 1 ? Axes[0] : Axes.MaxBy(axis => Extent(axis, node))!;
        int Compare(int i, int j)
        {
            int order = widest[i].CompareTo(widest[j]);
            for (int a = 0; order == 0 && a < Axes.Length; a++)
                order = Axes[a][i].CompareTo(Axes[a][j]);
            return order != 0 ? order : i - j;
        }

        int sorted = 1;
        while (sorted < node.Length && Compare(node[sorted - 1], node[sorted]) < 0)
            sorted++;
        if (sorted < node.Length)
            Array.Sort(node, Compare);
        for (int gap = 0; gap <= node.Length / 4; gap++)
        {
            foreach (int cut in (ReadOnlySpan<int>)[wanted - gap, wanted + gap])
            {
                if (cut > 0 && cut < node.Length && widest[node[cut - 1]] != widest[node[cut]])
                    return cut;
            }
        }

        return wanted;
    }

    private static double Extent(double[] axis, int[] node) => node.Max(i => axis[i]) - node.Min(i => axis[i]);
}
