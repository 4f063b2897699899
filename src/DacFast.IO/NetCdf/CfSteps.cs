using DacFast.IO.Text;

namespace DacFast.IO.NetCdf;

/// <summary>
/// The steps of a NetCDF time coordinate. Where its times lie on a regular grid, of seconds or of months, those that it
/// skips are steps without data.
/// </summary>
internal sealed class CfSteps
{
    private const double ShortestMonth = 28 * 86_400;

    private readonly CfClock? clock;

    /// <summary>The time of each row, in seconds if there is a clock.</summary>
    private readonly double[] times;
    private readonly double[] stored;

    /// <summary>The step of each row.</summary>
    private readonly int[] steps;
    private readonly double spacing;
    private readonly bool isMonthly;
    private readonly bool hasClockTimes;

    public CfSteps(double[] stored, CfClock? clock, string place, ReadOptions options)
    {
        if (!stored.All(double.IsFinite) || stored.Zip(stored.Skip(1)).Any(pair => pair.Second <= pair.First))
            throw new InputException($"{place} must rise from row to row, with none missing; sort the file by it");
        this.clock = clock;
        this.stored = stored;
        times = clock is null ? stored : Array.ConvertAll(stored, clock.Seconds);
        if (clock is not null && times.Any(time => Math.Abs(time) > 1e13))
            throw new InputException($"{place} holds a time beyond any calendar");
        double[] gaps = [.. times.Zip(times.Skip(1), (before, after) => after - before)];
        hasClockTimes = clock is not null && times.Any(time => time % 86_400 != 0);
        isMonthly = clock is not null && gaps.Length > 0 && gaps.Min() >= ShortestMonth && !IsRegular(gaps);
        gaps = isMonthly
            ? [.. times.Zip(times.Skip(1), (before, after) => (double)(clock!.Month(after) - clock.Month(before)))]
            : gaps;
        spacing = gaps.DefaultIfEmpty(clock is null ? 1 : 86_400).Min();
        bool isRegular = IsRegular(gaps) && gaps.Sum() / spacing < 1000 + (100.0 * times.Length);
        steps = new int[times.Length];
        for (int row = 1; row < steps.Length; row++)
            steps[row] =
                steps[row - 1] + (isRegular && options.FillGaps ? (int)Math.Round(gaps[row - 1] / spacing) : 1);
        if (!isRegular && options.FillGaps)
            options.Warn($"{place} is unevenly spaced, and each of its times is taken as one step");
        if (Count > times.Length)
            options.Warn(
                $"{place} skips {Wording.Count(Count - times.Length, "step")}, filtered as having no data; "
                    + "--no-gaps takes each time as one step"
            );
    }

    public int Count => steps[^1] + 1;

    /// <summary>The row of a zero-based step, or a negative number if it has none.</summary>
    public int Row(int step) => Array.BinarySearch(steps, step);

    /// <summary>Any step's label, past the last too.</summary>
    public string Label(int step) => clock?.Label(Time(step), hasClockTimes) ?? $"{Time(step):G15}";

    /// <summary>Any step's time in the file's own units.</summary>
    public double Stored(int step) =>
        Row(step) is >= 0 and var row ? stored[row] : clock?.Stored(Time(step)) ?? Time(step);

    private static bool IsRegular(double[] gaps) =>
        gaps.DefaultIfEmpty(1).Min() is > 0 and var least
        && gaps.All(gap => Math.Abs((gap / least) - Math.Round(gap / least)) < 1e-3);

    private double Time(int step)
    {
        int row = Row(step) >= 0 ? Row(step) : ~Row(step) - 1;
        double past = (step - steps[row]) * spacing;
        return isMonthly && past > 0 ? clock!.AddMonths(times[row], (long)past) : times[row] + past;
    }
}
