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
    private readonly (int Id, BlockMove Move, int[] Origins, ReadingSet? Share)[] blocks;
    private readonly (int First, int Count, Halo Halo)[] colours;
    private readonly Workers<BlockWorkspace> workers;
    private readonly Rows scales;
    private readonly Rows shares;
    private readonly int sweeps;
    private readonly int threads;
    private readonly int tiles;
    private readonly bool byTile;

    /// <param name="origins">By node id, the previous particle that each of a leaf's particles has picked.</param>
    public RootMoves(
        Tree tree,
        TreeRanks owners,
        Noise noise,
        Surrogate surrogate,
        Cloud cloud,
        int[][] origins,
        FilterOptions options
    )
    {
        ranks = owners.Ranks;
        readings = surrogate.Readings;
        this.cloud = cloud;
        sweeps = options.Moves ?? 0;
        tiles = Tile.CountFor(options.Particles);

        var colouring = new BlockColouring(tree, noise, readings, owners);
        List<(int Rank, int Row)> remote = colouring.RemoteReads;
        Neighbours = new Halo(ranks, owners.Owners, remote);
        cloud.States.Hold(Neighbours.Rows);
        cloud.Residuals.Hold(Neighbours.Rows);

        int[] mine =
        [
            .. Enumerable
                .Range(0, tree.Leaves.Length)
                .Where(k => owners.Owns(tree.Leaves[k]))
                .OrderBy(colouring.OfBlock),
        ];
        blocks = [.. PlanBlocks(mine, colouring, noise, surrogate, k => origins[tree.Leaves[k].Id])];
        colours = [.. PlanColours(mine, colouring, owners, remote)];

        BlockNeeds needs = blocks.Aggregate(new BlockNeeds(0, 1, 0), (most, block) =>
            most.With(block.Move.Needs).With(new BlockNeeds(0, (block.Share?.ScratchRows ?? 0) + 1, 0))
        );
        workers = new Workers<BlockWorkspace>(options.Threads, () => new BlockWorkspace(needs, Tile.Full));
        threads = workers.ThreadsFor(4L * blocks.Length * options.Particles);
        scales = new Rows(IsJoint ? 1 : 0, options.Particles);
        shares = new Rows(IsJoint ? threads : 0, options.Particles);

        // A block keeps its rows in cache while it takes its tiles in turn, but there may be too few to share out.
        byTile = ranks.Size == 1 && blocks.Length < 4 * threads * colours.Length && threads > 1;
    }

    /// <summary>The rows that this rank's blocks read from other ranks.</summary>
    public Halo Neighbours { get; }

    private bool IsJoint => readings.Family.SharesScale;

    /// <summary>This uses the transition means up.</summary>
    /// <param name="statistic">On rank 0, each particle's statistic for joint Student t noise.</param>
    /// <param name="offers">False at the first step, where all previous particles are the same.</param>
    public void Run(ReadOnlySpan<double> statistic, bool offers, RandomSource random)
    {
        if (sweeps == 0)
            return;
        int offerCount = offers ? 2 : 0;
        if (IsJoint)
        {
            statistic.CopyTo(shares[0]);
            ranks.Broadcast(shares[0]);
        }

        if (byTile)
        {
            int readying = Math.Min(threads, 1 + (blocks.Length / 8));
            workers.For(blocks.Length, readying, this, static (self, k, work) => self.Ready(k, work));
            workers.For(tiles, threads, (self: this, offers: offerCount, random), static (s, tile, work) =>
                s.self.SweepTile(tile, s.offers, work, s.random)
            );
            return;
        }

        Exchange(Neighbours);
        for (int sweep = 0; sweep < sweeps; sweep++)
            SweepByColour(sweep, offerCount, random);
    }

    /// <summary>
    /// For each colour, its stretch of this rank's blocks and the rows that ranks exchange once those have moved.
    /// </summary>
    private static IEnumerable<(int, int, Halo)> PlanColours(
        int[] mine,
        BlockColouring colouring,
        TreeRanks owners,
        List<(int Rank, int Row)> remote
    )
    {
        ILookup<int, int> blocks = mine.ToLookup(colouring.OfBlock);
        ILookup<int, (int Rank, int Row)> reads = remote.ToLookup(read => colouring.OfComponent(read.Row));
        int first = 0;
        for (int colour = 0; colour < colouring.Count; colour++)
        {
            yield return (first, blocks[colour].Count(), new Halo(owners.Ranks, owners.Owners, reads[colour]));
            first += blocks[colour].Count();
        }
    }

    private IEnumerable<(int, BlockMove, int[], ReadingSet?)> PlanBlocks(
        int[] mine,
        BlockColouring colouring,
        Noise noise,
        Surrogate surrogate,
        Func<int, int[]> origins
    )
    {
        // A reading's terms of the statistic fall to the block of its anchor.
        ILookup<int, int> readers = Enumerable
            .Range(0, IsJoint ? readings.Seen.Length : 0)
            .ToLookup(readings.Observation.Anchor);
        foreach (int k in mine)
        {
            int[] components = colouring.Components(k);
            Matrix precision = noise.Precision.Select(components, int.MaxValue, i => i);
            ReadingSet? share = IsJoint
                ? ReadingSet.ShareOf(readings, [.. components.SelectMany(i => readers[i])])
                : null;
            var move = new BlockMove(components, precision, colouring.Members(components), surrogate, cloud);
            yield return (k, move, origins(k), share);
        }
    }

    private void SweepByColour(int sweep, int offers, RandomSource random)
    {
        if (IsJoint && sweep > 0)
            SumShares();
        if (IsJoint)
            workers.For(tiles, threads, (self: this, sweep, random), static (s, tile, _) =>
                s.self.MoveScales(tile, s.sweep, s.random)
            );
        foreach ((int first, int count, Halo halo) in colours)
        {
            workers.For(count, threads, (self: this, first, sweep, offers, random), static (s, k, work) =>
            {
                if (s.sweep == 0)
                    s.self.Ready(s.first + k, work);
                for (int tile = 0; tile < s.self.tiles; tile++)
                    s.self.MoveBlock(s.first + k, tile, s.sweep, s.offers, work, s.random);
            });
            Exchange(halo);
        }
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

    private void Ready(int k, BlockWorkspace work)
    {
        blocks[k].Move.Refresh(work);
        blocks[k].Move.TurnMeans(work);
    }

    private void MoveBlock(int k, int tile, int sweep, int offers, BlockWorkspace work, RandomSource random)
    {
        RandomSource stream = random.Fork(sweep).Fork(blocks[k].Id).Fork(tile);
        blocks[k]
            .Move.Apply(tile, blocks[k].Origins, offers, IsJoint ? scales.All.Part(tile)[0] : [], work, ref stream);
    }

    /// <summary>
    /// The first row of the shares holds the statistic at the first sweep, and the statistic times the scale after.
    /// </summary>
    private void MoveScales(int tile, int sweep, RandomSource random)
    {
        RandomSource stream = random.Fork(sweep).Fork(-1).Fork(tile);
        Span<double> scale = scales[0];
        Span<double> statistic = shares[0];
        double nu = readings.Family.Freedom;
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
