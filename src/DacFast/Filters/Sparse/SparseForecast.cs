using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A forecast as a sparse Gaussian law. Its covariance is the noise's plus the products of some rows: the particles'
/// transition means less their mean, or the dynamics times a root of the last covariance.
/// </summary>
internal sealed class SparseForecast
{
    private readonly StateSpaceModel model;
    private readonly SparseLayout layout;
    private readonly Rows spread;
    private readonly double weight;
    private readonly Workers<GreedyRegression> workers;
    private readonly double[] covariance;
    private readonly FitProbe probe;
    private SparseNoise initial;
    private SparseNoise steady;

    /// <param name="spread">The rows, with zeros in their padding.</param>
    /// <param name="weight">What turns the dot product of two into a covariance.</param>
    public SparseForecast(StateSpaceModel model, SparseLayout layout, Rows spread, double weight)
    {
        SparsePattern pattern = layout.Pattern;
        this.model = model;
        this.layout = layout;
        this.spread = spread;
        this.weight = weight;
        spread.Hold(pattern.ToPartners.Rows);
        workers = new Workers<GreedyRegression>(layout.Threads, () => new GreedyRegression(pattern.MostCandidates));
        covariance = new double[pattern.SlotCount];
        Mean = new double[pattern.Size];
        Law = new SparseGaussian(pattern);
        probe = new FitProbe(pattern, Law, spread, weight, layout.SharesColours);
        steady = new SparseNoise(model.Noise, layout);
        initial = model.InitialNoise == model.Noise ? steady : new SparseNoise(model.InitialNoise, layout);
    }

    /// <summary>The caller sets it at this rank's components, before each fit.</summary>
    public double[] Mean { get; }

    /// <summary>The law of the state less its mean.</summary>
    public SparseGaussian Law { get; }

    /// <summary>The dependence that the last law missed, as <see cref="FitProbe"/> measures it.</summary>
    public double Misfit { get; private set; }

    public double Variance(int component) => covariance[layout.Pattern.Diagonal(component)];

    /// <summary>The variance of a reading's predictor.</summary>
    public double PredictorVariance(int reading) => Along(reading, covariance);

    /// <summary>The part of that variance which a zero-based step's own noise brings.</summary>
    public double NoiseVariance(int reading, int step) => Along(reading, (step == 0 ? initial : steady).Slots);

    /// <param name="least">The share of a component's variance that a candidate must explain.</param>
    public void Fit(int step, double least, RandomSource random)
    {
        ref SparseNoise noise = ref step == 0 ? ref initial : ref steady;
        if (noise.Noise != model.NoiseAt(step))
            noise = new SparseNoise(model.NoiseAt(step), layout);
        Sweeps sweeps = layout.Sweeps;
        sweeps.Each(sweeps.Own, (layout.Pattern, noise.Slots, covariance), static (s, i) =>
            s.Slots.AsSpan(s.Pattern.SlotsOf(i)).CopyTo(s.covariance.AsSpan(s.Pattern.SlotsOf(i)))
        );
        int threads = workers.ThreadsFor((long)sweeps.Own.Length * spread.Length);
        if (step > 0)
        {
            layout.Pattern.ToPartners.Exchange(spread);
            workers.For(sweeps.Own.Length, threads, this, static (self, k, _) =>
                self.layout.Pattern.AddProducts(
                    self.layout.Sweeps.Own[k],
                    self.weight,
                    self.spread.All,
                    self.covariance
                )
            );
        }

        sweeps.ToTouchers.Exchange(Mean);
        sweeps.ToTouchers.Exchange(covariance, layout.Pattern.SlotStarts);
        workers.For(sweeps.Own.Length, threads, (self: this, least), static (s, k, regression) =>
            s.self.Law.Regress(s.self.layout.Sweeps.Own[k], s.self.covariance, s.least, regression)
        );
        Misfit = step > 0 && model.Dynamics.IsLinear ? probe.Misfit(noise, random) : 0;
    }

    private double Along(int reading, double[] slots)
    {
        ReadOnlySpan<int> components = model.Observation.Matrix.Columns(reading);
        ReadOnlySpan<double> weights = model.Observation.Matrix.Values(reading);
        double sum = 0;
        for (int a = 0; a < components.Length; a++)
        {
            for (int b = 0; b < components.Length; b++)
                sum +=
                    weights[a]
                    * weights[b]
                    * slots[layout.Pattern.Slot(layout.Homes[reading], components[a], components[b])];
        }

        return sum;
    }
}
