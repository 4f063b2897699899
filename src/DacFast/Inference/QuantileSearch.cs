using MathNet.Numerics.Distributions;

namespace DacFast.Inference;

/// <summary>
/// Inverts a distribution function that is dear to evaluate. It brackets each quantile, and then interpolates normal
/// scores against asinh((value - centre) / scale), on which light and heavy tails alike are nearly straight. Every
/// value that it has tried serves the later quantiles too.
/// </summary>
/// <param name="isDiscrete">True for a law of whole numbers.</param>
/// <param name="tolerance">The miss in the normal score that is close enough.</param>
internal sealed class QuantileSearch(
    Func<double, double> distribution,
    double centre,
    double scale,
    bool isDiscrete,
    double tolerance
)
{
    private const double Farthest = 1e300;
    private const int MostRounds = 300;

    /// <summary>The normal score of the distribution function at each value tried.</summary>
    private readonly Dictionary<double, double> scores = [];

    /// <summary>The least value at which the distribution function reaches a probability.</summary>
    public double Of(double probability)
    {
        double target = Score(probability);
        (double low, double high) = Bracket(target);

        // The Illinois rule halves the miss at an end that stays, so that both ends close in.
        double below = target - scores[low];
        double above = scores[high] - target;
        int moved = 0;
        for (int round = 0; round < MostRounds; round++)
        {
            double value = Unwarp(double.Lerp(Warp(low), Warp(high), below / (below + above)));
            if (isDiscrete)
                value = Math.Min(Math.Max(value, low + 1), high - 1);
            if (!(value > low && value < high))
                break;
            double miss = ScoreAt(value) - target;
            if (!isDiscrete && Math.Abs(miss) < tolerance)
                return value;
            if (miss < 0)
                (low, below, above) = (value, -miss, moved < 0 ? above / 2 : above);
            else
                (high, above, below) = (value, miss, moved > 0 ? below / 2 : below);
            moved = miss < 0 ? -1 : 1;
        }

        return high;
    }

    private static double Score(double chance) => Normal.InvCDF(0, 1, Math.Clamp(chance, 1e-17, 1 - 2e-16));

    private (double Low, double High) Bracket(double target)
    {
        double Outwards(int direction, IEnumerable<double> tried)
        {
            double value = Unwarp(Math.Asinh(target));
            if (tried.Any())
                value = tried.MaxBy(known => direction * known);
            for (double stride = 0.25; direction * value < Farthest; stride *= 2)
            {
                if (ScoreAt(value) >= target == direction > 0)
                    break;
                value = Unwarp(Warp(value) + (direction * stride));
            }

            ScoreAt(value);
            return value;
        }

        double far = Outwards(1, scores.Keys);
        double near = Outwards(-1, scores.Keys);
        double high = scores.Keys.Where(value => scores[value] >= target).DefaultIfEmpty(far).Min();
        return (scores.Keys.Where(value => value < high).DefaultIfEmpty(near).Max(), high);
    }

    private double ScoreAt(double value) =>
        scores.TryGetValue(value, out double known) ? known : scores[value] = Score(distribution(value));

    private double Warp(double value) => Math.Asinh((value - centre) / scale);

    private double Unwarp(double warped)
    {
        double value = Math.Clamp(centre + (scale * Math.Sinh(warped)), -Farthest, Farthest);
        return isDiscrete ? Math.Round(value) + 0.0 : value;
    }
}
