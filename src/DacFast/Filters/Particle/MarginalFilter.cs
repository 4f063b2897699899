using DacFast.Algebra;
using DacFast.Filters.Sums;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Particle;

/// <summary>
/// <c>marginal</c>: the marginal particle filter of Klaas, de Freitas and Doucet. A draw's weight is g times the
/// mixture of transitions over the mixture of proposals, so it does not depend on the draw's own ancestor. With the
/// transition as proposal the two mixtures cancel, and it is the bootstrap filter that resamples at every step.
/// </summary>
internal sealed class MarginalFilter : ParticleFilter
{
    private readonly Rows centres;
    private readonly Rows points;
    private readonly Rows spare;
    private PastMixture transitions;
    private readonly PastMixture proposals;
    private readonly MixtureSums sums;
    private readonly DirectSums direct;

    private MarginalFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options, guided: true)
    {
        int d = model.Dimension;
        int n = options.Particles;
        centres = new Rows(d, n);
        points = new Rows(d, n);
        spare = new Rows(1, n);
        transitions = new PastMixture(Indices.Range(0, d), model.Noise.Precision, 0, centres, points);
        proposals = transitions with { Precision = Matrix.Scalar(d, 1) };
        direct = new DirectSums(d, n);
        sums = new MixtureSums(d, n, new TableSums.Shared(d, n, 1, 1, options.Threads));
    }

    public static FilterDescriptor Descriptor { get; } =
        Guided with
        {
            Name = "marginal",
            Settings = [FilterSetting.Proposal, FilterSetting.Resampler],
            WithDefaults = (_, options) => options with { ResampleBelow = 1 },
            Bytes = size =>
                IsAdapted(size.Options)
                    ? Guided.Bytes(size) + (4 * size.Cloud) + (300 * size.Row)
                    : Bootstrap.Bytes(size),
            CostExponent = (_, options) => IsAdapted(options) ? 1.9 : 1,
            Build = (model, options) =>
                IsAdapted(options)
                    ? new MarginalFilter((StateSpaceModel)model, options)
                    : Bootstrap.Build(model, options),
        };

    private protected override void Marginalise(Plan plan, Span<Lane> logWeights)
    {
        int tiles = Tile.CountFor(States.Length);
        var state = (self: this, plan);

        plan.Workers.For(tiles, Options.Threads, this, static (self, tile, _) => self.CopyMeansAndDraws(tile));
        LogSums(transitions).CopyTo(logWeights);
        plan.Workers.For(tiles, Options.Threads, state, static (s, tile, rows) =>
            s.self.WeighDraws(s.plan, tile, rows)
        );
        Simd.AddScaled(logWeights, 1, spare.All[0], logWeights);

        plan.Workers.For(tiles, Options.Threads, state, static (s, tile, rows) =>
            s.self.Whiten(s.plan.Proposal!, tile, rows)
        );
        Simd.AddScaled(logWeights, -1, LogSums(proposals), logWeights);
        for (int i = 0; i < points.Count; i++)
            Simd.AddProduct(0.5, points.All[i], points.All[i], logWeights);
    }

    private protected override void Revalue(ModelValues earlier)
    {
        Noise noise = ((StateSpaceModel)Model).Noise;
        if (noise != earlier.Noise)
            transitions = transitions with { Precision = noise.Precision };
    }

    private static bool IsAdapted(FilterOptions options) => options.Proposal == Proposal.Adapted;

    /// <summary>
    /// Sums over the past, and leaves in the points the z of the term -z . P z / 2 that the sums lack.
    /// </summary>
    private Span<Lane> LogSums(PastMixture mixture)
    {
        bool scattered = false;
        for (int i = 0; i < centres.Count; i++)
            scattered |= DirectSums.AreNeeded(
                Simd.Moments(centres[i]).Variance,
                mixture.Precision[i, i],
                centres.Length
            );
        for (int i = 0; !scattered && i < centres.Count; i++)
        {
            double mean = Simd.Moments(centres[i]).Mean;
            Simd.Affine(centres.All[i], 1, -mean, centres.All[i]);
            Simd.Affine(points.All[i], 1, -mean, points.All[i]);
        }

        IMixtureSums way = scattered ? direct.Prepare(mixture, mixture.Size) : sums.Prepare(mixture, mixture.Size);
        way.Points(spare.All, Options.Threads);
        for (int i = 0; scattered && i < points.Count; i++)
            points.All[i].Clear();
        return spare.All[0];
    }

    /// <summary>Makes the transition means the mixture's centres, and the draws its points.</summary>
    private void CopyMeansAndDraws(int tile)
    {
        for (int i = 0; i < States.Count; i++)
        {
            Forecast.Means.All.Part(tile)[i].CopyTo(centres.All.Part(tile)[i]);
            States.All.Part(tile)[i].CopyTo(points.All.Part(tile)[i]);
        }
    }

    /// <summary>Writes log g, plus the term that the sums over the transitions lack, to the spare row.</summary>
    private void WeighDraws(Plan plan, int tile, Rows rows)
    {
        Tile draws = States.All.Part(tile);
        Tile scratch = rows.First(draws.Width);
        Span<Lane> total = spare.All.Part(tile)[0];
        total.Clear();
        plan.Form!.Add(-0.5, points.All.Part(tile), scratch, total);
        plan.Readings.AddLogDensity(draws, scratch, total);
    }

    /// <summary>
    /// Makes the proposals' means the centres, and the draws the points, in coordinates that whiten the proposal.
    /// </summary>
    private void Whiten(Conditional proposal, int tile, Rows rows)
    {
        Tile means = Forecast.Means.All.Part(tile);
        Tile whiteCentres = centres.All.Part(tile);
        Tile whitePoints = points.All.Part(tile);

        // The points hold the step from the transition's mean to the proposal's until they are needed.
        proposal.WhitenedShift(means, rows.First(means.Width), whitePoints);
        for (int i = 0; i < States.Count; i++)
            means[i].CopyTo(whiteCentres[i]);
        proposal.Factor.MultiplyUpper(whiteCentres);
        for (int i = 0; i < States.Count; i++)
        {
            Simd.AddScaled(whiteCentres[i], 1, whitePoints[i], whiteCentres[i]);
            States.All.Part(tile)[i].CopyTo(whitePoints[i]);
        }

        proposal.Factor.MultiplyUpper(whitePoints);
    }
}
