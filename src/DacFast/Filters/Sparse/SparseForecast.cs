using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <summary>
/// The mean and covariance of the particles' transition means plus the noise, as a sparse Gaussian law.
/// </summary>
internal sealed class SparseForecast
{
    private readonly StateSpaceModel model;
    private readonly SparsePattern pattern;
    private readonly int[] colours;
    private readonly Rows means;
    private readonly Workers<GreedyRegression> workers;
    private readonly double[] covariance;
    private (Noise Noise, double[] Slots) initial;
    private (Noise Noise, double[] Slots) steady;

    /// <param name="means">The transition means. Each fit takes their mean off them.</param>
    public SparseForecast(StateSpaceModel model, SparsePattern pattern, int[] colours, Rows means, int threads)
    {
        this.model = model;
        this.pattern = pattern;
        this.colours = colours;
        this.means = means;
        workers = new Workers<GreedyRegression>(threads, () => new GreedyRegression(pattern.MostCandidates));
        covariance = new double[pattern.SlotCount];
        Mean = new double[pattern.Size];
        Law = new SparseGaussian(pattern);
        steady = (model.Noise, NoiseCovariance.Of(model.Noise, pattern, colours));
        initial =
            model.InitialNoise == model.Noise
                ? steady
                : (model.InitialNoise, NoiseCovariance.Of(model.InitialNoise, pattern, colours));
    }

    public double[] Mean { get; }

    /// <summary>The law of the state less its mean.</summary>
    public SparseGaussian Law { get; }

    public double Variance(int component) => covariance[pattern.Diagonal(component)];

    /// <summary>The variance of a reading's predictor.</summary>
    public double Variance(Matrix design, int reading)
    {
        ReadOnlySpan<int> components = design.Columns(reading);
        ReadOnlySpan<double> weights = design.Values(reading);
        double sum = 0;
        for (int a = 0; a < components.Length; a++)
        {
            for (int b = 0; b < components.Length; b++)
                sum += weights[a] * weights[b] * covariance[pattern.Slot(components[a], components[b])];
        }

        return sum;
    }

    public void Fit(int step)
    {
        ref (Noise Noise, double[] Slots) noise = ref step == 0 ? ref initial : ref steady;
        if (noise.Noise != model.NoiseAt(step))
            noise = (model.NoiseAt(step), NoiseCovariance.Of(model.NoiseAt(step), pattern, colours));
        noise.Slots.CopyTo(covariance, 0);

        // Linear dynamics keep coloured draws free of sampling error. Under others, a candidate must explain more than
        // chance would.
        bool isNoisy = step > 0 && !model.Dynamics.IsLinear;
        double least = isNoisy ? 2.0 / means.Length : 0.01 / Math.Max(means.Length, 100);
        int threads = workers.ThreadsFor((long)pattern.Size * means.Length);
        workers.For(pattern.Size, threads, this, static (self, i, _) => self.Centre(i));
        if (step > 0)
            workers.For(pattern.Size, threads, this, static (self, i, _) =>
                self.pattern.AddProducts(i, 1.0 / self.means.Length, self.means.All, self.covariance)
            );
        workers.For(pattern.Size, threads, (self: this, least), static (s, i, regression) =>
            s.self.Law.Regress(i, s.self.covariance, s.least, regression)
        );
    }

    private void Centre(int i)
    {
        Mean[i] = Simd.Moments(means[i]).Mean;
        Simd.Affine(means.All[i], 1, -Mean[i], means.All[i]);
        means.All.Values(i)[means.Length..].Clear();
    }
}
