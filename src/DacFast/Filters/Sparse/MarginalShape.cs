using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using MathNet.Numerics;

namespace DacFast.Filters.Sparse;

/// <summary>
/// Gives one component's Gaussian draws the shape that the Gaussian law dropped: two modes, a skew, heavy tails. Its
/// density on a grid is the Gaussian posterior times, for the forecast and for its own readings, the true density over
/// the Gaussian one. Each draw moves to the same quantile of that, so the components keep their ranks. One worker owns
/// it.
/// </summary>
internal sealed class MarginalShape
{
    private const int Points = 96;
    private const int Bins = 48;

    /// <summary>The grid spans this many posterior deviations each way.</summary>
    private const double Reach = 6;
    private const double Step = 2 * Reach / (Points - 1);

    /// <summary>The Jarque-Bera statistic that independent Gaussian particles exceed one time in twenty.</summary>
    private const double Chance = 6;

    private const int Score = 0;
    private const int Position = 1;
    private const int LogDensity = 2;
    private const int Work = 3;
    private const int Map = 4;

    /// <summary>The standard normal distribution function at each point's score.</summary>
    private static readonly double[] Levels =
    [
        .. Enumerable.Range(0, Points).Select(k => 0.5 * SpecialFunctions.Erfc((Reach - (k * Step)) / Math.Sqrt(2))),
    ];

    private readonly Rows rows = new(5, Points);
    private readonly double[] histogram = new double[Bins + 1];
    private readonly int[] rankStarts;
    private readonly double[] quantiles;

    public MarginalShape(int particles)
    {
        rankStarts = new int[(4 * particles) + 1];
        quantiles = new double[particles];
        for (int k = 0; k < Points; k++)
            rows[Score][k] = (k * Step) - Reach;
    }

    /// <summary>
    /// The share of the forecast's own shape to trust, which is 0 where it could be Gaussian by chance.
    /// </summary>
    /// <param name="means">Transition means less their mean, with zeros in the padding.</param>
    /// <param name="variance">The forecast's variance, with the noise.</param>
    public static double Trust(ReadOnlySpan<Lane> means, int count, double variance)
    {
        Lane second = default;
        Lane third = default;
        Lane fourth = default;
        foreach (Lane x in means)
        {
            Lane square = x * x;
            second += square;
            third += square * x;
            fourth += square * square;
        }

        double skew = Vector.Sum(third) / count / Math.Pow(variance, 1.5);
        double excess =
            ((Vector.Sum(fourth) / count) - (3 * Math.Pow(Vector.Sum(second) / count, 2))) / (variance * variance);

        // Two modes cannot take the excess below -2, so a negative one counts on a logarithmic scale.
        if (excess < 0)
            excess = 3 * Math.Log(1 + (excess / 3));
        double statistic = count * ((skew * skew / 6) + (excess * excess / 24));
        return statistic > Chance ? Math.Min(0.98, 1 - Math.Pow(Chance / statistic, 2)) : 0;
    }

    /// <summary>Starts from the Gaussian posterior. Positions are measured from the forecast's mean.</summary>
    public void Begin(double mean, double deviation)
    {
        Simd.Affine(rows.All[Score], deviation, mean, rows.All[Position]);
        rows[LogDensity].Clear();
        Simd.AddProduct(-0.5, rows.All[Score], rows.All[Score], rows.All[LogDensity]);
    }

    /// <summary>Multiplies by a kernel estimate of the forecast's density over the Gaussian one.</summary>
    public void AddForecast(ReadOnlySpan<double> means, double variance, double trust)
    {
        // The noise is the kernel. If it is too narrow for so few particles it is widened, and the means shrunk to keep
        // the variance.
        double spread = Simd.Dot(means, means) / means.Length;
        double kernel = Math.Max(variance - spread, 0.5 * variance * Math.Pow(means.Length, -0.4));
        double shrink = Math.Sqrt((variance - kernel) / spread);
        (double low, double width) = FillHistogram(means);

        Span<Lane> positions = rows.All[Position];
        Span<Lane> logs = rows.All[LogDensity];
        double height = trust * Math.Sqrt(variance / kernel) / means.Length;
        for (int v = 0; v < logs.Length; v++)
        {
            Lane gaussian = positions[v] * positions[v] * (0.5 / variance);
            Lane ratio = new(1 - trust);
            for (int bin = 0; bin <= Bins; bin++)
            {
                Lane miss = positions[v] - new Lane(shrink * (low + (bin * width)));
                if (histogram[bin] > 0)
                    ratio += height * histogram[bin] * Simd.Exp(gaussian - (miss * miss * (0.5 / kernel)));
            }

            logs[v] += Simd.Log(ratio);
        }
    }

    /// <summary>
    /// Multiplies by a reading's density over its factor, where the reading sees this component alone.
    /// </summary>
    public void AddReading(Readings readings, ReadingFactors factors, int j)
    {
        Span<Lane> h = rows.All[Map];
        Span<Lane> logs = rows.All[LogDensity];
        Simd.Affine(rows.All[Position], readings.Observation.Matrix.Values(j)[0], 0, h);
        Simd.AddScaled(logs, -factors.Shifts[j], h, logs);
        Simd.AddProduct(0.5 * factors.Precisions[j], h, h, logs);

        Simd.Affine(h, 1, factors.Forecasts[j], h);
        rows[Work].Clear();
        readings.Add(j, h, rows.All[Work]);
        Simd.AddScaled(logs, -0.5, rows.All[Work], logs);
    }

    /// <summary>The log of the density's integral so far.</summary>
    public double LogMass()
    {
        LogWeights sums = LogWeights.Exponentiate(rows[LogDensity], rows[Work]).Surviving();
        return sums.Shift + Math.Log(sums.Sum * Step) - (0.5 * Gaussians.LogTwoPi);
    }

    /// <summary>
    /// Moves draws of mean zero and this deviation to the same quantiles of the density, less the Gaussian mean.
    /// </summary>
    public void Apply(Span<double> draws, double deviation)
    {
        FillMap();
        Span<double> map = rows[Map];
        double scale = 1 / (deviation * Step);
        foreach (ref double draw in draws)
        {
            double place = Math.Clamp((draw * scale) + (Reach / Step), 0, Points - 1.001);
            int cell = (int)place;
            draw = deviation * (map[cell] + ((place - cell) * (map[cell + 1] - map[cell])));
        }
    }

    /// <summary>
    /// Like <see cref="Apply"/>, but takes one quantile from each of N equal strata, so that a mode's share does not
    /// wander from step to step.
    /// </summary>
    /// <param name="uniform">Where in its stratum each quantile lies.</param>
    public void ApplyByRank(Span<double> draws, double deviation, double uniform)
    {
        Span<double> masses = rows[Work];
        double stratum = LogWeights.Exponentiate(rows[LogDensity], masses).Surviving().Sum / draws.Length;
        int cell = 0;
        double below = 0;
        for (int n = 0; n < quantiles.Length; n++)
            quantiles[n] = deviation * ScoreAt((n + uniform) * stratum, masses, ref cell, ref below);

        // A counting sort on fine bins gives the ranks in linear time.
        int bins = rankStarts.Length - 1;
        double scale = bins / (Reach * deviation);
        int Bin(double draw) => (int)Math.Clamp((draw * scale) + (bins / 2), 0, bins - 1);
        Array.Clear(rankStarts);
        foreach (double draw in draws)
            rankStarts[Bin(draw) + 1]++;
        for (int bin = 1; bin < bins; bin++)
            rankStarts[bin] += rankStarts[bin - 1];
        foreach (ref double draw in draws)
            draw = quantiles[rankStarts[Bin(draw)]++];
    }

    /// <summary>
    /// The score with this mass below it. The search goes on from a cell that has a known mass below it.
    /// </summary>
    private static double ScoreAt(double wanted, ReadOnlySpan<double> masses, ref int cell, ref double below)
    {
        while (cell < Points - 1 && below + masses[cell] <= wanted)
            below += masses[cell++];
        double within = masses[cell] > 0 ? Math.Min(1, (wanted - below) / masses[cell]) : 0;
        return ((cell + within - 0.5) * Step) - Reach;
    }

    /// <summary>Each value is shared between its two nearest bins, which keeps the mean.</summary>
    private (double Low, double Width) FillHistogram(ReadOnlySpan<double> values)
    {
        double low = TensorPrimitives.Min(values);
        double width = (TensorPrimitives.Max(values) - low) / (Bins - 0.001);
        double scale = 1 / width;
        Array.Clear(histogram);
        foreach (double value in values)
        {
            double place = (value - low) * scale;
            int bin = (int)place;
            histogram[bin] += bin + 1 - place;
            histogram[bin + 1] += place - bin;
        }

        return (low, width);
    }

    /// <summary>For each point's normal score, the score at which the density has the same mass below it.</summary>
    private void FillMap()
    {
        Span<double> masses = rows[Work];
        double total = LogWeights.Exponentiate(rows[LogDensity], masses).Surviving().Sum;
        int cell = 0;
        double below = 0;
        for (int k = 0; k < Points; k++)
            rows[Map][k] = ScoreAt(Levels[k] * total, masses, ref cell, ref below);
    }
}
