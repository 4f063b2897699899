using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// Shares the passes over a sparse law among threads and ranks. A patch touches its members and their candidates.
/// Patches that touch nothing in common form a phase, and run at once. Phases do not depend on the threads or the
/// ranks, so every entry meets the same operations in the same order.
/// </summary>
internal sealed class Sweeps
{
    private const int Batch = 256;

    private readonly Phase[] phases;
    private readonly Workers<NoScratch> workers;

    public Sweeps(Ordering layout, Communicator ranks, int threads)
    {
        int d = layout.Places.Length;
        int[][] patches = layout.Patches;
        Ranks = ranks;
        workers = NoScratch.Workers(threads);
        Owners = new int[d];
        foreach (int[] patch in patches)
        {
            int owner = (int)((long)(patch.Average(i => layout.Places[i]) * ranks.Size) / d);
            foreach (int i in patch)
                Owners[i] = owner;
        }

        int[][] touched =
        [
            .. patches.Select(patch => patch.SelectMany(i => layout.Candidates[i]).Union(patch).ToArray()),
        ];
        int[][] mine = [.. patches.Select(patch => Owns(patch[0]) ? patch : [])];
        Own = [.. mine.SelectMany(patch => patch).OrderBy(i => layout.Places[i])];
        Touched = [.. touched.Where((_, k) => mine[k].Length > 0).SelectMany(all => all).Distinct().Order()];
        Sum = new OrderedSum(ranks, mine, threads);
        ToTouchers = new Halo(
            ranks,
            Owners,
            touched.SelectMany((all, k) => all.Select(i => (Owners[patches[k][0]], i)))
        );
        phases = Schedule(patches, touched);
    }

    public Communicator Ranks { get; }

    /// <summary>The rank of each component.</summary>
    public int[] Owners { get; }

    /// <summary>This rank's components, near ones together.</summary>
    public int[] Own { get; }

    /// <summary>This rank's components and their candidates, in rising order.</summary>
    public int[] Touched { get; }

    /// <summary>Adds up terms by component, each from its owner.</summary>
    public OrderedSum Sum { get; }

    /// <summary>Sends owners' values to every rank that touches them.</summary>
    public Halo ToTouchers { get; }

    public int PhaseCount => phases.Length;

    public bool Owns(int component) => Owners[component] == Ranks.Rank;

    /// <summary>A little work for each of some components or readings, in any order.</summary>
    public void Each<TState>(int[] items, TState state, Action<TState, int> body) =>
        workers.For(
            (items.Length + Batch - 1) / Batch,
            workers.ThreadsFor(4L * items.Length),
            (items, state, body),
            static (s, k, _) =>
            {
                foreach (int item in s.items.AsSpan(k * Batch, Math.Min(Batch, s.items.Length - (k * Batch))))
                    s.body(s.state, item);
            }
        );

    /// <summary>
    /// From fine to coarse. The body may change the values of a component and of its candidates. Each value starts and
    /// ends with its owner, and in between passes to whichever rank needs it next.
    /// </summary>
    /// <param name="starts">Where each component's values start, if it has several.</param>
    /// <param name="cost">The body's work, in particle components.</param>
    public void Up<TState>(double[] values, int[]? starts, int cost, TState state, Action<TState, int> body)
    {
        for (int k = phases.Length - 1; k >= 0; k--)
        {
            Phase phase = phases[k];
            phase.Borrowed.Exchange(values, starts);
            workers.For(phase.Patches.Length, Threads(phase, cost), (phase, state, body), static (s, patch, _) =>
            {
                int[] members = s.phase.Patches[patch];
                for (int at = members.Length - 1; at >= 0; at--)
                    s.body(s.state, members[at]);
            });
        }
    }

    /// <summary>
    /// From coarse to fine. The body sets a component's value from those of its candidates. Afterwards every rank has
    /// the values that it touches.
    /// </summary>
    public void Down<TState>(double[] values, int cost, TState state, Action<TState, int> body)
    {
        foreach (Phase phase in phases)
        {
            workers.For(phase.Patches.Length, Threads(phase, cost), (phase, state, body), static (s, patch, _) =>
            {
                foreach (int i in s.phase.Patches[patch])
                    s.body(s.state, i);
            });
            phase.Finished.Exchange(values);
        }
    }

    /// <summary>The same for rows. The body gets a component and the number of a tile.</summary>
    public void Down<TState>(Tile rows, TState state, Action<TState, int, int> body)
    {
        int tiles = Tile.CountFor(rows.Width);
        foreach (Phase phase in phases)
        {
            workers.For(
                phase.Patches.Length * tiles,
                Threads(phase, rows.Width),
                (phase, tiles, state, body),
                static (s, item, _) =>
                {
                    foreach (int i in s.phase.Patches[item / s.tiles])
                        s.body(s.state, i, item % s.tiles);
                }
            );
            phase.Finished.Exchange(rows);
        }
    }

    private int Threads(Phase phase, int cost) => workers.ThreadsFor((long)phase.Size * cost);

    /// <summary>A patch's phase is the one after the last that touched any of its components.</summary>
    private Phase[] Schedule(int[][] patches, int[][] touched)
    {
        int[] nextFree = new int[Owners.Length];
        int[] phaseOf = new int[Owners.Length];
        for (int k = 0; k < patches.Length; k++)
        {
            int phase = touched[k].Max(i => nextFree[i]);
            foreach (int i in touched[k])
                nextFree[i] = phase + 1;
            foreach (int i in patches[k])
                phaseOf[i] = phase;
        }

        List<(int, int, int)>[] Lists() =>
            [.. Enumerable.Range(0, nextFree.Max()).Select(_ => new List<(int, int, int)>())];
        List<(int, int, int)>[] borrowed = Lists();
        List<(int, int, int)>[] finished = Lists();
        int[] holders = [.. Owners];
        for (int k = patches.Length - 1; k >= 0; k--)
        {
            int owner = Owners[patches[k][0]];
            foreach (int i in touched[k])
            {
                if (holders[i] != owner)
                    borrowed[phaseOf[patches[k][0]]].Add((i, holders[i], owner));
                if (Owners[i] != owner)
                    finished[phaseOf[i]].Add((i, Owners[i], owner));
                holders[i] = owner;
            }
        }

        ILookup<int, int[]> mine = patches.Where(patch => Owns(patch[0])).ToLookup(patch => phaseOf[patch[0]]);
        return
        [
            .. borrowed.Select(
                (moves, k) => new Phase([.. mine[k]], new Halo(Ranks, moves), new Halo(Ranks, finished[k]))
            ),
        ];
    }

    /// <param name="Patches">This rank's patches.</param>
    /// <param name="Borrowed">What they take over before they run, on the way up.</param>
    /// <param name="Finished">What they hand on after they have run, on the way down.</param>
    private sealed record Phase(int[][] Patches, Halo Borrowed, Halo Finished)
    {
        public int Size { get; } = Patches.Sum(patch => patch.Length);
    }
}
