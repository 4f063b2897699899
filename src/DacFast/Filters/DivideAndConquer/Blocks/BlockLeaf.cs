using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// A leaf. Each particle picks a previous particle by its predictive fit to the block's readings, then draws from the
/// conditional law. The draws follow the mixture of transitions times a guide, exp(-scale * surrogate statistic / 2).
/// </summary>
internal sealed class BlockLeaf
{
    private const double LargestFit = 1e6;
    private const int MostOrigins = 24;

    private readonly BlockBasis basis;
    private readonly Surrogate surrogate;
    private readonly Rows states;
    private readonly Rows residuals;
    private readonly Rows means;
    private readonly int[] tied;
    private double scale;

    /// <param name="tied">The places of the components whose residuals are wanted, in rising order.</param>
    public BlockLeaf(
        int[] components,
        Matrix precision,
        int[] tied,
        ReadingSet readings,
        Surrogate surrogate,
        Cloud cloud
    )
    {
        this.tied = tied;
        basis = new BlockBasis(components, precision, surrogate, readings.Members, cloud.Forms);
        Readings = readings;
        this.surrogate = surrogate;
        states = cloud.States;
        residuals = cloud.Residuals;
        means = cloud.Means;
    }

    public ReadingSet Readings { get; }

    public int[] Components => basis.Components;

    /// <summary>False where a move will redraw the states before anything reads them.</summary>
    public bool KeepsStates { get; init; } = true;

    public ReadOnlySpan<int> Tied => tied;

    public BlockNeeds Needs =>
        new(basis.ScratchLength + (2 * basis.Size), Math.Max(2 * basis.Size, Readings.ScratchRows + 1), basis.Size + 1);

    /// <summary>
    /// Draws the block's states and residuals, and returns the log of the integral of what they follow, and the ESS of
    /// the picks.
    /// </summary>
    /// <param name="guided">False draws from the transition alone.</param>
    /// <param name="origins">Gets the previous particle that each one picks.</param>
    public (double LogEvidence, double Ess) Draw(
        bool guided,
        Resampler resampler,
        BlockWorkspace work,
        int[] origins,
        RandomSource random
    )
    {
        int b = basis.Size;
        int particles = states.Length;
        basis.Refresh(work.Numbers);
        Tile centres = work.Long.All;
        Products.Dense(basis.Inverse, b, Components, means.All, [], add: false, centres);
        scale = guided ? GuideScale(work) : 0;

        double evidence = PredictiveFit(0, work);

        // Fits are measured from one particle, and lose their digits if it has run far from those that matter.
        for (
            int round = 0;
            round < MostOrigins && TensorPrimitives.MaxNumber<double>(work.Long[b]) > LargestFit;
            round++
        )
            evidence = PredictiveFit(TensorPrimitives.IndexOfMax<double>(work.Long[b]), work);
        LogWeights picks = resampler.ResampleLogs(work.Long[b], ref random, origins);
        for (int tile = 0; (KeepsStates || tied.Length > 0) && tile < Tile.CountFor(particles); tile++)
            DrawGivenPicks(tile, origins, work, ref random);
        return (evidence + picks.LogMean, picks.Ess);
    }

    /// <summary>target += sign times the log of the last draw's guide, at any states.</summary>
    public void AddLogGuide(double sign, Rows at, BlockWorkspace work, Span<Lane> target)
    {
        for (int t = 0; scale > 0 && t < Tile.CountFor(at.Length); t++)
        {
            Tile z = at.All.Part(t);
            Tile scratch = work.Tiles.First(z.Width);
            scratch[0].Clear();
            Readings.Add(z, scratch.Skip(1), scratch[0], surrogate);
            Span<Lane> part = Tile.Part(target, t);
            Simd.AddScaled(part, -0.5 * sign * scale, scratch[0], part);
        }
    }

    private double GuideScale(BlockWorkspace work) =>
        surrogate.Readings.Family.SharesScale ? Family.UsualWidth * FitScale(work) : 1;

    private void DrawGivenPicks(int tile, int[] origins, BlockWorkspace work, ref RandomSource random)
    {
        int count = Math.Min(Tile.Full, states.Length - (tile * Tile.Full));
        Tile drawn = work.Tiles.First(Rows.Pad(count));
        Tile steps = drawn.Skip(basis.Size);
        ReadOnlySpan<double> gamma = basis.Gamma;
        Gathering.Rows(work.Long.All, [], basis.Size, origins.AsSpan(tile * Tile.Full, count), drawn);
        random.FillAntithetic(steps, basis.Size, count);
        for (int k = 0; k < basis.Size; k++)
        {
            double shrink = 1 / (1 + (scale * gamma[k]));
            Lane shift = new(scale * shrink * basis.Shift[k]);
            Lane slope = new(-scale * shrink * gamma[k]);
            Lane spread = new(Math.Sqrt(shrink));
            Span<Lane> u = drawn[k];
            Span<Lane> e = steps[k];
            for (int v = 0; v < u.Length; v++)
            {
                e[v] = Simd.Fma(spread, e[v], Simd.Fma(slope, u[v], shift));
                u[v] += e[v];
            }
        }

        if (KeepsStates)
            basis.Restore(drawn, states.All.Part(tile));
        basis.Restore(tied, steps, residuals.All.Part(tile));
    }

    /// <summary>
    /// Writes each previous particle's log predictive fit relative to one of them, and returns that one's.
    /// Neither is a difference of large numbers, however diffuse the prediction.
    /// </summary>
    private double PredictiveFit(int particle, BlockWorkspace work)
    {
        int b = basis.Size;
        Span<double> mode = work.Numbers.AsSpan(0, b);
        Span<double> z = work.Numbers.AsSpan(b, b);
        Span<Lane> fit = work.Long.All[b];
        fit.Clear();
        double first = -basis.LogNormaliser;
        for (int k = 0; k < b; k++)
        {
            double gamma = basis.Gamma[k];
            double origin = work.Long[k][particle];
            double gain = scale / (1 + (scale * gamma));
            double step = gain * (basis.Shift[k] - (gamma * origin));
            mode[k] = origin + step;
            first = first - (0.5 * ((step * step) + Math.Log(1 + (scale * gamma))));
            Lane from = new(origin);
            Lane slope = new(step);
            Lane halfCurvature = new(-0.5 * gain * gamma);
            Span<Lane> centre = work.Long.All[k];
            for (int v = 0; v < fit.Length; v++)
                fit[v] = Simd.Fma(centre[v] - from, Simd.Fma(halfCurvature, centre[v] - from, slope), fit[v]);
        }

        SmallMatrices.Multiply(basis.BasisMatrix, mode.AsSpan2D(b, 1), z);
        return scale > 0 ? first - (0.5 * scale * basis.Statistic(z, work.Numbers.AsSpan(2 * b))) : first;
    }

    /// <summary>
    /// The mean of the Student t precision scale given this block's readings, as a fixed point. An outlier makes it
    /// small.
    /// </summary>
    private double FitScale(BlockWorkspace work)
    {
        int b = basis.Size;
        Span<double> misses = work.Numbers.AsSpan(0, b);
        Span<double> spreads = work.Numbers.AsSpan(b, b);
        for (int k = 0; k < b; k++)
        {
            (double mean, double variance) = Simd.Moments(work.Long[k]);
            double gamma = basis.Gamma[k];
            misses[k] = gamma > 1e-12 ? Math.Pow(basis.Shift[k] - (gamma * mean), 2) / gamma : 0;
            spreads[k] = gamma * (1 + variance);
        }

        double nu = surrogate.Readings.Family.Freedom;
        double fitted = 0;
        for (int round = 0, seen = surrogate.Readings.CountSeen(Readings.Members); round < 8; round++)
        {
            double statistic = 0;
            for (int k = 0; k < b; k++)
                statistic += ((misses[k] / (1 + (fitted * spreads[k]))) + spreads[k]) / (1 + (fitted * spreads[k]));
            fitted = (nu + seen) / (nu + statistic);
        }

        return fitted;
    }
}
