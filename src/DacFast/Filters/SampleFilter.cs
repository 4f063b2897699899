using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>A filter whose state is one set of N particles.</summary>
internal abstract class SampleFilter : Filter
{
    private readonly Workers<NoScratch> workers;

    private protected SampleFilter(
        Model model,
        FilterOptions options,
        WeightHistory? weightHistory = null,
        bool allocate = true
    )
        : base(model, options, weightHistory)
    {
        States = new Rows(model.Dimension, options.Particles, allocate);
        workers = NoScratch.Workers(options.Threads);
    }

    public override int ParticleCount => Options.Particles;

    private protected Rows States { get; }

    public override void CopyParticles(int component, Span<double> destination) =>
        States[component].CopyTo(destination);

    /// <summary>Sets the mean and variance of the given components, or of all.</summary>
    private protected void Summarise(int[]? components = null)
    {
        int count = components?.Length ?? States.Count;
        workers.For(
            count,
            workers.ThreadsFor((long)count * States.Length / 16),
            (self: this, components),
            static (s, k, _) =>
            {
                int i = s.components?[k] ?? k;
                (s.self.Means[i], s.self.Variances[i]) = Simd.Moments(s.self.States[i], s.self.Weights);
            }
        );
    }

    private protected override void PersistState(IArchive archive) => archive.Transfer(States);
}
