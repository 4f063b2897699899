using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>What the move of each leaf reads, and colours such that no block reads another of its own colour.</summary>
internal sealed class BlockColouring
{
    private readonly int[] colourOfComponent;

    public BlockColouring(Tree tree, Noise noise, Readings readings)
    {
        Matrix design = readings.Observation.Matrix;
        Components = [.. tree.Leaves.Select(tree.Components)];
        Members = [.. Components.Select(block => BlockMove.Touching(readings, block, _ => true).ToArray())];
        Reads =
        [
            .. Components.Select(
                (block, k) => noise.Precision.ColumnsOf(block).Union(design.ColumnsOf(Members[k])).ToArray()
            ),
        ];

        // Each block in turn takes the first colour that none of the blocks it reads has.
        colourOfComponent = [.. Enumerable.Repeat(-1, tree.Order.Length)];
        foreach ((int[] block, int[] reads) in Components.Zip(Reads))
        {
            HashSet<int> taken = [.. reads.Select(OfComponent)];
            int colour = Enumerable.Range(0, taken.Count + 1).First(free => !taken.Contains(free));
            foreach (int i in block)
                colourOfComponent[i] = colour;
        }

        Count = colourOfComponent.Max() + 1;
    }

    /// <summary>Each block's components.</summary>
    public int[][] Components { get; }

    /// <summary>The readings whose terms involve each block.</summary>
    public int[][] Members { get; }

    /// <summary>The components that each block's move reads.</summary>
    public int[][] Reads { get; }

    /// <summary>The number of colours.</summary>
    public int Count { get; }

    public int OfComponent(int component) => colourOfComponent[component];

    public int OfBlock(int block) => colourOfComponent[Components[block][0]];
}
