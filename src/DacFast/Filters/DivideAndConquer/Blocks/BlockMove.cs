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
        basis = new BlockBasis(components, precision.Select(rows, components), surrogate, members);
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
        basis.Refresh(work.Numbers);
        BlockBasis.Multiply(basis.Basis, true, basis.Size, ties, neighbours.Length, neighbours.Length, drag);
    }

    /// <summary>Moves one tile of particles.</summary>
    /// <param name="scales">Each particle's precision scale for joint Student t noise; otherwise empty.</param>
    public void Apply(int tile, int offers, ReadOnlySpan<Lane> scales, BlockWorkspace work, ref RandomSource random)
    {
        int b = basis.Size;
        int count = Math.Min(Tile.Full, cloud.States.Length - (tile * Tile.Full));
        int[] components = basis.Components;
        Tile z = cloud.States.All.Part(tile);
        Tile e = cloud.Residuals.All.Part(tile);
        Tile centres = work.Tiles.First(z.Width);
        Tile pulls = centres.Skip(b);
        Tile drags = pulls.Skip(b);
        Tile gains = drags.Skip(b);
        Tile raw = gains.Skip(b);
        Tile offered = raw.Skip(b);
        Tile tests = offered.Skip(b);

        // In the block's basis, with centre c: the state's mean is c + gain (pull - gamma c) - drag, and its variance 1 - gain gamma.
        for (int k = 0; k < b; k++)
            Simd.AddScaled(z[components[k]], -1, e[components[k]], raw[k]);
        Products.Dense(basis.Inverse, b, [], raw, [], add: false, centres);
        Products.Dense(basis.OutsidePull, b, basis.Outside, z, basis.Pull, add: false, pulls);
        Products.Dense(drag, b, neighbours, e, [], add: false, drags);
        for (int k = 0; k < b; k++)
        {
            Lane gamma = new(basis.Gamma[k]);
            Span<Lane> gain = gains[k];
            if (neighbours.Length > 0)
                Simd.AddScaled(pulls[k], basis.Gamma[k], drags[k], pulls[k]);
            if (scales.IsEmpty)
                gain.Fill(new Vector<double>(1 / (1 + basis.Gamma[k])));
            for (int v = 0; v < scales.Length; v++)
                gain[v] = scales[v] / Simd.Fma(scales[v], gamma, Lane.One);
        }

        for (int offer = 0; offer < offers; offer++)
        {
            // One random rotation of the previous particles gives each particle a uniform offer without a gather.
            int start = random.NextIndex(cloud.Means.Length);
            bool wraps = start + z.Width > cloud.Means.Length;
            for (int k = 0; wraps && k < b; k++)
                Simd.CopyCyclic(cloud.Means[components[k]], start, raw.Values(k));
            Products.Dense(
                basis.Inverse,
                b,
                wraps ? [] : components,
                wraps ? raw : cloud.Means.All.Slice(start, z.Width),
                [],
                add: false,
                offered
            );
            random.FillLogUniform(tests.Values(0));
            Choose(centres, offered, pulls, gains, tests[0]);
        }

        for (int k = 0; k < b; k++)
        {
            random.FillAntithetic(raw.Values(k), count);
            Lane gamma = new(-basis.Gamma[k]);
            Lane spread = new(Math.Sqrt(1 / (1 + basis.Gamma[k])));
            Span<Lane> centre = centres[k];
            Span<Lane> step = raw[k];
            Span<Lane> pull = pulls[k];
            Span<Lane> gain = gains[k];
            Span<Lane> dragged = drags[k];
            for (int v = 0; v < step.Length; v++)
            {
                if (!scales.IsEmpty)
                    spread = Vector.SquareRoot(gain[v] / scales[v]);
                centre[v] += step[v] = Simd.Fma(
                    spread,
                    step[v],
                    Simd.Fma(gain[v], Simd.Fma(gamma, centre[v], pull[v]), -dragged[v])
                );
            }
        }

        if (inexact is not null)
            BeginTest(inexact, z, e, pulls, drags, tests, ref random);
        Products.Scatter(basis.Basis, centres, components, z);
        Products.Scatter(basis.Basis, raw, components, e);
        if (inexact is not null)
            FinishTest(inexact, z, e, pulls, drags, tests);
    }

    /// <summary>Takes the offered centres where the log ratio of the integrated densities passes the threshold.</summary>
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

    /// <summary>Saves the block, and starts twice the log of: a uniform number, times g over the surrogate now, over the same after.</summary>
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
}
