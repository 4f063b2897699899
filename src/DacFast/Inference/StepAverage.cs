using DacFast.Filters;

namespace DacFast.Inference;

/// <summary>
/// The mean of a score over readings. Readings of one step are correlated, so its error is judged over steps.
/// </summary>
internal sealed class StepAverage
{
    // Sums over steps: of the step's total t and count n, and of t t, t n and n n; and the number of steps.
    private const int Total = 0;
    private const int Number = 1;
    private const int TotalSquared = 2;
    private const int Cross = 3;
    private const int NumberSquared = 4;
    private const int StepCount = 5;

    private readonly double[] sums = new double[6];

    public double Count => sums[Number];

    public double Steps => sums[StepCount];

    public double Mean => sums[Total] / Count;

    public void Add(double total, int count)
    {
        if (count == 0)
            return;
        sums[Total] += total;
        sums[Number] += count;
        sums[TotalSquared] += total * total;
        sums[Cross] += total * count;
        sums[NumberSquared] += (double)count * count;
        sums[StepCount]++;
    }

    /// <summary>
    /// True if the mean is further from what is expected than chance allows, and by more than a margin.
    /// </summary>
    /// <param name="variance">The variance of one score, which sets a floor under the error.</param>
    public bool IsAbove(double expected, double margin, double variance) =>
        Mean > expected && IsFar(expected, margin, variance);

    /// <summary>The same, on either side.</summary>
    public bool IsFar(double expected, double margin, double variance)
    {
        if (Steps < 2)
            return false;
        double scatter = sums[TotalSquared] - (2 * Mean * sums[Cross]) + (Mean * Mean * sums[NumberSquared]);
        double error = Math.Sqrt(Math.Max(scatter * Steps / (Steps - 1), variance * Count)) / Count;
        return Math.Abs(Mean - expected) > Math.Max(margin, 3.5 * (1 + (3 / Steps)) * error);
    }

    public void Persist(IArchive archive) => archive.Transfer(sums);
}
