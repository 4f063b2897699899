using CommunityToolkit.HighPerformance;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// The structure of a sparse Gaussian law: each component's candidates, and a slot for every pair of components that
/// occur together among a component and its candidates. Covariances and information are arrays over those slots.
/// </summary>
internal sealed class SparsePattern
{
    private readonly int[][] candidates;
    private readonly int[] ranks;

    /// <summary>
    /// By component, the slots of the lower triangle over its candidates and then itself, row by row.
    /// </summary>
    private readonly int[][] triangles;
    private readonly int[] partnerStarts;
    private readonly int[] partners;

    /// <param name="candidates">By component, some of its predecessors, in the order.</param>
    public SparsePattern(int[] order, int[][] candidates)
    {
        int d = order.Length;
        this.candidates = candidates;
        Order = order;
        ranks = Indices.Inverse(order);
        MostCandidates = candidates.Max(near => near.Length);
        triangles = Array.ConvertAll(candidates, near => new int[RowStart(near.Length + 1)]);
        partnerStarts = new int[d + 1];

        // A pair belongs to its later member, which finds its partners in every triangle that it has a row in.
        int[][] members = [.. candidates.Select((near, i) => (int[])[.. near, i])];
        ILookup<int, (int Owner, int Row)> rows = members
            .SelectMany((all, i) => all.Select((_, row) => (Owner: i, Row: row)))
            .ToLookup(at => members[at.Owner][at.Row]);
        var found = new List<int>();
        int[] lastSlots = [.. Enumerable.Repeat(-1, d)];
        for (int i = 0; i < d; i++)
        {
            foreach ((int owner, int row) in rows[i])
            {
                for (int column = 0; column <= row; column++)
                {
                    int partner = members[owner][column];
                    if (lastSlots[partner] < partnerStarts[i])
                    {
                        lastSlots[partner] = found.Count;
                        found.Add(partner);
                    }

                    triangles[owner][RowStart(row) + column] = lastSlots[partner];
                }
            }

            partnerStarts[i + 1] = found.Count;
        }

        partners = [.. found];
    }

    /// <summary>The components from coarse to fine.</summary>
    public int[] Order { get; }

    public int Size => Order.Length;

    public int SlotCount => partners.Length;

    public int MostCandidates { get; }

    /// <summary>Where a row of a triangle starts.</summary>
    public static int RowStart(int row) => row * (row + 1) / 2;

    public ReadOnlySpan<int> Candidates(int component) => candidates[component];

    public ReadOnlySpan<int> Triangle(int component) => triangles[component];

    /// <summary>The slot of a component with itself.</summary>
    public int Diagonal(int component) => triangles[component][^1];

    /// <summary>The other members of the pairs that a component is the later of, itself among them.</summary>
    public ReadOnlySpan<int> Partners(int component) => partners.AsSpan(SlotsOf(component));

    /// <summary>The slots of those pairs.</summary>
    public Range SlotsOf(int component) => partnerStarts[component]..partnerStarts[component + 1];

    /// <summary>The slot of two components of which one is the other or its candidate, and otherwise -1.</summary>
    public int Slot(int first, int second)
    {
        if (first == second)
            return Diagonal(first);
        (int earlier, int later) = ranks[first] < ranks[second] ? (first, second) : (second, first);
        int place = Candidates(later).IndexOf(earlier);
        return place < 0 ? -1 : triangles[later][RowStart(candidates[later].Length) + place];
    }

    /// <summary>
    /// Adds, to the slots of one component's pairs, a multiple of the dot products of their rows. Padding must be zero.
    /// </summary>
    public void AddProducts(int component, double scale, Tile rows, Span<double> slots) =>
        RowDots.Add(scale, rows, component, Partners(component), slots[SlotsOf(component)]);
}
