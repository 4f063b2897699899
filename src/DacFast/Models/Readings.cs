using DacFast.Algebra;
using DacFast.Kernels;
using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>
/// One step's observation, as the filters use it. For any set of readings, log g is <see cref="Link(double, int)"/> of a
/// statistic that adds up over them: a quadratic form of residuals, or minus twice a log density. A reading's
/// <i>predictor</i> is its row of H times the state plus its <see cref="Bias"/>, which for additive noise is the residual.
/// </summary>
internal sealed class Readings
{
    private readonly double[] precisions;
    private readonly double[] counts;
    private double logDeterminant;

    public Readings(Observation observation)
    {
        int p = observation.Noise.Size;
        Observation = observation;
        precisions = [.. Enumerable.Range(0, p).Select(j => observation.Noise.Precision[j, j])];
        Bias = new double[p];
        Weight = new double[p];
        counts = new double[p];
        Seen = [.. Enumerable.Repeat(true, p)];
        SeenCount = p;
        Coupling = FullCoupling;
        logDeterminant = observation.Noise.LogDeterminant;
    }

    public Observation Observation { get; }

    public Family Family => Observation.Family;

    public bool[] Seen { get; }

    public int SeenCount { get; private set; }

    public double[] Bias { get; }

    /// <summary>The precision of a reading with independent noise, 1 under a <see cref="Coupling"/>, and 0 if it is missing.</summary>
    public double[] Weight { get; }

    /// <summary>
    /// For correlated noise, the precision of the readings that were seen, with empty rows for the others. It is a new
    /// object whenever other readings are missing, and whatever was planned for the old one is stale.
    /// </summary>
    public Matrix? Coupling { get; private set; }

    /// <summary>The coupling when no reading is missing.</summary>
    public Matrix? FullCoupling => Observation.Noise.IsDiagonal ? null : Observation.Noise.Precision;

    /// <summary>What turns the link of all the readings into their log density.</summary>
    public double LogNormaliser { get; private set; }

    /// <summary>Takes an observation, with NaN for a missing reading.</summary>
    public void Set(ReadOnlySpan<double> y)
    {
        for (int j = 0; Family == Family.Poisson && j < y.Length; j++)
        {
            if (y[j] < 0 || Math.Abs(y[j] - Math.Round(y[j])) > 0)
                throw new ArgumentException(
                    $"reading {j + 1} is {y[j]}, but a Poisson count is a whole number of at least zero"
                );
        }

        bool changed = false;
        SeenCount = 0;
        for (int j = 0; j < y.Length; j++)
        {
            bool seen = !double.IsNaN(y[j]);
            changed |= seen != Seen[j];
            Seen[j] = seen;
            counts[j] = seen ? y[j] : 0;
            SeenCount = SeenCount + (seen ? 1 : 0);
            Bias[j] = Observation.Offset[j] - (Family is Family.Poisson or Family.Volatility ? 0 : counts[j]);
            Weight[j] =
                !seen ? 0
                : Coupling is null ? precisions[j]
                : 1;
        }

        if (changed)
            Marginalise();
        LogNormaliser = Normaliser();
    }

    /// <summary>statistic += the term of one reading with independent noise.</summary>
    public void Add(int reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        double weight = Weight[reading];
        double y = counts[reading];
        double nu = Observation.Freedom;
        if (weight == 0)
            return;
        switch (Family)
        {
            case Family.IndependentT when nu > StudentDensity.LargeFreedom:
                for (int v = 0; v < statistic.Length; v++)
                    statistic[v] += (nu + 1) * Simd.LogOnePlus(predictor[v] * predictor[v] * (weight / nu));
                break;
            case Family.IndependentT:
                for (int v = 0; v < statistic.Length; v++)
                    statistic[v] += (nu + 1) * Simd.Log(Simd.Fma(predictor[v] * (weight / nu), predictor[v], Lane.One));
                break;
            case Family.Poisson:
                for (int v = 0; v < statistic.Length; v++)
                    statistic[v] += 2 * (Simd.Exp(predictor[v]) - (y * predictor[v]));
                break;
            case Family.Volatility:
                for (int v = 0; v < statistic.Length; v++)
                    statistic[v] += predictor[v] + (weight * y * y * Simd.Exp(-predictor[v]));
                break;
            default:
                Simd.AddProduct(weight, predictor, predictor, statistic);
                break;
        }
    }

    /// <summary>The log density of one Poisson or volatility reading, without its constant, and its slope and curvature.</summary>
    public (double Value, double Slope, double Curvature) Expand(int reading, double predictor)
    {
        double y = counts[reading];
        double growth = Math.Exp(Math.Clamp(Family == Family.Poisson ? predictor : -predictor, -300, 300));
        double scaled = 0.5 * Weight[reading] * y * y * growth;
        return Family == Family.Poisson
            ? ((y * predictor) - growth, y - growth, growth)
            : ((-0.5 * predictor) - scaled, scaled - 0.5, scaled);
    }

    /// <summary>log g, without its constant, from the statistic of <paramref name="seen"/> readings.</summary>
    public double Link(double statistic, int seen) =>
        Family == Family.StudentT
            ? -0.5 * (Observation.Freedom + seen) * SpecialFunctions.Log1p(statistic / Observation.Freedom)
            : -0.5 * statistic;

    /// <summary>target += sign times <see cref="Link(double, int)"/>.</summary>
    public void AddLink(double sign, ReadOnlySpan<Lane> statistic, int seen, Span<Lane> target)
    {
        if (Family != Family.StudentT)
        {
            Simd.AddScaled(target, -0.5 * sign, statistic, target);
            return;
        }

        StudentDensity.AddLogKernel(-0.5 * sign * (Observation.Freedom + seen), Observation.Freedom, statistic, target);
    }

    public int CountSeen(ReadOnlySpan<int> readings)
    {
        int count = 0;
        foreach (int j in readings)
            count += Seen[j] ? 1 : 0;
        return count;
    }

    private void Marginalise()
    {
        if (FullCoupling is null)
        {
            logDeterminant = 0;
            for (int j = 0; j < Seen.Length; j++)
                logDeterminant += Seen[j] ? Math.Log(precisions[j]) : 0;
        }
        else if (SeenCount == Seen.Length)
        {
            Coupling = FullCoupling;
            logDeterminant = Observation.Noise.LogDeterminant;
        }
        else
        {
            DropMissing(FullCoupling);
        }
    }

    private void DropMissing(Matrix full)
    {
        int[] kept = [.. Enumerable.Range(0, Seen.Length).Where(j => Seen[j])];
        (Matrix precision, double dropped) = Gaussians.Marginal(full, kept);
        Coupling = Matrix.FromEntries(
            Seen.Length,
            Seen.Length,
            precision.Entries().Select(e => (kept[e.Row], kept[e.Column], e.Value))
        );
        logDeterminant = kept.Length == 0 ? 0 : Observation.Noise.LogDeterminant - dropped;
    }

    private double Normaliser()
    {
        double factorials = 0;
        for (int j = 0; Family == Family.Poisson && j < counts.Length; j++)
            factorials += SpecialFunctions.GammaLn(counts[j] + 1);
        return (0.5 * logDeterminant)
            + Family switch
            {
                Family.StudentT => StudentDensity.LogConstant(Observation.Freedom, SeenCount),
                Family.IndependentT => SeenCount * StudentDensity.LogConstant(Observation.Freedom, 1),
                Family.Poisson => -factorials,
                _ => -0.5 * SeenCount * Gaussians.LogTwoPi,
            };
    }
}
