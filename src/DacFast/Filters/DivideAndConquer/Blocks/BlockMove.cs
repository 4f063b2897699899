using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// A move of one block that leaves N(z; m, K^-1) g(y | z) invariant, with the block's m uniform over the previous
/// particles. Other previous particles are offered with the block's state integrated out, which mixes however small
/// the noise; then the state is redrawn. Where the surrogate is not exact, a Metropolis test accepts both or neither.
/// </summary>
internal sealed class BlockMove
{
    private readonly BlockBasis basis;
    private readonly Surrogate surrogate;
    private readonly Cloud cloud;
    private readonly ReadingSet? inexact;
    private readonly int[] neighbours;
    private readonly int[] tied;
    private readonly double[] ties;
    private readonly double[] drag;

    /// <param name="precision">The rows of K that belong to the components, with columns by component.</param>
    /// <param name="members">The readings of g whose terms involve the block, and those correlated with them.</param>
    public BlockMove(int[] components, Matrix precision, int[] members, Surrogate surrogate, Cloud cloud)
    {
        int[] rows = Indices.Range(0, components.Length);
        basis = new BlockBasis(components, precision.Select(rows, components), surrogate, members, cloud.Forms);
        this.surrogate = surrogate;
        this.cloud = cloud;
        neighbours = Indices.Distinct(precision.ColumnsOf(rows), without: components);
        tied = Tied(precision, rows, components);
        ties = neighbours.Length == 0 ? [] : precision.Select(rows, neighbours).ToArray();
        drag = [.. ties];
        inexact = surrogate.IsExact ? null : new ReadingSet(surrogate.Readings, members);
    }

    public BlockNeeds Needs => new(basis.ScratchLength, (6 * basis.Size) + 4, 0);

    /// <summary>The readings whose terms involve these components, and those correlated with them.</summary>
    public static int[] Touching(Readings readings, int[] components, Func<int, bool>? inScope = null)
    {
        IEnumerable<int> Scoped(IEnumerable<int> all) => inScope is null ? all : all.Where(inScope);
        int[] direct = Indices.Distinct(Scoped(readings.Observation.Readers.ColumnsOf(components)));
        return readings.Coupling is { } coupling
            ? Indices.Distinct(direct.Concat(Scoped(coupling.ColumnsOf(direct))))
            : direct;
    }

    /// <summary>The places of those of a block's components that a precision ties to other blocks.</summary>
    /// <param name="rows">The precision's row for each component.</param>
    public static int[] Tied(Matrix precision, int[] rows, int[] components) =>
        [.. Enumerable.Range(0, rows.Length).Where(k => precision.Columns(rows[k]).ContainsAnyExcept(components))];

    /// <summary>Follows this step's readings.</summary>
    public void Refresh(BlockWorkspace work)
    {
        if (basis.Refresh(work.Numbers))
            SmallMatrices.MultiplyTransposed(
                basis.BasisMatrix,
                new Span2D<double>(ties, basis.Size, neighbours.Length),
                drag
            );
    }

    /// <summary>Replaces the block's transition means by their coordinates in its basis.</summary>
    public void TurnMeans(BlockWorkspace work)
    {
        for (int tile = 0; tile < Tile.CountFor(cloud.Means.Length); tile++)
        {
            Tile means = cloud.Means.All.Part(tile);
            Tile turned = work.Tiles.First(means.Width);
            Products.Dense(basis.Inverse, basis.Size, basis.Components, means, [], add: false, turned);
            for (int k = 0; k < basis.Size; k++)
                turned[k].CopyTo(means[basis.Components[k]]);
        }
    }

    /// <summary>Moves one tile of particles, after <see cref="TurnMeans"/>.</summary>
    /// <param name="origins">The previous particle that each has picked, padded as a row is.</param>
    /// <param name="scales">Each particle's precision scale for joint Student t noise; otherwise empty.</param>
    public void Apply(
        int tile,
        int[] origins,
        int offers,
        ReadOnlySpan<Lane> scales,
        BlockWorkspace work,
        ref RandomSource random
    )
    {
        var rows = new MoveRows(work.Tiles.First(cloud.States.All.Part(tile).Width), basis.Size);
        Span<int> picks = origins.AsSpan(tile * Tile.Full, rows.Centres.Width);
        Span<int> earlier = work.Picks.AsSpan(0, picks.Length);
        picks.CopyTo(earlier);
        Gathering.Rows(cloud.Means.All, basis.Components, basis.Size, picks[..CountIn(tile)], rows.Centres);

        Condition(tile, scales, rows);
        for (int offer = 0; offer < offers; offer++)
            Offer(rows, !scales.IsEmpty, picks, ref random);
        Redraw(CountIn(tile), scales, rows, ref random);
        Settle(tile, rows, ref random);
        if (inexact is not null)
            Simd.TakeWhereNegative(rows.Tests[0], earlier, picks);
    }

    /// <summary>A move that keeps each particle's origin, and reads the transition means as they are.</summary>
    public void ApplyGiven(
        int tile,
        int[] origins,
        ReadOnlySpan<Lane> scales,
        BlockWorkspace work,
        ref RandomSource random
    )
    {
        var rows = new MoveRows(work.Tiles.First(cloud.States.All.Part(tile).Width), basis.Size);
        Span<int> picks = origins.AsSpan(tile * Tile.Full, CountIn(tile));
        Gathering.Rows(cloud.Means.All, basis.Components, basis.Size, picks, rows.Steps);
        Products.Dense(basis.Inverse, basis.Size, [], rows.Steps, [], add: false, rows.Centres);

        Condition(tile, scales, rows);
        Redraw(CountIn(tile), scales, rows, ref random);
        Settle(tile, rows, ref random);
    }

    private int CountIn(int tile) => Math.Min(Tile.Full, cloud.States.Length - (tile * Tile.Full));

    /// <summary>Writes the redrawn block into the cloud, except where a test rejects it.</summary>
    private void Settle(int tile, in MoveRows rows, ref RandomSource random)
    {
        Tile z = cloud.States.All.Part(tile);
        Tile e = cloud.Residuals.All.Part(tile);

        // The shifts and drags are spent, and their rows now keep the block as it was.
        if (inexact is not null)
            BeginTest(inexact, z, e, rows.Shifts, rows.Drags, rows.Tests, ref random);
        basis.Restore(rows.Centres, z);
        basis.Restore(tied, rows.Steps, e);
        if (inexact is not null)
            FinishTest(inexact, z, e, rows.Shifts, rows.Drags, rows.Tests);
    }

    /// <summary>
    /// Works out the block's law given the rest, in its basis. With centre c the state has the mean
    /// c + gain (shift - gamma c) - drag, and the variance 1 - gain gamma. Without scales the gain is
    /// 1 / (1 + gamma) for every particle, and takes no row.
    /// </summary>
    private void Condition(int tile, ReadOnlySpan<Lane> scales, in MoveRows rows)
    {
        int b = basis.Size;
        Tile z = cloud.States.All.Part(tile);
        Tile e = cloud.Residuals.All.Part(tile);
        ReadOnlySpan<double> gamma = basis.Gamma;
        Products.Dense(drag, b, neighbours, e, [], add: false, rows.Drags);
        for (int k = 0; k < b; k++)
            Simd.Affine(rows.Drags[k], gamma[k], basis.Shift[k], rows.Shifts[k]);
        if (basis.Outside.Length > 0)
            Products.Dense(basis.OutsideShift, b, basis.Outside, z, [], add: true, rows.Shifts);
        for (int k = 0; k < b && !scales.IsEmpty; k++)
        {
            Lane curvature = new(gamma[k]);
            Span<Lane> gain = rows.Gains[k];
            for (int v = 0; v < scales.Length; v++)
                gain[v] = scales[v] / Simd.Fma(scales[v], curvature, Lane.One);
        }
    }

    /// <summary>
    /// One random rotation of the previous particles gives each particle a uniform offer, without a gather.
    /// </summary>
    private void Offer(in MoveRows rows, bool hasGains, Span<int> picks, ref RandomSource random)
    {
        int start = random.NextIndex(cloud.Means.Length);
        bool wraps = start + picks.Length > cloud.Means.Length;
        for (int k = 0; wraps && k < basis.Size; k++)
            Simd.CopyCyclic(cloud.Means[basis.Components[k]], start, rows.Offered.Values(k));
        Tile offered = wraps ? rows.Offered : cloud.Means.All.Slice(start, picks.Length);
        random.FillLogUniform(rows.Tests.Values(0));
        Choose(rows, hasGains, offered, wraps ? [] : basis.Components);
        Simd.TakeWhereNegative(rows.Tests[0], cloud.Cycle.AsSpan(start), picks);
    }

    /// <summary>Draws each particle's step from its centre, and moves the centre by it.</summary>
    private unsafe void Redraw(int count, ReadOnlySpan<Lane> scales, in MoveRows rows, ref RandomSource random)
    {
        random.FillAntithetic(rows.Steps, basis.Size, count);
        ReadOnlySpan<double> gammas = basis.Gamma;
        int vectors = rows.Steps.Width / Lane.Count;
        for (int k = 0; k < gammas.Length; k++)
        {
            Lane gamma = new(-gammas[k]);
            Lane gain = new(1 / (1 + gammas[k]));
            Lane spread = Vector.SquareRoot(gain);
            var centre = (Lane*)rows.Centres.Pointer(k);
            var step = (Lane*)rows.Steps.Pointer(k);
            var shift = (Lane*)rows.Shifts.Pointer(k);
            var gains = (Lane*)rows.Gains.Pointer(k);
            var dragged = (Lane*)rows.Drags.Pointer(k);
            for (nint v = 0; v < vectors; v++)
            {
                if (!scales.IsEmpty)
                {
                    gain = gains[v];
                    spread = Vector.SquareRoot(gain / scales[(int)v]);
                }

                Lane drift = Simd.Fma(gain, Simd.Fma(gamma, centre[v], shift[v]), -dragged[v]);
                Lane move = Simd.Fma(spread, step[v], drift);
                step[v] = move;
                centre[v] += move;
            }
        }
    }

    /// <summary>
    /// Adds the log ratio of the integrated densities to the first row of the tests, and takes the offered centres
    /// where it passes the threshold there.
    /// </summary>
    /// <param name="places">The offered row for each coordinate. If it is empty, they are the first rows.</param>
    private unsafe void Choose(in MoveRows rows, bool hasGains, Tile offered, ReadOnlySpan<int> places)
    {
        ReadOnlySpan<double> gammas = basis.Gamma;
        var threshold = (Lane*)rows.Tests.Pointer(0);
        int vectors = rows.Tests.Width / Lane.Count;
        for (int k = 0; k < gammas.Length; k++)
        {
            Lane half = new(-0.5 * gammas[k]);
            Lane gain = new(1 / (1 + gammas[k]));
            var centre = (Lane*)rows.Centres.Pointer(k);
            var offer = (Lane*)offered.Pointer(places.IsEmpty ? k : places[k]);
            var shift = (Lane*)rows.Shifts.Pointer(k);
            var gains = (Lane*)rows.Gains.Pointer(k);
            for (nint v = 0; v < vectors; v++)
            {
                if (hasGains)
                    gain = gains[v];
                Lane now = centre[v];
                Lane other = offer[v];
                threshold[v] = Simd.Fma(gain * (now - other), Simd.Fma(half, now + other, shift[v]), threshold[v]);
            }
        }

        for (int k = 0; k < gammas.Length; k++)
            Simd.TakeWhereNegative(rows.Tests[0], offered[places.IsEmpty ? k : places[k]], rows.Centres[k]);
    }

    /// <summary>
    /// Saves the block. The move is accepted if log u + log(g / surrogate) before it is below log(g / surrogate) after
    /// it, and the first two rows of the tests gather twice the terms of each side.
    /// </summary>
    private void BeginTest(
        ReadingSet readings,
        Tile z,
        Tile e,
        Tile savedZ,
        Tile savedE,
        Tile tests,
        ref RandomSource random
    )
    {
        for (int k = 0; k < basis.Size; k++)
            z[basis.Components[k]].CopyTo(savedZ[k]);
        foreach (int k in tied)
            e[basis.Components[k]].CopyTo(savedE[k]);

        random.FillLogUniform(tests.Values(0));
        Simd.Affine(tests[0], 2, 0, tests[0]);
        tests[1].Clear();
        readings.Add(z, tests.Skip(2), tests[0], surrogate);
        readings.Add(z, tests.Skip(2), tests[1]);
    }

    private void FinishTest(ReadingSet readings, Tile z, Tile e, Tile savedZ, Tile savedE, Tile tests)
    {
        readings.Add(z, tests.Skip(2), tests[0]);
        readings.Add(z, tests.Skip(2), tests[1], surrogate);
        Simd.AddScaled(tests[1], -1, tests[0], tests[0]);
        for (int k = 0; k < basis.Size; k++)
            Simd.TakeWhereNegative(tests[0], savedZ[k], z[basis.Components[k]]);
        foreach (int k in tied)
            Simd.TakeWhereNegative(tests[0], savedE[k], e[basis.Components[k]]);
    }

    /// <summary>
    /// A move's scratch: six sets of a row for each of the block's coordinates, then rows for the tests.
    /// </summary>
    private readonly struct MoveRows(Tile scratch, int size)
    {
        public readonly Tile Centres = scratch;
        public readonly Tile Shifts = scratch.Skip(size);
        public readonly Tile Drags = scratch.Skip(2 * size);
        public readonly Tile Gains = scratch.Skip(3 * size);
        public readonly Tile Steps = scratch.Skip(4 * size);
        public readonly Tile Offered = scratch.Skip(5 * size);
        public readonly Tile Tests = scratch.Skip(6 * size);
    }
}
