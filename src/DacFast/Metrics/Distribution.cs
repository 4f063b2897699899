using MathNet.Numerics;

namespace DacFast.Metrics;

/// <summary>
/// A mixture of Gaussians in one dimension, as a distribution function that is linear between the points of a fine
/// grid.
/// </summary>
internal sealed class Distribution
{
    private const double Reach = 9;
    private static readonly Distribution Standard = Tabulate([(1, 0, 1)], 8192);
    private readonly double[] heights;
    private readonly double[] areas;
    private readonly double low;
    private readonly double step;

    private Distribution(double low, double step, double[] heights, double[] areas)
    {
        this.low = low;
        this.step = step;
        this.heights = heights;
        this.areas = areas;
    }

    public static Distribution Normal(double mean, double variance)
    {
        double deviation = Math.Sqrt(Math.Max(variance, 1e-300));
        return new Distribution(
            mean + (deviation * Standard.low),
            deviation * Standard.step,
            Standard.heights,
            Standard.areas
        );
    }

    /// <summary>Components of like variance and mean are pooled first, by their moments, into at most 256.</summary>
    public static Distribution Mixture(double[] weights, double[] means, double[] variances)
    {
        IEnumerable<int[]> pools = Enumerable
            .Range(0, weights.Length)
            .Where(n => weights[n] > 0)
            .OrderBy(n => variances[n])
            .Chunk((weights.Length + 15) / 16)
            .SelectMany(band => band.OrderBy(n => means[n]).Chunk((band.Length + 15) / 16));
        return Tabulate(
            [
                .. from pool in pools
                let weight = pool.Sum(n => weights[n])
                let mean = pool.Sum(n => weights[n] * means[n]) / weight
                select (
                    weight,
                    mean,
                    Math.Sqrt(pool.Sum(n => weights[n] * (variances[n] + Math.Pow(means[n] - mean, 2))) / weight)
                ),
            ],
            512
        );
    }

    /// <summary>
    /// The Wasserstein-1 and Kolmogorov-Smirnov distances to a sorted sample, whose weights sum to one.
    /// </summary>
    public (double Wasserstein, double Kolmogorov) DistanceTo(ReadOnlySpan<double> values, ReadOnlySpan<double> weights)
    {
        double wasserstein = Area(values[0]);
        double kolmogorov = 0;
        double level = 0;
        for (int n = 0; n < values.Length; n++)
        {
            double height = Height(values[n]);
            kolmogorov = Math.Max(
                kolmogorov,
                Math.Max(Math.Abs(height - level), Math.Abs(height - (level += weights[n])))
            );

            // Up to the next value the sample's function is level, and this one crosses it at most once.
            double from = values[n];
            double to = n + 1 < values.Length ? values[n + 1] : Math.Max(from, low + (step * heights.Length));
            double cross = Math.Clamp(Quantile(level), from, to);
            wasserstein += (level * ((2 * cross) - from - to)) + Area(to) + Area(from) - (2 * Area(cross));
        }

        return (wasserstein, kolmogorov);
    }

    public double Quantile(double probability)
    {
        int above = Array.BinarySearch(heights, probability);
        above = Math.Clamp(above < 0 ? ~above : above, 1, heights.Length - 1);
        double rise = heights[above] - heights[above - 1];
        return low + (step * (above - (rise > 0 ? Math.Clamp((heights[above] - probability) / rise, 0, 1) : 0)));
    }

    private static Distribution Tabulate((double Weight, double Mean, double Deviation)[] parts, int cells)
    {
        double low = parts.Min(p => p.Mean - (Reach * p.Deviation));
        double step = (parts.Max(p => p.Mean + (Reach * p.Deviation)) - low) / cells;
        double[] heights = new double[cells + 1];
        double[] areas = new double[cells + 1];
        for (int k = 1; k <= cells; k++)
        {
            foreach ((double weight, double mean, double deviation) in parts)
                heights[k] +=
                    weight * 0.5 * SpecialFunctions.Erfc((mean - low - (k * step)) / (deviation * Math.Sqrt(2)));
            heights[k] = k == cells ? 1 : Math.Clamp(heights[k], heights[k - 1], 1);
            areas[k] = areas[k - 1] + ((heights[k - 1] + heights[k]) / 2);
        }

        return new Distribution(low, step, heights, areas);
    }

    private double Height(double x)
    {
        double at = Math.Clamp((x - low) / step, 0, heights.Length - 1);
        int k = Math.Min((int)at, heights.Length - 2);
        return heights[k] + ((at - k) * (heights[k + 1] - heights[k]));
    }

    /// <summary>The integral of the distribution function up to x.</summary>
    private double Area(double x)
    {
        double at = Math.Max((x - low) / step, 0);
        int k = (int)Math.Min(at, heights.Length - 1);
        return step * (areas[k] + ((at - k) * (heights[k] + Height(x)) / 2));
    }
}
