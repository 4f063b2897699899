using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// Sweeps of block moves over the whole state. Blocks of one colour do not read each other, so threads and ranks may
/// move them at once, and the result is that of moving them in turn.
/// </summary>
internal sealed class RootMoves
{
    /// <summary>
    /// Adding and subtracting this rounds to a multiple of 2^-22. Sums of such numbers below 2^31 are exact, hence the
    /// same in any order; and a statistic times its scale is near the number of readings.
    /// </summary>
    private const double Rounder = 1610612736;

    private readonly Communicator ranks;
    private readonly Readings readings;
    private readonly Cloud cloud;
    private readonly (int Id, BlockMove Move, ReadingSet? Share)[] blocks;
    private readonly (int First, int Count, Halo Halo)[] colours;
    private readonly Workers<BlockWorkspace> workers;
    private readonly Rows scales;
    private readonly Rows shares;
    private readonly int sweeps;
    private readonly int threads;
    private readonly int tiles;
    private readonly bool byTile;

    public RootMoves(Tree tree, TreeRanks owners, Noise noise, Surrogate surrogate, Cloud cloud, FilterOptions options)
    {
        ranks = owners.Ranks;
        readings = surrogate.Readings;
        this.cloud = cloud;
        sweeps = options.Moves ?? 0;
        tiles = Tile.CountFor(options.Particles);
        Matrix matrix = readings.Observation.Matrix;
        int[][] components = [.. tree.Leaves.Select(tree.Components)];
        int[][] members = [.. components.Select(block => BlockMove.Touching(readings, block, _ => true).ToArray())];
        int[][] reads =
        [
            .. components.Select(
                (block, k) => noise.Precision.ColumnsOf(block).Union(matrix.ColumnsOf(members[k])).ToArray()
            ),
        ];
        int[] colourOf = Colour(components, reads, tree.Order.Length);
        (int Rank, int Row)[] remote =
        [
            .. reads
                .SelectMany((rows, k) => rows.Select(i => (owners.Owner(tree.Leaves[k]), i)))
                .Where(read => owners.Owners[read.i] != read.Item1),
        ];
        Neighbours = new Halo(ranks, owners.Owners, remote);
        cloud.States.Hold(Neighbours.Rows);
        cloud.Residuals.Hold(Neighbours.Rows);
        if (!surrogate.IsExact)
            cloud.Means.Hold(Neighbours.Rows);

        // A reading's terms of the statistic fall to the block of its anchor.
        ILookup<int, int> readers = Enumerable.Range(0, matrix.RowCount).ToLookup(readings.Observation.Anchor);
        int[] mine =
        [
            .. Enumerable
                .Range(0, components.Length)
                .Where(k => owners.Owns(tree.Leaves[k]))
                .OrderBy(k => colourOf[components[k][0]]),
        ];
        blocks =
        [
            .. mine.Select(k =>
                (
                    k,
                    new BlockMove(
                        components[k],
                        noise.Precision.Select(components[k], int.MaxValue, i => i),
                        members[k],
                        surrogate,
                        cloud
                    ),
                    IsJoint ? ReadingSet.ShareOf(readings, [.. components[k].SelectMany(i => readers[i])]) : null
                )
            ),
        ];
        int[] mineColours = [.. mine.Select(k => colourOf[components[k][0]])];
        ILookup<int, (int Rank, int Row)> remoteByColour = remote.ToLookup(read => colourOf[read.Row]);
        colours =
        [
            .. Enumerable
                .Range(0, colourOf.Max() + 1)
                .Select(c =>
                    (
                        mineColours.Count(x => x < c),
                        mineColours.Count(x => x == c),
                        new Halo(ranks, owners.Owners, remoteByColour[c])
                    )
                ),
        ];

        BlockNeeds needs = blocks.Aggregate(new BlockNeeds(0, 1, 0), (most, block) =>
            most.With(block.Move.Needs).With(new BlockNeeds(0, (block.Share?.ScratchRows ?? 0) + 1, 0))
        );
        workers = new Workers<BlockWorkspace>(options.Threads, () => new BlockWorkspace(needs, 0));
        threads = workers.ThreadsFor(4L * blocks.Length * options.Particles);
        scales = new Rows(IsJoint ? 1 : 0, options.Particles);
        shares = new Rows(IsJoint ? threads : 0, options.Particles);

        // Tiles need no barriers and keep a small state in cache, but there may be too few to share out.
        // The tree shares work by block, so threads that take tiles first fetch each other's rows, which one sweep does not repay.
        bool tilesPay = tree.Order.Length <= 256 && tiles >= 4 * threads && (threads == 1 || sweeps > 1);
        byTile = ranks.Size == 1 && (blocks.Length < 4 * threads * colours.Length || tilesPay);
    }

    /// <summary>The rows that this rank's blocks read from other ranks.</summary>
    public Halo Neighbours { get; }

    private bool IsJoint => readings.Family == Family.StudentT;

    /// <param name="statistic">On rank 0, each particle's statistic for joint Student t noise.</param>
    /// <param name="offers">False at the first step, where all previous particles are the same.</param>
    public void Run(ReadOnlySpan<double> statistic, bool offers, RandomSource random)
    {
        if (sweeps == 0)
            return;
        var state = (self: this, offers: offers ? 2 : 0, random);
        workers.For(blocks.Length, Math.Min(threads, 1 + (blocks.Length / 32)), this, static (self, k, work) =>
            self.blocks[k].Move.Refresh(work)
        );
        if (IsJoint)
        {
            statistic.CopyTo(shares[0]);
            ranks.Broadcast(shares[0]);
        }

        if (byTile)
        {
            workers.For(tiles, threads, state, static (s, tile, work) =>
                s.self.SweepTile(tile, s.offers, work, s.random)
            );
            return;
        }

        Exchange(Neighbours);
        for (int sweep = 0; sweep < sweeps; sweep++)
        {
            if (IsJoint && sweep > 0)
                SumShares();
            if (IsJoint)
                workers.For(tiles, threads, (self: this, sweep, random), static (s, tile, _) =>
                    s.self.MoveScales(tile, s.sweep, s.random)
                );
            foreach ((int first, int count, Halo halo) in colours)
            {
                workers.For(count, threads, (state, sweep, first), static (s, k, work) =>
                {
                    for (int tile = 0; tile < s.state.self.tiles; tile++)
                        s.state.self.MoveBlock(s.first + k, tile, s.sweep, s.state.offers, work, s.state.random);
                });
                Exchange(halo);
            }
        }
    }

    /// <summary>Gives each block, in order, the first colour that none of the blocks it reads has. Returns it by component.</summary>
    private static int[] Colour(int[][] components, int[][] reads, int dimension)
    {
        int[] colours = [.. Enumerable.Repeat(-1, dimension)];
        for (int k = 0; k < components.Length; k++)
        {
            HashSet<int> taken = [.. reads[k].Select(i => colours[i])];
            int colour = Enumerable.Range(0, taken.Count + 1).First(c => !taken.Contains(c));
            foreach (int i in components[k])
                colours[i] = colour;
        }

        return colours;
    }

    private void Exchange(Halo halo)
    {
        halo.Exchange(cloud.States);
        halo.Exchange(cloud.Residuals);
    }

    private void SweepTile(int tile, int offers, BlockWorkspace work, RandomSource random)
    {
        for (int sweep = 0; sweep < sweeps; sweep++)
        {
            if (IsJoint && sweep > 0)
                AddShares(0, blocks.Length, tile, work, shares.All.Part(tile)[0]);
            if (IsJoint)
                MoveScales(tile, sweep, random);
            for (int k = 0; k < blocks.Length; k++)
                MoveBlock(k, tile, sweep, offers, work, random);
        }
    }

    private void MoveBlock(int k, int tile, int sweep, int offers, BlockWorkspace work, RandomSource random)
    {
        RandomSource stream = random.Fork(sweep).Fork(blocks[k].Id).Fork(tile);
        blocks[k].Move.Apply(tile, offers, IsJoint ? scales.All.Part(tile)[0] : [], work, ref stream);
    }

    /// <summary>The first row of the shares holds the statistic at the first sweep, and the statistic times the scale after.</summary>
    private void MoveScales(int tile, int sweep, RandomSource random)
    {
        RandomSource stream = random.Fork(sweep).Fork(-1).Fork(tile);
        Span<double> scale = scales[0];
        Span<double> statistic = shares[0];
        double nu = readings.Observation.Freedom;
        for (int n = tile * Tile.Full; n < Math.Min(scale.Length, (tile + 1) * Tile.Full); n++)
        {
            scale[n] =
                sweep == 0
                    ? ScaleMove.Draw(nu, readings.SeenCount, statistic[n], ref stream)
                    : ScaleMove.Reflect(
                        nu,
                        readings.SeenCount,
                        Math.Max(0, statistic[n] / scale[n]),
                        scale[n],
                        ref stream
                    );
        }
    }

    private void SumShares()
    {
        workers.For(threads, threads, this, static (self, part, work) =>
        {
            int first = (int)((long)self.blocks.Length * part / self.threads);
            int end = (int)((long)self.blocks.Length * (part + 1) / self.threads);
            for (int tile = 0; tile < self.tiles; tile++)
                self.AddShares(first, end, tile, work, self.shares.All.Part(tile)[part]);
        });
        for (int part = 1; part < threads; part++)
            Simd.AddScaled(shares.All[0], 1, shares.All[part], shares.All[0]);
        ranks.Sum(shares[0]);
    }

    private void AddShares(int first, int end, int tile, BlockWorkspace work, Span<Lane> total)
    {
        Tile z = cloud.States.All.Part(tile);
        Tile scratch = work.Tiles.First(z.Width);
        Span<Lane> share = scratch[0];
        Span<Lane> scale = scales.All.Part(tile)[0];
        total.Clear();
        for (int k = first; k < end; k++)
        {
            share.Clear();
            blocks[k].Share!.Add(z, scratch.Skip(1), share);
            for (int v = 0; v < total.Length; v++)
                total[v] += Simd.Fma(share[v], scale[v], new Vector<double>(Rounder)) - new Lane(Rounder);
        }
    }
}
