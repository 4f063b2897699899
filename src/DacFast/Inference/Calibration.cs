using DacFast.Filters;
using DacFast.Models;
using DacFast.Sampling;
using MathNet.Numerics.Distributions;

namespace DacFast.Inference;

/// <summary>A reading that its forecast explains badly.</summary>
/// <param name="Step">From 1.</param>
/// <param name="Deviations">The standard normal score that has the same chance of being passed.</param>
internal readonly record struct FarReading(int Step, int Reading, double Value, double Deviations);

/// <summary>
/// Checks a filter's one-step forecasts against the readings. If the model and the filter are right, each reading's
/// probability integral transform (PIT), F(y) under its forecast law F, is uniform and independent of earlier ones
/// (Dawid 1984). A count's is drawn within its jump (Czado, Gneiting and Held 2009).
/// </summary>
internal sealed class Calibration
{
    public const int Bins = 20;
    public const int MostPeriods = 50;

    private const double Tail = 0.025;
    private const int WorstKept = 10;

    /// <summary>
    /// The steps for which the same share of the readings is checked, so that they can be compared in time.
    /// </summary>
    private const int Spell = 8;

    /// <summary>A reading that is not in the share still gets a PIT if it is this many deviations out.</summary>
    private const double Suspicious = 4;

    /// <summary>
    /// A step counts towards a lost stretch by how far its share of readings outside their intervals exceeds this.
    /// </summary>
    private const double LostShare = 0.3;
    private const double LostEnough = 6;

    private readonly Filter filter;
    private readonly int totalSteps;

    /// <summary>One reading in this many is checked at a step.</summary>
    private readonly int stride;

    /// <summary>By reading, its normal score at the last step, or NaN.</summary>
    private readonly double[] scores;

    /// <summary>The worst readings so far, worst first, as the fields of <see cref="FarReading"/>.</summary>
    private readonly double[] worst = new double[4 * WorstKept];
    private (Noise? Noise, double[] Variances) noise = (null, []);
    private double lostSum;
    private int lostStart;

    /// <param name="filter">A filter that keeps its forecasts.</param>
    public Calibration(Filter filter, int totalSteps)
    {
        int p = filter.Model.ReadingCount;
        this.filter = filter;
        this.totalSteps = totalSteps;
        stride = Stride(filter.Readings.Family, p, totalSteps);
        scores = [.. Enumerable.Repeat(double.NaN, p)];
        CheckedByReading = new double[p];
        OutsideByReading = new double[p];
        CentralByReading = new double[p];
        AboveByReading = new double[p];
        CheckedByPeriod = new double[Math.Min(MostPeriods, totalSteps)];
        OutsideByPeriod = new double[CheckedByPeriod.Length];
    }

    /// <summary>Whether a reading is outside its central 95% interval.</summary>
    public StepAverage Outside { get; } = new();

    /// <summary>Whether it is inside its central half.</summary>
    public StepAverage Central { get; } = new();

    /// <summary>The product of its normal score and that of the step before.</summary>
    public StepAverage Persistence { get; } = new();

    public double[] Histogram { get; } = new double[Bins];

    public double[] CheckedByReading { get; }

    public double[] OutsideByReading { get; }

    public double[] CentralByReading { get; }

    /// <summary>How often each reading was above its forecast's median.</summary>
    public double[] AboveByReading { get; }

    public double[] CheckedByPeriod { get; }

    public double[] OutsideByPeriod { get; }

    /// <summary>
    /// The step, from 1, that starts the first stretch in which most readings were outside, or else 0.
    /// </summary>
    public int LostFrom { get; private set; }

    public IEnumerable<FarReading> Worst =>
        worst.Chunk(4).Where(row => row[0] > 0).Select(row => new FarReading((int)row[0], (int)row[1], row[2], row[3]));

    /// <summary>Checks the step that the filter has just taken.</summary>
    public void Take(ReadOnlySpan<double> observation)
    {
        int step = filter.Steps;
        var tally = default(Tally);
        int turn = (step - 1) / Spell % stride;
        TakeNoise();
        for (int j = 0; j < scores.Length; j++)
        {
            double before = scores[j];
            scores[j] = double.NaN;
            if (!filter.Readings.Seen[j])
                continue;
            ForecastLaw law = LawOf(j);
            double residual = law.Residual();
            bool isChecked = j % stride == turn;
            if (!isChecked && !(Math.Abs(residual) > Suspicious))
                continue;

            (double below, double atMost) = law.Pit();
            Remember(step, j, observation[j], law.Family.IsGaussian ? residual : Deviations(below, atMost));
            if (!isChecked)
                continue;
            double pit =
                below == atMost
                    ? below
                    : double.Lerp(below, atMost, new RandomSource(0).Fork(step).Fork(j).NextUniform());
            scores[j] = Math.Clamp(law.Family.IsGaussian ? residual : Score(pit), -3, 3);
            Count(j, pit, scores[j] * before, ref tally);
        }

        Close(step, tally);
    }

    public void Persist(IArchive archive)
    {
        Outside.Persist(archive);
        Central.Persist(archive);
        Persistence.Persist(archive);
        foreach (
            double[] values in new[]
            {
                scores,
                worst,
                Histogram,
                CheckedByReading,
                OutsideByReading,
                CentralByReading,
                AboveByReading,
                CheckedByPeriod,
                OutsideByPeriod,
            }
        )
            archive.Transfer(values);
        lostSum = archive.Transfer(lostSum);
        lostStart = (int)archive.Transfer(lostStart);
        LostFrom = (int)archive.Transfer(LostFrom);
    }

    /// <summary>
    /// A PIT under other than Gaussian noise takes a quadrature, so only a share is checked once that leaves enough.
    /// </summary>
    private static int Stride(Family family, int readings, int steps)
    {
        const int Enough = 2000;
        int most = family.IsGaussian ? 1 : 32;
        return (int)Math.Clamp((long)readings * steps / Enough, 1, Math.Min(most, (readings + 3) / 4));
    }

    private static double Score(double chance) => Normal.InvCDF(0, 1, Math.Clamp(chance, 1e-15, 1 - 1e-15));

    private static double Deviations(double below, double atMost) =>
        below > 0.5 ? Score(below) : Math.Min(0, Score(atMost));

    private void TakeNoise()
    {
        Noise current = filter.Readings.Observation.Noise;
        if (noise.Noise != current)
            noise = (current, current.Variances());
    }

    private ForecastLaw LawOf(int j)
    {
        Readings readings = filter.Readings;
        Reading reading = readings[j] with { Precision = 1 / noise.Variances[j] };
        return new ForecastLaw(
            readings.Family,
            reading,
            readings.Forecasts!.Means[j],
            Math.Max(readings.Forecasts.Variances[j], 1e-100)
        );
    }

    private void Count(int j, double pit, double product, ref Tally tally)
    {
        int outside = pit is < Tail or > 1 - Tail ? 1 : 0;
        int central = pit is > 0.25 and < 0.75 ? 1 : 0;
        Histogram[Math.Clamp((int)(pit * Bins), 0, Bins - 1)]++;
        CheckedByReading[j]++;
        OutsideByReading[j] += outside;
        CentralByReading[j] += central;
        AboveByReading[j] += pit > 0.5 ? 1 : 0;
        tally.Checked++;
        tally.Outside += outside;
        tally.Central += central;
        if (double.IsNaN(product))
            return;
        tally.Pairs++;
        tally.Products += product;
    }

    private void Close(int step, Tally tally)
    {
        Outside.Add(tally.Outside, tally.Checked);
        Central.Add(tally.Central, tally.Checked);
        Persistence.Add(tally.Products, tally.Pairs);
        int period = (int)((step - 1L) * CheckedByPeriod.Length / totalSteps);
        CheckedByPeriod[period] += tally.Checked;
        OutsideByPeriod[period] += tally.Outside;
        if (tally.Checked == 0)
            return;

        if (lostSum == 0)
            lostStart = step;
        lostSum = Math.Max(0, lostSum + ((double)tally.Outside / tally.Checked) - LostShare);
        if (lostSum > LostEnough && LostFrom == 0)
            LostFrom = lostStart;
    }

    private void Remember(int step, int reading, double value, double deviations)
    {
        int at = worst.Length;
        while (at > 0 && Math.Abs(deviations) > Math.Abs(worst[at - 1]))
            at -= 4;
        if (at == worst.Length)
            return;
        worst.AsSpan(at..^4).CopyTo(worst.AsSpan(at + 4));
        ReadOnlySpan<double> fields = [step, reading, value, deviations];
        fields.CopyTo(worst.AsSpan(at));
    }

    private record struct Tally(int Checked, int Outside, int Central, int Pairs, double Products);
}
