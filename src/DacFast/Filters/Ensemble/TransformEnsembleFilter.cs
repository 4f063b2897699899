using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Ensemble;

/// <summary>
/// <c>letkf</c>: the local ensemble transform Kalman filter of Hunt, Kostelich and Szunyogh, followed by a random
/// rotation of the ensemble. Each component is analysed alone, with its near readings down-weighted by distance and
/// their noise taken as independent. Its log-likelihood treats the innovations as independent too.
/// </summary>
internal sealed class TransformEnsembleFilter : EnsembleFilter
{
    private const int MostReflections = 16;
    private readonly Localiser localiser;
    private readonly Rows mirrors;
    private Workers<Scratch> workers;

    public TransformEnsembleFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int n = options.Particles;
        localiser = new Localiser(model, options.Localisation ?? Localiser.DefaultHalfWidth(model));
        workers = NewWorkers();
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

    private Matrix Tapers => localiser.Tapers;

    private protected override double Analyse(RandomSource random)
    {
        DrawMirrors(ref random);
        int threads = workers.ThreadsFor((long)Tapers.EntryCount * States.Length);
        workers.For(States.Count, threads, this, static (self, i, scratch) => self.AnalyseComponent(i, scratch));
        return IndependentEvidence();
    }

    private protected override void FollowReadings()
    {
        if (localiser.Follow())
            workers = NewWorkers();
    }

    private Workers<Scratch> NewWorkers()
    {
        int near = Enumerable.Range(0, States.Count).Max(i => Tapers.Columns(i).Length);
        return new Workers<Scratch>(Options.Threads, () => new Scratch(near, States.Length));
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
    /// Reflections in random directions that sum to zero rotate the anomalies, and keep their mean and covariance.
    /// </summary>
    private void DrawMirrors(ref RandomSource random)
    {
        for (int k = 0; k < mirrors.Count; k++)
        {
            random.FillNormal(mirrors[k]);
            (double mean, double variance) = Simd.Moments(mirrors[k]);
            double scale = variance > 0 ? 1 / Math.Sqrt(variance * States.Length) : 0;
            Simd.Affine(mirrors.All[k], scale, -scale * mean, mirrors.All[k]);
        }
    }

    private double IndependentEvidence()
    {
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

    /// <summary>
    /// With Y the scaled anomalies of the near readings, the anomalies become (I + Y'Y)^-1/2 times themselves. The
    /// eigenproblem is that of Y Y', by reading, or of Y'Y, by member, whichever is smaller.
    /// </summary>
    private void AnalyseComponent(int i, Scratch scratch)
    {
        int near = Tapers.Columns(i).Length;
        int size = Math.Min(near, States.Length);
        bool byReading = near <= States.Length;
        ScaleNearReadings(i, byReading, scratch);
        FormEigenproblem(i, byReading, scratch);
        SymmetricEigen.Decompose(scratch.Gram, scratch.Values.AsSpan(0, size), scratch.Vectors, scratch.Work);
        double mean = Solve(Means[i], size, byReading, scratch);

        Span<double> x = States[i];
        Span<double> change = scratch.Change.AsSpan(0, size);
        Anomalies[i].CopyTo(x);
        if (byReading)
            Products.Row(change, [], scratch.Factors.First(States.All.Width), 0, add: true, States.All[i]);
        else
            TensorPrimitives.Add(x, change, x);
        for (int k = 0; k < mirrors.Count; k++)
            Simd.AddScaled(States.All[i], -2 * Simd.Dot(x, mirrors[k]), mirrors.All[k], States.All[i]);
        TensorPrimitives.Add(x, mean, x);
    }

    /// <summary>Writes Y, or its transpose, and the innovations on the same scale.</summary>
    private void ScaleNearReadings(int i, bool byReading, Scratch scratch)
    {
        for (int k = 0; k < Tapers.Columns(i).Length; k++)
        {
            int j = Tapers.Columns(i)[k];
            double weight = Math.Sqrt(Tapers.Values(i)[k] / NoiseVariances[j] / (States.Length - 1));
            scratch.Innovations[k] = weight * Innovations[j];
            if (byReading)
                Simd.Affine(Predicted.All[j], weight, 0, scratch.Factors.First(States.All.Width)[k]);
            for (int m = 0; !byReading && m < States.Length; m++)
                scratch.Factors[m][k] = weight * Predicted[j][m];
        }
    }

    /// <summary>Writes the Gram matrix, and the innovations and the component's anomalies in its coordinates.</summary>
    private void FormEigenproblem(int i, bool byReading, Scratch scratch)
    {
        int near = Tapers.Columns(i).Length;
        int size = Math.Min(near, States.Length);
        var gram = new Span2D<double>(scratch.Gram, size, size);
        for (int a = 0; a < size; a++)
        {
            Span<double> row = scratch.Factors[a][..Math.Max(near, States.Length)];
            for (int b = 0; b <= a; b++)
                gram[a, b] = gram[b, a] = Simd.Dot(row, scratch.Factors[b]);
            scratch.Misfit[a] = byReading ? scratch.Innovations[a] : Simd.Dot(row, scratch.Innovations);
            scratch.Along[a] = byReading ? Simd.Dot(row, Anomalies[i]) : Anomalies[i][a];
        }
    }

    /// <summary>
    /// Returns the analysis mean, and writes the change to the anomalies in the eigenproblem's coordinates.
    /// </summary>
    private static double Solve(double mean, int size, bool byReading, Scratch scratch)
    {
        var vectors = new Span2D<double>(scratch.Vectors, size, size);
        Span<double> change = scratch.Change.AsSpan(0, size);
        change.Clear();
        for (int k = 0; k < size; k++)
        {
            Span<double> vector = vectors.GetRowSpan(k);
            double value = Math.Max(scratch.Values[k], 0);
            double root = Math.Sqrt(1 + value);
            double share = Simd.Dot(vector, scratch.Along);
            mean += share * Simd.Dot(vector, scratch.Misfit) / (1 + value);
            TensorPrimitives.MultiplyAdd(
                vector,
                -share * (byReading ? 1 : value) / (root * (1 + root)),
                change,
                change
            );
        }

        return mean;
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

        public double[] Change { get; } = new double[near];

        public double[] Work { get; } = new double[3 * near];
    }
}
