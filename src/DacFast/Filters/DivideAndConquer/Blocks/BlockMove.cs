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
        neighbours = [.. precision.ColumnsOf(rows).Except(components)];
        ties = precision.Select(rows, neighbours).ToArray();
        drag = new double[components.Length * neighbours.Length];
        inexact = surrogate.IsExact ? null : new ReadingSet(surrogate.Readings, members);
    }

    public BlockNeeds Needs => new(basis.ScratchLength, (6 * basis.Size) + 4, 0);

    /// <summary>The readings whose terms involve these components, and those correlated with them.</summary>
    public static IEnumerable<int> Touching(Readings readings, int[] components, Func<int, bool> inScope)
    {
        int[] direct = [.. readings.Observation.Readers.ColumnsOf(components).Distinct().Where(inScope)];
        return direct.Union(readings.Coupling?.ColumnsOf(direct).Where(inScope) ?? []);
    }

    /// <summary>Follows this step's readings.</summary>
    public void Refresh(BlockWorkspace work)
    {
        if (!basis.Refresh(work.Numbers))
            return;
        SmallMatrices.MultiplyTransposed(
            basis.Square(basis.Basis),
            new Span2D<double>(ties, basis.Size, neighbours.Length),
            drag
        );
    }

    /// <summary>Moves one tile of particles.</summary>
    /// <param name="scales">Each particle's precision scale for joint Student t noise; otherwise empty.</param>
    public void Apply(int tile, int offers, ReadOnlySpan<Lane> scales, BlockWorkspace work, ref RandomSource random)
    {
        int count = Math.Min(Tile.Full, cloud.States.Length - (tile * Tile.Full));
        Tile z = cloud.States.All.Part(tile);
        Tile e = cloud.Residuals.All.Part(tile);
        var rows = new MoveRows(work.Tiles.First(z.Width), basis.Size);

        Condition(z, e, scales, rows);
        for (int offer = 0; offer < offers; offer++)
            Offer(rows, ref random);
        Redraw(count, scales, rows, ref random);

        // The pulls and drags are spent, and their rows now keep the block as it was.
        if (inexact is not null)
            BeginTest(inexact, z, e, rows.Pulls, rows.Drags, rows.Tests, ref random);
        Products.Scatter(basis.Basis, rows.Centres, basis.Components, z);
        Products.Scatter(basis.Basis, rows.Steps, basis.Components, e);
        if (inexact is not null)
            FinishTest(inexact, z, e, rows.Pulls, rows.Drags, rows.Tests);
    }

    /// <summary>
    /// Works out the block's law given the rest, in its basis. With centre c the state has the mean
    /// c + gain (pull - gamma c) - drag, and the variance 1 - gain gamma.
    /// </summary>
    private void Condition(Tile z, Tile e, ReadOnlySpan<Lane> scales, in MoveRows rows)
    {
        int b = basis.Size;
        for (int k = 0; k < b; k++)
            Simd.AddScaled(z[basis.Components[k]], -1, e[basis.Components[k]], rows.Steps[k]);
        Products.Dense(basis.Inverse, b, [], rows.Steps, [], add: false, rows.Centres);
        Products.Dense(basis.OutsidePull, b, basis.Outside, z, basis.Pull, add: false, rows.Pulls);
        Products.Dense(drag, b, neighbours, e, [], add: false, rows.Drags);
        for (int k = 0; k < b; k++)
        {
            Lane gamma = new(basis.Gamma[k]);
            Span<Lane> gain = rows.Gains[k];
            if (neighbours.Length > 0)
                Simd.AddScaled(rows.Pulls[k], basis.Gamma[k], rows.Drags[k], rows.Pulls[k]);
            if (scales.IsEmpty)
                gain.Fill(new Lane(1 / (1 + basis.Gamma[k])));
            for (int v = 0; v < scales.Length; v++)
                gain[v] = scales[v] / Simd.Fma(scales[v], gamma, Lane.One);
        }
    }

    /// <summary>
    /// One random rotation of the previous particles gives each particle a uniform offer, without a gather.
    /// </summary>
    private void Offer(in MoveRows rows, ref RandomSource random)
    {
        int b = basis.Size;
        int width = rows.Centres.Width;
        int start = random.NextIndex(cloud.Means.Length);
        if (start + width <= cloud.Means.Length)
        {
            Products.Dense(
                basis.Inverse,
                b,
                basis.Components,
                cloud.Means.All.Slice(start, width),
                [],
                add: false,
                rows.Offered
            );
        }
        else
        {
            for (int k = 0; k < b; k++)
                Simd.CopyCyclic(cloud.Means[basis.Components[k]], start, rows.Steps.Values(k));
            Products.Dense(basis.Inverse, b, [], rows.Steps, [], add: false, rows.Offered);
        }

        random.FillLogUniform(rows.Tests.Values(0));
        Choose(rows.Centres, rows.Offered, rows.Pulls, rows.Gains, rows.Tests[0]);
    }

    /// <summary>Draws each particle's step from its centre, and moves the centre by it.</summary>
    private void Redraw(int count, ReadOnlySpan<Lane> scales, in MoveRows rows, ref RandomSource random)
    {
        for (int k = 0; k < basis.Size; k++)
        {
            random.FillAntithetic(rows.Steps.Values(k), count);
            Lane gamma = new(-basis.Gamma[k]);
            Lane spread = new(Math.Sqrt(1 / (1 + basis.Gamma[k])));
            Span<Lane> centre = rows.Centres[k];
            Span<Lane> step = rows.Steps[k];
            Span<Lane> pull = rows.Pulls[k];
            Span<Lane> gain = rows.Gains[k];
            Span<Lane> dragged = rows.Drags[k];
            for (int v = 0; v < step.Length; v++)
            {
                if (!scales.IsEmpty)
                    spread = Vector.SquareRoot(gain[v] / scales[v]);
                Lane drift = Simd.Fma(gain[v], Simd.Fma(gamma, centre[v], pull[v]), -dragged[v]);
                step[v] = Simd.Fma(spread, step[v], drift);
                centre[v] += step[v];
            }
        }
    }

    /// <summary>
    /// Takes the offered centres where the log ratio of the integrated densities passes the threshold.
    /// </summary>
    private void Choose(Tile centres, Tile offered, Tile pulls, Tile gains, Span<Lane> threshold)
    {
        for (int k = 0; k < basis.Size; k++)
        {
            Lane half = new(-0.5 * basis.Gamma[k]);
            Span<Lane> now = centres[k];
            Span<Lane> other = offered[k];
            Span<Lane> pull = pulls[k];
            Span<Lane> gain = gains[k];
            for (int v = 0; v < threshold.Length; v++)
                threshold[v] = Simd.Fma(
                    gain[v] * (now[v] - other[v]),
                    Simd.Fma(half, now[v] + other[v], pull[v]),
                    threshold[v]
                );
        }

        for (int k = 0; k < basis.Size; k++)
            Simd.TakeWhereNegative(threshold, offered[k], centres[k]);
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
        {
            z[basis.Components[k]].CopyTo(savedZ[k]);
            e[basis.Components[k]].CopyTo(savedE[k]);
        }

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
        {
            Simd.TakeWhereNegative(tests[0], savedZ[k], z[basis.Components[k]]);
            Simd.TakeWhereNegative(tests[0], savedE[k], e[basis.Components[k]]);
        }
    }

    /// <summary>
    /// A move's scratch: six sets of a row for each of the block's coordinates, then rows for the tests.
    /// </summary>
    private readonly struct MoveRows(Tile scratch, int size)
    {
        public readonly Tile Centres = scratch;
        public readonly Tile Pulls = scratch.Skip(size);
        public readonly Tile Drags = scratch.Skip(2 * size);
        public readonly Tile Gains = scratch.Skip(3 * size);
        public readonly Tile Steps = scratch.Skip(4 * size);
        public readonly Tile Offered = scratch.Skip(5 * size);
        public readonly Tile Tests = scratch.Skip(6 * size);
    }
}
