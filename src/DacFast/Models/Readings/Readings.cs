using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>
/// One step's observation, as the filters use it. For any set of readings, log g is a function, the <i>link</i>, of a
/// statistic that adds up over them: a quadratic form of residuals, or minus twice a log density. A reading's
/// <i>predictor</i> is its row of H times the state plus its <see cref="Bias"/>, which for additive noise is the
/// residual.
/// </summary>
internal sealed class Readings
{
    private readonly StateSpaceModel model;
    private readonly double[] precisions;
    private readonly double[] values;

    /// <summary>The noise that the precisions, the coupling and the determinant were worked out for.</summary>
    private Noise noise;
    private double logDeterminant;

    /// <param name="model">Its observation is read at each step, so new values take effect.</param>
    public Readings(StateSpaceModel model, bool keepsForecasts = false)
    {
        int p = model.ReadingCount;
        Forecasts = keepsForecasts || model.Observation.Noise.IsSingular ? new ReadingForecasts(p) : null;
        this.model = model;
        noise = Observation.Noise;
        precisions = [.. Enumerable.Range(0, p).Select(PrecisionOf)];
        values = new double[p];
        Bias = new double[p];
        Weight = new double[p];
        Seen = [.. Enumerable.Repeat(true, p)];
        SeenCount = p;
        Marginalise();
    }

    public Observation Observation => model.Observation;

    public Family Family => Observation.Family;

    /// <summary>
    /// Where the filter notes what it expected of the readings, if it was asked to or they lack noise.
    /// </summary>
    public ReadingForecasts? Forecasts { get; }

    /// <summary>Where these are a part of a model's readings, the place of each among them all.</summary>
    public int[]? Places { get; set; }

    public bool[] Seen { get; }

    public int SeenCount { get; private set; }

    public double[] Bias { get; }

    /// <summary>
    /// The precision of a reading with independent noise, 1 under a <see cref="Coupling"/>, and 0 if it is missing.
    /// </summary>
    public double[] Weight { get; }

    /// <summary>
    /// For correlated noise, the precision of the readings that were seen, with empty rows for the others. It is a new
    /// object whenever other readings are missing, and whatever was planned for the old one is stale.
    /// </summary>
    public Matrix? Coupling { get; private set; }

    /// <summary>The coupling when no reading is missing.</summary>
    public Matrix? FullCoupling => noise.IsDiagonal || noise.IsSingular ? null : noise.Precision;

    /// <summary>What turns the link of all the readings into their log density.</summary>
    public double LogNormaliser { get; private set; }

    public Reading this[int reading] => new(values[reading], Weight[reading], Family.Shape(reading));

    /// <summary>True for a reading without noise. Its weight is 1, and means nothing.</summary>
    public bool IsExact(int reading) => noise.Scales[reading] == 0;

    /// <summary>A reading's weight when it is seen.</summary>
    public double UsualWeight(int reading) => FullCoupling is null ? precisions[reading] : 1;

    /// <summary>
    /// About the most precision that one of the step's readings gives a component, whether it was seen or not.
    /// </summary>
    public double Sharpness()
    {
        double sharpest = 0;
        for (int j = 0; j < values.Length; j++)
        {
            ReadOnlySpan<double> row = Observation.Matrix.Values(j);
            double weight = row.IsEmpty ? 0 : TensorPrimitives.MaxMagnitude(row);
            double precision =
                Family.IsAdditive ? PrecisionOf(j)
                : Family.IsDiscrete ? 1 + values[j]
                : 1;
            sharpest = Math.Max(sharpest, weight * weight * precision);
        }

        return sharpest;
    }

    /// <summary>The failure of a step at which the model allows a reading only one value, and it has another.</summary>
    public ArithmeticException Impossible(int reading, double miss) =>
        new(
            $"reading {(Places?[reading] ?? reading) + 1} has no noise, "
                + $"and lies {Math.Abs(miss):G3} from the only value "
                + "that the model and the other readings allow; give the readings or the transition some noise"
        );

    /// <summary>Takes an observation, with NaN for a missing reading. One that is certain counts as missing.</summary>
    public void Set(ReadOnlySpan<double> y)
    {
        RequireAllowed(y);
        bool changed = TakeNoise();
        SeenCount = 0;
        for (int j = 0; j < y.Length; j++)
        {
            bool seen = !double.IsNaN(y[j]) && !Observation.IsCertain(j);
            changed |= seen != Seen[j];
            Seen[j] = seen;
            SeenCount += seen ? 1 : 0;
            values[j] = seen ? y[j] : 0;
            Bias[j] = Observation.IsCertain(j) ? 0 : Observation.Offset[j] - (Family.IsAdditive ? values[j] : 0);
            Weight[j] = seen ? UsualWeight(j) : 0;
        }

        if (changed)
            Marginalise();
        LogNormaliser = (0.5 * logDeterminant) + Family.LogConstant(values, SeenCount);
    }

    /// <summary>Refuses a reading without noise that lies a thousand deviations from its forecast.</summary>
    public void RequireExactNearForecasts()
    {
        for (int j = 0; Forecasts is not null && j < values.Length; j++)
        {
            double allowed = (1000 * Math.Sqrt(Forecasts.Variances[j])) + (1e-6 * Math.Abs(values[j]));
            if (Seen[j] && IsExact(j) && Math.Abs(Forecasts.Means[j]) > allowed)
                throw Impossible(j, Forecasts.Means[j]);
        }
    }

    /// <summary>Returns to the state before any observation.</summary>
    public void Reset()
    {
        TakeNoise();
        Array.Fill(Seen, true);
        SeenCount = Seen.Length;
        Marginalise();
    }

    /// <summary>statistic += the term of one reading with independent noise.</summary>
    public void Add(int reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        if (Weight[reading] != 0)
            Family.AddStatistic(this[reading], predictor, statistic);
    }

    /// <summary>
    /// target += sign times log g, without its constant, from the statistic of <paramref name="seen"/> readings.
    /// </summary>
    public void AddLink(double sign, ReadOnlySpan<Lane> statistic, int seen, Span<Lane> target)
    {
        if (Family.SharesScale)
            StudentDensity.AddLogKernel(-0.5 * sign * (Family.Freedom + seen), Family.Freedom, statistic, target);
        else
            Simd.AddScaled(target, -0.5 * sign, statistic, target);
    }

    public int CountSeen(ReadOnlySpan<int> readings)
    {
        int count = 0;
        foreach (int j in readings)
            count += Seen[j] ? 1 : 0;
        return count;
    }

    private void RequireAllowed(ReadOnlySpan<double> y)
    {
        for (int j = 0; Family.Requirement is { } requirement && j < y.Length; j++)
        {
            if (!double.IsNaN(y[j]) && !Family.Allows(y[j]))
                throw new InvalidValuesException($"reading {j + 1} is {y[j]}, which is not {requirement}");
            if (Family.IsBounded && y[j] > Family.Shape(j))
                throw new InvalidValuesException(
                    $"reading {j + 1} is {y[j]}, which is more than its {Family.Shape(j)} trials"
                );
            if (Observation.IsCertain(j) && !double.IsNaN(y[j]) && y[j] != Observation.CertainValue(j))
                throw new InvalidValuesException(
                    $"reading {j + 1} is {y[j]}, but must be {Observation.CertainValue(j)} under an infinite offset, "
                        + "as at an exposure of zero"
                );
        }
    }

    /// <summary>Follows the model's noise, and returns true if that is new.</summary>
    private bool TakeNoise()
    {
        if (noise == Observation.Noise)
            return false;
        noise = Observation.Noise;
        for (int j = 0; j < precisions.Length; j++)
            precisions[j] = PrecisionOf(j);
        return true;
    }

    /// <summary>The precision of a reading's noise given that of the others, whether it was seen or not.</summary>
    public double PrecisionOf(int reading) =>
        IsExact(reading) ? 1
        : noise.IsSingular ? 1 / noise.Scales[reading]
        : noise.Precision[reading, reading];

    private void Marginalise()
    {
        if (FullCoupling is null)
        {
            Coupling = null;
            logDeterminant = 0;
            for (int j = 0; j < Seen.Length; j++)
                logDeterminant += Seen[j] ? Math.Log(precisions[j]) : 0;
        }
        else if (SeenCount == Seen.Length)
        {
            Coupling = FullCoupling;
            logDeterminant = noise.LogDeterminant;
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
        logDeterminant = kept.Length == 0 ? 0 : noise.LogDeterminant - dropped;
    }
}
