using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Kalman;

/// <summary>
/// <c>exact</c> for the lattice. Given the Student t scale of each step the model is linear and Gaussian, and diagonal
/// in the eigenbasis of the noise precision. Particles carry the scales alone, each with its Kalman means and
/// variances, so the Monte Carlo error is that of one dimension whatever d is.
/// </summary>
internal sealed class ScaleMixtureFilter : Filter
{
    private const int LogWeight = 0;
    private const int Weight = 1;
    private const int Scale = 2;
    private const int Spare = 3;
    private readonly StateSpaceModel model;
    private readonly ScaleProposal proposal = new();
    private readonly DenseAlgebra algebra;
    private readonly Workers<Scratch> workers;
    private readonly Rows basis;
    private readonly Rows means;
    private readonly Rows variances;
    private readonly Rows siteMeans;
    private readonly Rows rows;
    private readonly Resampler resampler;
    private readonly double[] noise;
    private readonly double[] rotated;
    private readonly double[] meanOfMeans;
    private readonly double[] meanOfVariances;
    private readonly int[] picks;
    private readonly int[] missing;

    private int missingCount;

    public ScaleMixtureFilter(StateSpaceModel model, FilterOptions options)
        : base(model, options)
    {
        int d = model.Dimension;
        int n = options.Particles;
        this.model = model;
        algebra = new DenseAlgebra(options.Threads);
        resampler = new Resampler(options.Resampler, n);
        basis = new Rows(d, d);
        means = new Rows(d, n);
        variances = new Rows(d, n);
        siteMeans = new Rows(d, n);
        rows = new Rows(4, n);
        noise = new double[d];
        rotated = new double[d];
        meanOfMeans = new double[d];
        meanOfVariances = new double[d];
        picks = new int[n];
        missing = new int[d];

        workers = new Workers<Scratch>(options.Threads, () => new Scratch(d, n));

        Diagonalise();
    }

    /// <summary>The weight of each Gaussian in the filtering law.</summary>
    public ReadOnlySpan<double> MixtureWeights => rows[Weight];

    /// <summary>True where every matrix but the readings' precision is a multiple of the identity.</summary>
    public static bool Applies(StateSpaceModel model) =>
        model.Observation.Family is { Freedom: > 0 } family
        && (family.SharesScale || model.Dimension == 1)
        && model.Dynamics is { Matrix.AsScalar: not null } dynamics
        && (dynamics.Offset?.All(value => value == 0) ?? true)
        && model.Observation.Matrix.AsScalar == 1
        && !model.InitialNoise.IsSingular
        && !model.Noise.IsSingular
        && model.InitialNoise.Precision.AsScalar is not null
        && model.Noise.Precision.AsScalar is not null;

    /// <summary>One component's mean and variance under each Gaussian of the mixture.</summary>
    public (double[] Means, double[] Variances) MomentsOf(int component)
    {
        Products.Row(
            [.. basis[component].ToArray().Select(b => b * b)],
            [],
            variances.All,
            0,
            add: false,
            rows.All[Spare]
        );
        return (siteMeans[component].ToArray(), rows[Spare].ToArray());
    }

    private protected override double Advance(RandomSource random)
    {
        int threads = workers.ThreadsFor((long)Means.Length * picks.Length / 2);
        if (Steps > 0)
            resampler.Resample(rows[Weight], 1, ref random, picks);
        workers.For(Means.Length, threads, this, static (self, k, scratch) => self.Predict(k, scratch));
        NoteForecasts();
        RotateReadings();
        rows[LogWeight].Clear();
        if (Readings.SeenCount > 0)
        {
            var average = new ScaleProposal.AverageParticle(
                rotated,
                meanOfMeans,
                meanOfVariances,
                noise,
                (double)Readings.SeenCount / Means.Length
            );
            proposal.Draw(model.Observation.Family.Freedom, average, rows[Scale], rows[LogWeight], ref random);
            workers.For(Tile.CountFor(picks.Length), threads, (self: this, random), static (s, tile, scratch) =>
                s.self.Update(tile, scratch, s.random.Fork(tile))
            );
        }

        LogWeights sums = LogWeights.Exponentiate(rows[LogWeight], rows[Weight]).Surviving();
        Simd.Affine(rows.All[Weight], 1 / sums.Sum, 0, rows.All[Weight]);
        WeightHistory.Record(0, 0, sums.Ess);
        Summarise();
        return sums.LogMean - (0.5 * Readings.SeenCount * Gaussians.LogTwoPi);
    }

    private protected override void PersistState(IArchive archive)
    {
        archive.Transfer(means);
        archive.Transfer(variances);
        archive.Transfer(rows[Weight]);
    }

    /// <summary>
    /// The particles' moments are held in the eigenbasis of the readings' noise, so that can change only between runs.
    /// </summary>
    private protected override void Revalue(ModelValues earlier)
    {
        bool newBasis = earlier.Observation.Noise != model.Observation.Noise;
        if (!Applies(model) || (newBasis && Steps > 0))
            throw new NotSupportedException(
                "exact needs like components, and Student t noise whose scale matrix does not change; use dac-local"
            );
        if (newBasis)
            Diagonalise();
    }

    private void NoteForecasts()
    {
        for (int j = 0; Readings.Forecasts is { } forecasts && j < rotated.Length; j++)
        {
            TensorPrimitives.Multiply(basis[j], basis[j], rotated);
            forecasts.Means[j] = Simd.Dot(basis[j], meanOfMeans) + Readings.Bias[j];
            forecasts.Variances[j] = Simd.Dot(rotated, meanOfVariances);
        }
    }

    private void Diagonalise()
    {
        int d = Means.Length;
        double[] vectors = new double[Sizes.Product(d, d)];
        SymmetricEigen.Decompose(model.Observation.Noise.Precision.ToArray(), noise, vectors, new double[3 * d]);
        TensorPrimitives.Divide(1, noise, noise);
        for (int i = 0; i < d; i++)
            new Span2D<double>(vectors, d, d).GetColumn(i).CopyTo(basis[i]);
    }

    /// <summary>
    /// Puts the readings in the eigenbasis. A missing one starts at its forecast, which only guides the proposal of the
    /// scale.
    /// </summary>
    private void RotateReadings()
    {
        Array.Clear(rotated);
        missingCount = 0;
        for (int i = 0; i < rotated.Length; i++)
        {
            if (!Readings.Seen[i])
                missing[missingCount++] = i;
            double value = Readings.Seen[i] ? -Readings.Bias[i] : Simd.Dot(basis[i], meanOfMeans);
            TensorPrimitives.MultiplyAdd(basis[i], value, rotated, rotated);
        }
    }

    private void Predict(int k, Scratch scratch)
    {
        if (Steps == 0)
        {
            for (int i = 0; i < basis.Count; i++)
                scratch.Scaled[i] = basis[i][k];
            means[k].Fill(Simd.Dot(model.InitialMean, scratch.Scaled));
            variances.All.Values(k).Fill(model.InitialNoise.Scales[0]);
        }
        else
        {
            double decay = model.Dynamics.Matrix![0, 0];
            Simd.Reorder(means[k], picks, scratch.Spare);
            Simd.Reorder(variances[k], picks, scratch.Spare);
            Simd.Affine(means.All[k], decay, 0, means.All[k]);
            Simd.Affine(variances.All[k], decay * decay, model.Noise.Scales[0], variances.All[k]);
        }

        (meanOfMeans[k], double spread) = Simd.Moments(means[k]);
        meanOfVariances[k] = spread + Simd.Moments(variances[k]).Mean;
    }

    private void Update(int tile, Scratch scratch, RandomSource random)
    {
        Tile m = means.All.Part(tile);
        Tile v = variances.All.Part(tile);
        Tile misses = scratch.Misses.First(m.Width);
        Tile totals = misses.Skip(Means.Length);
        Span<Lane> scale = rows.All.Part(tile)[Scale];
        Span<Lane> logWeight = rows.All.Part(tile)[LogWeight];
        for (int k = 0; k < Means.Length; k++)
        {
            Simd.Affine(m[k], -1, rotated[k], misses[k]);
            Simd.AddScaled(v[k], noise[k], scale, totals[k]);
        }

        for (int n = 0; missingCount > 0 && n < Math.Min(Tile.Full, picks.Length - (tile * Tile.Full)); n++)
            logWeight.Values()[n] -= Impute(n, misses, totals, scratch, ref random);
        for (int k = 0; k < Means.Length; k++)
        {
            Span<Lane> mean = m[k];
            Span<Lane> variance = v[k];
            Span<Lane> miss = misses[k];
            Span<Lane> total = totals[k];
            for (int lane = 0; lane < mean.Length; lane++)
            {
                Lane step = miss[lane] / total[lane];
                logWeight[lane] -= 0.5 * Simd.Fma(step, miss[lane], Simd.Log(total[lane]));
                mean[lane] = Simd.Fma(step, variance[lane], mean[lane]);
                variance[lane] *= noise[k] * scale[lane] / total[lane];
            }
        }
    }

    /// <summary>
    /// Missing readings would break the eigenbasis, so one particle draws them from their law given the rest. Returns
    /// the log density of that draw, without its 2 pi, which divides out of the weight.
    /// </summary>
    private double Impute(int n, Tile misses, Tile totals, Scratch scratch, ref RandomSource random)
    {
        if (scratch.Factor.Order.Length != missingCount)
            scratch.Factor = new Cholesky(missingCount);
        Span<double> scaled = scratch.Scaled;
        Span<double> miss = scratch.Miss;
        Span<double> shift = scratch.Shift.AsSpan(0, missingCount);
        for (int k = 0; k < miss.Length; k++)
            miss[k] = misses.Values(k)[n];
        scratch.Factor.Clear();
        for (int a = 0; a < missingCount; a++)
        {
            for (int k = 0; k < scaled.Length; k++)
                scaled[k] = basis[missing[a]][k] / totals.Values(k)[n];
            for (int b = 0; b <= a; b++)
                scratch.Factor.Add(a, b, Simd.Dot(scaled, basis[missing[b]]));
            shift[a] = -Simd.Dot(scaled, miss);
        }

        scratch.Factor.Factor();
        scratch.Factor.SolveLowerInOrder(shift);
        double logDensity = 0.5 * scratch.Factor.LogDeterminant;
        foreach (ref double value in shift)
        {
            double shock = random.NextNormal();
            value = value + shock;
            logDensity = logDensity - (0.5 * shock * shock);
        }

        scratch.Factor.SolveUpperInOrder(shift);
        for (int a = 0; a < missingCount; a++)
            TensorPrimitives.MultiplyAdd(basis[missing[a]], shift[a], miss, miss);
        for (int k = 0; k < miss.Length; k++)
            misses.Values(k)[n] = miss[k];
        return logDensity;
    }

    private void Summarise()
    {
        algebra.Multiply(basis, means, siteMeans);
        for (int k = 0; k < Means.Length; k++)
            meanOfVariances[k] = Simd.Dot(variances[k], rows[Weight]);
        for (int i = 0; i < Means.Length; i++)
        {
            TensorPrimitives.Multiply(basis[i], basis[i], rotated);
            (Means[i], Variances[i]) = Simd.Moments(siteMeans[i], rows[Weight]);
            Variances[i] += Simd.Dot(rotated, meanOfVariances);
        }
    }

    private sealed class Scratch(int dimension, int particles)
    {
        public Rows Misses { get; } = new(2 * dimension, Tile.Full);

        public double[] Spare { get; } = new double[particles];

        public double[] Scaled { get; } = new double[dimension];

        public double[] Miss { get; } = new double[dimension];

        public double[] Shift { get; } = new double[dimension];

        public Cholesky Factor { get; set; } = new(0);
    }
}
