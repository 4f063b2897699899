using MathNet.Numerics;

namespace DacFast.Harness.Statistics;

/// <summary>The one-sided Mann-Whitney test.</summary>
internal static class RankTest
{
    private const int MostExact = 2500;

    /// <summary>
    /// The chance, were both samples from one law, that the first would exceed the second in as many pairs.
    /// </summary>
    public static double Larger(double[] first, double[] second)
    {
        int m = first.Length;
        int n = second.Length;

        // A tie counts as half a win.
        double wins = first.Sum(a => second.Sum(b => (1 + a.CompareTo(b)) / 2.0));
        double pairs = (double)m * n;
        if (pairs > MostExact)
            return 0.5 * SpecialFunctions.Erfc((wins - 0.5 - (pairs / 2)) / Math.Sqrt(pairs * (m + n + 1.0) / 6));

        // Orderings with u wins are counted by the coefficients of a Gaussian binomial. Ties make this cautious.
        double[] ways = new double[(m * n) + 1];
        ways[0] = 1;
        for (int i = 1; i <= m; i++)
        {
            for (int u = m * n; u >= n + i; u--)
                ways[u] -= ways[u - n - i];
            for (int u = i; u <= m * n; u++)
                ways[u] += ways[u - i];
        }

        // The law is symmetric, and its lower tail is the one free of cancellation.
        return Math.Clamp(ways.Take((m * n) - (int)wins + 1).Sum() * Least(m, n), 0, 1);
    }

    /// <summary>The smallest p-value that samples of these sizes can give.</summary>
    public static double Least(int m, int n) => Math.Exp(-SpecialFunctions.BinomialLn(m + n, m));

    /// <summary>Holm's correction, which bounds the chance of any false alarm among all the tests.</summary>
    public static double[] Holm(double[] pValues)
    {
        double[] adjusted = new double[pValues.Length];
        double running = 0;
        foreach ((int rank, int k) in Enumerable.Range(0, pValues.Length).OrderBy(k => pValues[k]).Index())
            adjusted[k] = running = Math.Min(1, Math.Max(running, pValues[k] * (pValues.Length - rank)));
        return adjusted;
    }
}
