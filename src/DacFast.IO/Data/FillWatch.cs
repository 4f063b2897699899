namespace DacFast.IO.Data;

/// <summary>
/// Looks for the numbers that archives write for a missing reading, where they lie far from the real ones.
/// </summary>
internal sealed class FillWatch(int width)
{
    /// <summary>How many times the range of the other readings a fill value must be from them.</summary>
    private const double FarOut = 4;

    private static readonly HashSet<float> Usual =
    [
        99,
        99.9f,
        99.99f,
        99.999f,
        999,
        999.9f,
        999.99f,
        999.999f,
        999.25f,
        9999,
        9999.9f,
        9999.99f,
        99_999,
        99_999.9f,
        999_999,
        9_999_999,
        99_999_999,
        777,
        6999,
        7777,
        7999,
        888,
        8888,
        32_767,
        32_768,
        65_535,
        int.MaxValue,
    ];

    private readonly double[] lows = [.. Enumerable.Repeat(double.PositiveInfinity, width)];
    private readonly double[] highs = [.. Enumerable.Repeat(double.NegativeInfinity, width)];
    private readonly long[] counts = new long[width];
    private readonly Dictionary<(int Column, double Value), string> suspects = [];

    public void See(Step step)
    {
        for (int j = 0; j < width; j++)
        {
            double value = step.Values[j];
            if ((IsSuspect(Math.Abs(value)) || value == -200) && suspects.Count < 100_000)
            {
                suspects.TryAdd((j, value), step.Place);
            }
            else if (!double.IsNaN(value))
            {
                lows[j] = Math.Min(lows[j], value);
                highs[j] = Math.Max(highs[j], value);
                counts[j]++;
            }
        }
    }

    /// <summary>A warning for each of the first few fill values.</summary>
    public IEnumerable<string> Warnings()
    {
        (double Low, double High, long Count) all = (lows.Min(), highs.Max(), counts.Sum());
        return suspects
            .Where(pair =>
                IsFarOut(
                    pair.Key.Value,
                    counts[pair.Key.Column] < 3
                        ? all
                        : (lows[pair.Key.Column], highs[pair.Key.Column], counts[pair.Key.Column])
                )
            )
            .DistinctBy(pair => pair.Key.Value)
            .Take(3)
            .Select(pair =>
                $"{pair.Value}: {pair.Key.Value} lies far from the other readings, and is filtered as one; "
                + $"if it marks a missing value, give --missing={pair.Key.Value}"
            );
    }

    /// <summary>NetCDF, GrADS and others use numbers from 1e20 to the largest in single precision.</summary>
    private static bool IsSuspect(double size) =>
        size >= 99 && (size is >= 9.9e19 and < 3.5e38 || Usual.Contains((float)size));

    private static bool IsFarOut(double value, (double Low, double High, long Count) others)
    {
        double distance = Math.Max(value - others.High, others.Low - value);
        bool onlyNegative = value < 0 && others.Low >= 0 && others.Count >= 5;
        return others.Count >= 2 && (onlyNegative || distance > FarOut * Math.Max(others.High - others.Low, 5));
    }
}
