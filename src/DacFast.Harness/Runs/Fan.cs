using DacFast.Inference;

namespace DacFast.Harness.Runs;

/// <summary>What a fan chart shows of a forecast: a few readings' quantiles, at each step ahead.</summary>
internal sealed class Fan(int readings)
{
    private const int MostPanels = 12;

    /// <summary>The ends of the 95%, 80% and 50% intervals, and the median between them.</summary>
    public static double[] Levels { get; } = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975];

    public int[] Shown { get; } = Spread(readings);

    /// <summary>By step ahead, then by shown reading, and then by level.</summary>
    public List<double[][]> Steps { get; } = [];

    /// <summary>As many evenly spaced ones as a report has panels for.</summary>
    public static int[] Spread(int count) =>
        [
            .. Enumerable
                .Range(0, Math.Min(count, MostPanels))
                .Select(k => (int)((long)k * count / Math.Min(count, MostPanels))),
        ];

    public void Take(ReadingLaws laws) => Steps.Add(Array.ConvertAll(Shown, j => laws.ChartQuantiles(j, Levels)));
}
