using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>What the move of each leaf reads, and colours such that no block reads another of its own colour.</summary>
internal sealed class BlockColouring
{
    private readonly Tree tree;
    private readonly Readings readings;
    private readonly int[] colourOfComponent;

    public BlockColouring(Tree tree, Noise noise, Readings readings, TreeRanks shares)
    {
        this.tree = tree;
        this.readings = readings;
        Matrix design = readings.Observation.Matrix;

        // Each block in turn takes the first colour that none of the blocks it reads has.
        colourOfComponent = [.. Enumerable.Repeat(-1, tree.Order.Length)];
        var taken = new HashSet<int>();
        foreach (Node leaf in tree.Leaves)
        {
            int[] block = tree.Components(leaf);
            int reader = shares.Owner(leaf);
            taken.Clear();
            foreach (int i in noise.Precision.ColumnsOf(block).Concat(design.ColumnsOf(Members(block))))
            {
                taken.Add(colourOfComponent[i]);
                if (shares.Owners[i] != reader)
                    RemoteReads.Add((reader, i));
            }

            int colour = 0;
            while (taken.Contains(colour))
                colour++;
            foreach (int i in block)
                colourOfComponent[i] = colour;
        }

        Count = colourOfComponent.Max() + 1;
    }

    /// <summary>The components that each rank's moves read from other ranks, with repeats.</summary>
    public List<(int Rank, int Row)> RemoteReads { get; } = [];

    /// <summary>The number of colours.</summary>
    public int Count { get; }

    public int[] Components(int block) => tree.Components(tree.Leaves[block]);

    /// <summary>The readings whose terms involve a block's components.</summary>
    public int[] Members(int[] components) => BlockMove.Touching(readings, components);

    public int OfComponent(int component) => colourOfComponent[component];

    public int OfBlock(int block) => colourOfComponent[tree.Order[tree.Leaves[block].Start]];
}
