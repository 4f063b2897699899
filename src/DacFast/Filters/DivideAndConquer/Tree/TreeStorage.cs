using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>The memory that all the plans of a <see cref="TreePass"/> share.</summary>
internal sealed class TreeStorage
{
    private const int Tally = 2;

    private readonly List<Matcher> matchers = [];
    private readonly double[] tallies;
    private Rows pool;
    private int handedOut;

    public TreeStorage(Tree tree, TreeRanks shares, int particles)
    {
        Picks = new int[tree.Nodes.Count][];
        Origins = new int[tree.Nodes.Count][];
        Identity = Indices.Range(0, particles);
        pool = new Rows(0, particles);
        tallies = GC.AllocateArray<double>(Tally * tree.Nodes.Count, pinned: true);
        foreach (Node leaf in tree.Leaves.Where(shares.Owns))
            Origins[leaf.Id] = GC.AllocateArray<int>(Rows.Pad(particles), pinned: true);
        foreach (Node parent in tree.Nodes.Where(node => !node.IsLeaf))
        {
            foreach (Node child in (ReadOnlySpan<Node>)[parent.Left, parent.Right])
            {
                if (!shares.Owns(parent) && !shares.Owns(child))
                    continue;
                Picks[child.Id] = GC.AllocateArray<int>(particles, pinned: true);
                Identity.CopyTo(Picks[child.Id], 0);
            }
        }
    }

    /// <summary>
    /// By node id: the node's particle that each of its parent's, and later each of the root's, is made from.
    /// </summary>
    public int[][] Picks { get; }

    /// <summary>By node id: the previous particle that each of a leaf's particles has picked.</summary>
    public int[][] Origins { get; }

    public int[] Identity { get; }

    /// <summary>Rows for the coordinates that travel up the tree.</summary>
    public ref Rows Pool => ref pool;

    /// <summary>The log evidence and the readings seen in a node's subtree.</summary>
    public Span<double> Tallies(Node node) => tallies.AsSpan(Tally * node.Id, Tally);

    /// <summary>
    /// A matcher for one of a plan's workers. Plans never run at once, so they all use the same ones.
    /// </summary>
    public Matcher NextMatcher(int particles, MatchRule rule, FilterOptions options)
    {
        if (matchers.Count < options.Threads)
            matchers.Add(new Matcher(particles, rule, options.Resampler));
        return matchers[handedOut++ % options.Threads];
    }
}
