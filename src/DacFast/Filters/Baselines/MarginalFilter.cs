using DacFast.Algebra;
using DacFast.Filters.DivideAndConquer;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Baselines;

/// <summary>
/// <c>marginal</c>: the marginal particle filter of Klaas, de Freitas and Doucet. A draw's weight is g times the mixture
/// of transitions over the mixture of proposals, so it does not depend on the draw's own ancestor. With the transition
/// as proposal the two mixtures cancel, and it is the bootstrap filter that resamples at every step.
/// </summary>
internal sealed class MarginalFilter : ParticleFilter
{
    private readonly Rows centres;
    private readonly Rows points;
    private readonly Rows spare;
    private readonly Mixture transitions;
    private readonly Mixture proposals;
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
        transitions = new Mixture(Indices.Range(0, d), model.Noise.Precision, 0, centres, points);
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
        Measure(plan, whiten: false);
        LogSums(transitions).CopyTo(logWeights);
        plan.Workers.For(Tile.CountFor(States.Length), Options.Threads, (self: this, plan), static (s, tile, rows) =>
        {
            Tile z = s.self.States.All.Part(tile);
            Tile scratch = rows.First(z.Width);
            Span<Lane> total = s.self.spare.All.Part(tile)[0];
            total.Clear();
            s.plan.Form!.Add(-0.5, s.self.points.All.Part(tile), scratch, total);
            s.plan.Readings.AddLogDensity(z, scratch, total);
        });
        Simd.AddScaled(logWeights, 1, spare.All[0], logWeights);

        Measure(plan, whiten: true);
        Simd.AddScaled(logWeights, -1, LogSums(proposals), logWeights);
        for (int i = 0; i < points.Count; i++)
            Simd.AddProduct(0.5, points.All[i], points.All[i], logWeights);
    }

    private static bool IsAdapted(FilterOptions options) => options.Proposal == Proposal.Adapted;

    /// <summary>Sums over the past, and leaves in the points the z of the term -z . P z / 2 that the sums lack.</summary>
    private Span<Lane> LogSums(Mixture mixture)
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

    /// <summary>Sets the mixture's centres and the points: the transitions' or, in coordinates that whiten it, the proposals'.</summary>
    private void Measure(Plan plan, bool whiten)
    {
        plan.Workers.For(
            Tile.CountFor(States.Length),
            Options.Threads,
            (self: this, plan, whiten),
            static (s, tile, rows) =>
            {
                Tile means = s.self.Forecast.Means.All.Part(tile);
                Tile to = s.self.centres.All.Part(tile);
                Tile z = s.self.points.All.Part(tile);
                if (s.whiten)
                    s.plan.Proposal!.WhitenedPull(means, rows.First(z.Width), z);
                for (int i = 0; i < s.self.States.Count; i++)
                    means[i].CopyTo(to[i]);
                if (s.whiten)
                    s.plan.Proposal!.Factor.MultiplyUpper(to);
                for (int i = 0; i < s.self.States.Count; i++)
                {
                    if (s.whiten)
                        Simd.AddScaled(to[i], 1, z[i], to[i]);
                    s.self.States.All.Part(tile)[i].CopyTo(z[i]);
                }

                if (s.whiten)
                    s.plan.Proposal!.Factor.MultiplyUpper(z);
            }
        );
    }
}
