using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// The structure of a sparse Gaussian law: each component's candidates, and a slot for every pair of components that
/// occur together among a component and its candidates. Covariances and information are arrays over those slots. A rank
/// has the triangles of its own components, and the slots of those that it touches.
/// </summary>
internal sealed class SparsePattern
{
    private readonly int[][] candidates;

    /// <summary>
    /// By component, the slots of the lower triangle over its candidates and then itself, row by row.
    /// </summary>
    private readonly int[][] triangles;
    private readonly int[] partners;

    public SparsePattern(Ordering layout, Communicator ranks, int threads)
    {
        candidates = layout.Candidates;
        Sweeps = new Sweeps(layout, ranks, threads);
        MostCandidates = candidates.Max(near => near.Length);
        triangles = [.. candidates.Select((near, i) => Sweeps.Owns(i) ? new int[RowStart(near.Length + 1)] : [])];
        SlotStarts = new int[Size + 1];
        partners = FindPartners();
        ToPartners = new Halo(ranks, Sweeps.Owners, PartnerReads());
    }

    public Sweeps Sweeps { get; }

    /// <summary>Sends owners' rows to the ranks that pair them with their own.</summary>
    public Halo ToPartners { get; }

    /// <summary>Where each component's slots start.</summary>
    public int[] SlotStarts { get; }

    public int Size => candidates.Length;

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
    public Range SlotsOf(int component) => SlotStarts[component]..SlotStarts[component + 1];

    /// <summary>The slot of two components in the triangle of a third, or -1 if it lacks either.</summary>
    public int Slot(int home, int first, int second)
    {
        int Place(int i) => i == home ? candidates[home].Length : Candidates(home).IndexOf(i);
        int low = Math.Min(Place(first), Place(second));
        int high = Math.Max(Place(first), Place(second));
        return low < 0 ? -1 : triangles[home][RowStart(high) + low];
    }

    /// <summary>
    /// Adds, to the slots of one component's pairs, a multiple of the dot products of their rows. Padding must be zero.
    /// </summary>
    public void AddProducts(int component, double scale, Tile rows, Span<double> slots) =>
        RowDots.Add(scale, rows, component, Partners(component), slots[SlotsOf(component)]);

    private int Member(int home, int place) => place < candidates[home].Length ? candidates[home][place] : home;

    /// <summary>
    /// A pair belongs to its later member, which finds its partners in every triangle that it has a row in.
    /// </summary>
    private int[] FindPartners()
    {
        List<(int Home, int Row)>?[] rows = new List<(int, int)>?[Size];
        foreach (int i in Sweeps.Touched)
            rows[i] = [];
        for (int home = 0; home < Size; home++)
        {
            for (int row = 0; row <= candidates[home].Length; row++)
                rows[Member(home, row)]?.Add((home, row));
        }

        var found = new List<int>();
        int[] lastSlots = [.. Enumerable.Repeat(-1, Size)];
        for (int i = 0; i < Size; i++)
        {
            foreach ((int home, int row) in rows[i] ?? [])
            {
                int[] triangle = triangles[home];
                for (int column = 0; column <= row; column++)
                {
                    int partner = Member(home, column);
                    if (lastSlots[partner] < SlotStarts[i])
                    {
                        lastSlots[partner] = found.Count;
                        found.Add(partner);
                    }

                    if (triangle.Length > 0)
                        triangle[RowStart(row) + column] = lastSlots[partner];
                }
            }

            SlotStarts[i + 1] = found.Count;
        }

        return [.. found];
    }

    /// <summary>In each triangle, a rank reads the members that come before its last one.</summary>
    private IEnumerable<(int Rank, int Row)> PartnerReads()
    {
        var readers = new HashSet<int>();
        for (int home = 0; home < Size; home++)
        {
            readers.Clear();
            for (int place = candidates[home].Length; place >= 0; place--)
            {
                int member = Member(home, place);
                readers.Add(Sweeps.Owners[member]);
                foreach (int rank in readers)
                    yield return (rank, member);
            }
        }
    }
}
