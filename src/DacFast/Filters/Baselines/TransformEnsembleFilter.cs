using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Baselines;

/// <summary>
/// <c>letkf</c>: the local ensemble transform Kalman filter of Hunt, Kostelich and Szunyogh, followed by a random rotation
/// of the ensemble. Each component is analysed alone, with its near readings down-weighted by distance and their noise
/// taken as independent. Its log-likelihood treats the innovations as independent too.
/// </summary>
internal sealed class TransformEnsembleFilter : EnsembleFilter
{
    private const int MostReflections = 16;
    private readonly Matrix tapers;
    private readonly Workers<Scratch> workers;
    private readonly Rows mirrors;

    public TransformEnsembleFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int n = options.Particles;
        tapers = Localiser.Tapers(model, options.Localisation ?? Localiser.DefaultHalfWidth(model));
        int near = Enumerable.Range(0, model.Dimension).Max(i => tapers.Columns(i).Length);
        workers = new Workers<Scratch>(options.Threads, () => new Scratch(near, n));
        mirrors = new Rows(Math.Min(n, MostReflections), n);
    }

    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "letkf",
            Settings = [FilterSetting.Inflation, FilterSetting.Localisation],
            Bytes = Bytes,
            LikelihoodIgnores = "readings",
            Build = (model, options) => new TransformEnsembleFilter((StateSpaceModel)model, options),
        };

    private protected override double Analyse(RandomSource random)
    {
        // Reflections in random directions that sum to zero rotate the anomalies and keep their mean and covariance.
        for (int k = 0; k < mirrors.Count; k++)
        {
            random.FillNormal(mirrors[k]);
            (double mean, double variance) = Simd.Moments(mirrors[k]);
            double scale = variance > 0 ? 1 / Math.Sqrt(variance * States.Length) : 0;
            Simd.Affine(mirrors.All[k], scale, -scale * mean, mirrors.All[k]);
        }

        workers.For(
            States.Count,
            workers.ThreadsFor((long)tapers.EntryCount * States.Length),
            this,
            static (self, i, scratch) => self.AnalyseComponent(i, scratch)
        );
        double evidence = 0;
        for (int j = 0; j < Innovations.Length; j++)
        {
            double variance = Spreads[j] + NoiseVariances[j];
            if (Readings.Seen[j])
                evidence -=
                    0.5 * ((Innovations[j] * Innovations[j] / variance) + Math.Log(variance) + Gaussians.LogTwoPi);
        }

        return evidence;
    }

    private static double Bytes(Footprint size)
    {
        var model = (StateSpaceModel)size.Model;
        double near = Localiser.NearReadings(model, size.Options.Localisation);
        double order = Math.Min(near, size.Options.Particles);
        double scratch = size.Options.Threads * ((near * size.Row) + (16 * order * order));
        return (2 * size.Cloud)
            + ((model.ReadingCount + MostReflections) * size.Row)
            + size.Sample
            + scratch
            + (40 * near * model.Dimension);
    }

    /// <summary>
    /// With Y the scaled anomalies of the near readings, the anomalies become (I + Y'Y)^-1/2 times themselves. The
    /// eigenproblem is that of Y Y' or of Y'Y, whichever is smaller.
    /// </summary>
    private void AnalyseComponent(int i, Scratch s)
    {
        int near = tapers.Columns(i).Length;
        int n = States.Length;
        int size = Math.Min(near, n);
        bool byReading = near <= n;
        Span<double> x = States[i];
        Span<double> anomaly = Anomalies[i];
        Span<double> misfit = s.Misfit.AsSpan(0, size);
        Span<double> along = s.Along.AsSpan(0, size);
        Span<double> back = s.Back.AsSpan(0, size);
        for (int k = 0; k < near; k++)
        {
            int j = tapers.Columns(i)[k];
            double weight = Math.Sqrt(tapers.Values(i)[k] / NoiseVariances[j] / (n - 1));
            s.Innovations[k] = weight * Innovations[j];
            if (byReading)
                Simd.Affine(Predicted.All[j], weight, 0, s.Factors.First(States.All.Width)[k]);
            else
                for (int m = 0; m < n; m++)
                    s.Factors[m][k] = weight * Predicted[j][m];
        }

        for (int a = 0, length = Math.Max(near, n); a < size; a++)
        {
            Span<double> row = s.Factors[a][..length];
            for (int b = 0; b <= a; b++)
                s.Gram[(a * size) + b] = s.Gram[(b * size) + a] = Simd.Dot(row, s.Factors[b]);
            (misfit[a], along[a]) = byReading
                ? (s.Innovations[a], Simd.Dot(row, anomaly))
                : (Simd.Dot(row, s.Innovations), anomaly[a]);
        }

        SymmetricEigen.Decompose(s.Gram, s.Values.AsSpan(0, size), s.Vectors, s.Work);
        double mean = Means[i];
        back.Clear();
        for (int k = 0; k < size; k++)
        {
            Span<double> vector = s.Vectors.AsSpan(k * size, size);
            double value = Math.Max(s.Values[k], 0);
            double root = Math.Sqrt(1 + value);
            double share = Simd.Dot(vector, along);
            mean += share * Simd.Dot(vector, misfit) / (1 + value);
            TensorPrimitives.MultiplyAdd(vector, -share * (byReading ? 1 : value) / (root * (1 + root)), back, back);
        }

        anomaly.CopyTo(x);
        if (byReading)
            Products.Row(back, [], s.Factors.First(States.All.Width), 0, add: true, States.All[i]);
        else
            TensorPrimitives.Add(x, back, x);
        for (int k = 0; k < mirrors.Count; k++)
            Simd.AddScaled(States.All[i], -2 * Simd.Dot(x, mirrors[k]), mirrors.All[k], States.All[i]);
        TensorPrimitives.Add(x, mean, x);
    }

    private sealed class Scratch(int near, int members)
    {
        public Rows Factors { get; } = new(Math.Min(near, members), Math.Max(near, members));

        public double[] Innovations { get; } = new double[near];

        public double[] Gram { get; } = new double[Sizes.Product(Math.Min(near, members), Math.Min(near, members))];

        public double[] Vectors { get; } = new double[Sizes.Product(Math.Min(near, members), Math.Min(near, members))];

        public double[] Values { get; } = new double[near];

        public double[] Misfit { get; } = new double[near];

        public double[] Along { get; } = new double[near];

        public double[] Back { get; } = new double[near];

        public double[] Work { get; } = new double[3 * near];
    }
}
