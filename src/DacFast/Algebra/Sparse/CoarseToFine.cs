using DacFast.Execution;

namespace DacFast.Algebra;

/// <summary>
/// Lays out a sparse Gaussian law on a graph. Components are ordered from coarse to fine, and each gets its nearest
/// predecessors as candidates and a colour that repeats far away. Hubs, which are tied to too many others to be near
/// any, come first, are everyone's candidates and keep their colours to themselves.
/// </summary>
internal sealed class CoarseToFine
{
    private const int MostHubs = 16;
    private const int LeastHubDegree = 64;

    /// <summary>From this many colours on, a far candidate adds less noise than the dependence that it keeps.</summary>
    private const int ManyColours = 200;
    private const int FewestCandidates = 8;
    private const int Batch = 4096;
    private const int PatchSize = 128;

    private readonly NearestFirst walker;
    private readonly int[] hubs;
    private readonly int[] ranks;

    /// <summary>For each colour, the last component whose walk met it.</summary>
    private readonly int[] metBy;
    private int nextColour;

    /// <param name="lengths">A symmetric graph in which components that depend on each other are close.</param>
    /// <param name="ties">Pairs of which the earlier must be a candidate of the later, in both directions.</param>
    /// <param name="places">Each component's place in an order whose stretches are compact, as a tree's are.</param>
    public CoarseToFine(Matrix lengths, Matrix ties, int[] places, int candidates, int colours, int threads = 1)
    {
        int d = lengths.RowCount;
        int Degree(int i) => Math.Max(lengths.Columns(i).Length, ties.Columns(i).Length);
        hubs =
        [
            .. Enumerable
                .Range(0, d)
                .Where(i => Degree(i) > LeastHubDegree)
                .OrderByDescending(Degree)
                .Take(Math.Min(MostHubs, colours / 4)),
        ];
        Matrix graph =
            hubs.Length == 0
                ? lengths
                : Matrix.FromEntries(
                    d,
                    d,
                    lengths.Entries().Where(e => !hubs.Contains(e.Row) && !hubs.Contains(e.Column))
                );
        walker = new NearestFirst(graph);
        Places = places;
        Patches = [.. CutIntoPatches(FarthestFirst(d), d)];
        Order = [.. Patches.SelectMany(patch => patch)];
        ranks = Indices.Inverse(Order);
        metBy = [.. Enumerable.Repeat(-1, colours)];
        Colours = new int[d];
        Candidates = new int[d][];

        // Threads share the walks, but each colour depends on those before it.
        var walkers = new Workers<NearestFirst>(d > Batch ? threads : 1, () => new NearestFirst(graph));
        List<int>[] met = [.. Enumerable.Range(0, Math.Min(d, Batch)).Select(_ => new List<int>())];
        foreach (int[] batch in Order.Chunk(Batch))
        {
            walkers.For(batch.Length, walkers.Threads, batch, (members, k, own) =>
            {
                int i = members[k];
                IEnumerable<int> near = Walk(own, i, candidates, met[k]).Union(hubs).Union(ties.ColumnsOf([i]));

                // With room for all, none depends on the graph's having a path to it.
                if (d <= colours && ranks[i] <= candidates)
                    near = Order.Take(ranks[i]);
                Candidates[i] = [.. near.Where(j => ranks[j] < ranks[i]).OrderBy(j => ranks[j])];
            });
            foreach ((int k, int i) in batch.Index())
                Colours[i] = ranks[i] < colours ? ranks[i] : FarthestColour(i, met[k]);
        }
    }

    public int[] Order { get; }

    public Ordering Ordering => new(Patches, Places, Candidates);

    /// <summary>By component, in the order.</summary>
    public int[][] Candidates { get; }

    public int[] Colours { get; }

    private int[] Places { get; }

    private int[][] Patches { get; }

    /// <summary>
    /// The order of two states together: all of a first, numbered from d, and then this one, each of whose components
    /// is also regressed on the nearest of the first.
    /// </summary>
    public Ordering AfterAnother(int nearest)
    {
        int d = Order.Length;
        int[][] joint = new int[2 * d][];
        for (int i = 0; i < d; i++)
        {
            IEnumerable<int> near = nearest >= d ? Order : Nearest(i, nearest).Union(hubs);
            joint[i] = [.. near.OrderBy(j => ranks[j]).Select(j => d + j), .. Candidates[i]];
            joint[d + i] = [];
        }

        IEnumerable<int[]> first = Patches.Select(patch => Array.ConvertAll(patch, i => d + i));
        return new Ordering([.. first, .. Patches], [.. Places, .. Places], joint);
    }

    private List<int> Nearest(int component, int count)
    {
        var near = new List<int>(count);
        walker.Start(component);
        while (near.Count < count && walker.Next(out int i, out _))
        {
            near.Add(i);
            walker.Expand(i);
        }

        return near;
    }

    /// <summary>
    /// Each scale doubles the components. Its patches come in bit-reversed order of their places, so that long runs of
    /// them are far apart and can be worked on at once.
    /// </summary>
    private IEnumerable<int[]> CutIntoPatches(int[] order, int count)
    {
        if (count <= 2 * PatchSize)
            return [order[..count]];
        int[] scale = order[(count / 2)..count];
        int bits = BitOperations.Log2((uint)(scale.Length - 1) / PatchSize) + 1;
        int Turn(int i)
        {
            int stretch = (int)(((long)Places[i] << bits) / order.Length);
            int reversed = 0;
            for (int bit = 0; bit < bits; bit++)
                reversed = (reversed << 1) | ((stretch >> bit) & 1);
            return reversed;
        }

        IEnumerable<int[]> patches = scale.GroupBy(Turn).OrderBy(patch => patch.Key).Select(patch => patch.ToArray());
        return CutIntoPatches(order, count / 2).Concat(patches);
    }

    /// <summary>After the hubs, always the component farthest from those taken.</summary>
    private int[] FarthestFirst(int d)
    {
        List<int> order = [.. hubs];
        double[] gaps = [.. Enumerable.Repeat(double.MaxValue, d)];
        var waiting = new PriorityQueue<int, (double, int)>(
            Enumerable.Range(0, d).Except(hubs).Select(i => (i, (-gaps[i], i)))
        );
        while (waiting.TryDequeue(out int next, out (double Gap, int) key))
        {
            // A component's gap only shrinks, so its place in the queue is put right when it comes up.
            if (-key.Gap > gaps[next])
            {
                waiting.Enqueue(next, (-gaps[next], next));
                continue;
            }

            order.Add(next);
            walker.Start(next);
            while (walker.Next(out int i, out double distance))
            {
                if (distance >= gaps[i])
                    continue;
                gaps[i] = distance;
                walker.Expand(i);
            }
        }

        return [.. order];
    }

    /// <summary>
    /// Returns a component's nearest predecessors. Where colours repeat, covariances are right only well inside the
    /// distance at which they do, so the search for these ends sooner than that for a colour. A coarse component has
    /// none so near, and goes on until it has a few.
    /// </summary>
    /// <param name="met">Gets all the predecessors on the way, from the nearest.</param>
    private List<int> Walk(NearestFirst own, int component, int wanted, List<int> met)
    {
        var near = new List<int>(wanted);
        int colours = metBy.Length;
        bool sharesColours = Order.Length > colours;
        int possible = Math.Min(wanted, ranks[component] - hubs.Length);
        int fewest = colours < ManyColours ? 0 : Math.Min(FewestCandidates, possible);
        met.Clear();
        own.Start(component);
        for (int visited = 0; own.Next(out int i, out _); visited++)
        {
            if (sharesColours ? visited >= 2 * colours && near.Count >= fewest : near.Count == wanted)
                break;
            own.Expand(i);
            if (ranks[i] >= ranks[component])
                continue;
            met.Add(i);
            if (near.Count < wanted && (!sharesColours || visited <= 0.7 * colours || near.Count < fewest))
                near.Add(i);
        }

        return near;
    }

    /// <summary>The last colour that turns up among these predecessors, or one that never does.</summary>
    private int FarthestColour(int component, List<int> met)
    {
        int unmet = metBy.Length - hubs.Length;
        foreach (int i in met)
        {
            if (metBy[Colours[i]] == component)
                continue;
            metBy[Colours[i]] = component;
            if (--unmet == 0)
                return Colours[i];
        }

        return NextUnmet(component);
    }

    /// <summary>Colours are handed out in turn, so that all are used about equally.</summary>
    private int NextUnmet(int component)
    {
        do
        {
            nextColour = (nextColour + 1) % metBy.Length;
        } while (nextColour < hubs.Length || metBy[nextColour] == component);
        return nextColour;
    }
}
