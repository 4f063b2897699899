using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>The law of a predictor given its reading's true density.</summary>
/// <param name="Skew">The third moment of its standard score.</param>
internal readonly record struct TiltedLaw(double Mean, double Variance, double Skew);

/// <summary>Integrates one reading's density against a Gaussian law of its predictor. One worker owns it.</summary>
internal sealed class Quadrature
{
    private const int Points = 64;
    private const double Deviations = 8;
    private const int Offset = 0;
    private const int Predictor = 1;
    private const int Weight = 2;

    private readonly Rows rows = new(3, Points);

    /// <summary>
    /// The log mass of the product, without the family's constant; and its law, measured from the given mean.
    /// </summary>
    public (double LogMass, TiltedLaw Law) Tilt(Family family, Reading reading, double mean, double variance)
    {
        (double centre, double scale, double reach) = Place(family, reading, mean, variance);

        // The points are centre + scale sinh(u) for even steps of u, so they are dense at the peak and still reach the
        // tails.
        double step = 2 * Math.Asinh(reach / scale) / (Points - 1);
        Span<Lane> offsets = rows.All[Offset];
        Span<Lane> logs = rows.All[Weight];
        for (int v = 0; v < offsets.Length; v++)
        {
            Lane growth = Simd.Exp(step * (Lane.Indices + new Lane((v * Lane.Count) - ((Points - 1) / 2.0))));
            Lane decay = Lane.One / growth;
            offsets[v] = new Lane(centre - mean) + (0.5 * scale * (growth - decay));
            logs[v] = (offsets[v] * offsets[v] / variance) - (2 * Simd.Log(growth + decay));
        }

        Simd.Affine(offsets, 1, mean, rows.All[Predictor]);
        family.AddStatistic(reading, rows.All[Predictor], logs);
        Simd.Affine(logs, -0.5, 0, logs);
        LogWeights sums = LogWeights.Exponentiate(rows[Weight], rows[Weight]).Surviving();
        Simd.Affine(logs, 1 / sums.Sum, 0, logs);
        (double shift, double matched) = Simd.Moments(rows[Offset], rows[Weight]);
        double cell = 0.5 * scale * step / Math.Sqrt(2 * Math.PI * variance);
        matched = Math.Max(matched, 1e-4 * scale * scale);
        double skew = ThirdMoment(shift) / (matched * Math.Sqrt(matched));
        return (sums.Shift + Math.Log(sums.Sum * cell), new TiltedLaw(shift, matched, skew));
    }

    private double ThirdMoment(double centre)
    {
        Span<Lane> offsets = rows.All[Offset];
        Span<Lane> weights = rows.All[Weight];
        Lane sum = default;
        for (int v = 0; v < offsets.Length; v++)
        {
            Lane offset = offsets[v] - new Lane(centre);
            sum += weights[v] * offset * offset * offset;
        }

        return Vector.Sum(sum);
    }

    /// <summary>Where the product peaks, how wide the peak is, and how far from it the points must go.</summary>
    private static (double Centre, double Scale, double Reach) Place(
        Family family,
        Reading reading,
        double mean,
        double variance
    )
    {
        double deviation = Math.Sqrt(variance);

        // Additive noise with heavy tails may give two peaks, of which the sharper is at the reading.
        if (family.IsAdditive && Math.Abs(mean) < Deviations * deviation && reading.Precision * variance > 1)
            return (0, 1 / Math.Sqrt(reading.Precision), Math.Abs(mean) + (Deviations * deviation));
        (double centre, double weight) = family.Approximate(reading, mean, variance, 1);
        double precision = weight + (1 / variance);
        double scale = 2 / Math.Sqrt(precision);

        // A log-concave density with a peak has exponential tails, so a far wider forecast need not be covered.
        double most = family.IsLogConcave && !family.OnlyBounds(reading) ? 1e4 * scale : double.PositiveInfinity;
        return (mean + (weight * (centre - mean) / precision), scale, Math.Min(Deviations * deviation, most));
    }
}
