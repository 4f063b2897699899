using DacFast.Harness.Results;
using DacFast.Sampling;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace DacFast.Harness.Statistics;

/// <summary>An estimate with a 95% interval, whose ends are NaN where there is too little to go on.</summary>
internal readonly record struct Estimate(double Value, double Low, double High);

/// <summary>Summaries of repeats.</summary>
internal static class Sample
{
    /// <summary>The ratio of medians, with a percentile bootstrap interval.</summary>
    public static Estimate Ratio(double[] numerator, double[] denominator)
    {
        static double Divide(double a, double b) => a == b ? 1 : a / b;
        var random = new RandomSource(1);
        double Redraw(double[] values) =>
            Quantiles.Median(Array.ConvertAll(values, _ => values[random.NextIndex(values.Length)]));
        double ratio = Divide(Quantiles.Median(numerator), Quantiles.Median(denominator));
        if (numerator.Length < 3 || denominator.Length < 3)
            return new Estimate(ratio, double.NaN, double.NaN);
        double[] ratios = [.. Enumerable.Range(0, 1000).Select(_ => Divide(Redraw(numerator), Redraw(denominator)))];
        return new Estimate(ratio, Quantiles.At(ratios, 0.025), Quantiles.At(ratios, 0.975));
    }

    /// <summary>The least-squares slope of log y on log x, with Student's interval.</summary>
    public static Estimate Exponent(IEnumerable<(double X, double Y)> points)
    {
        (double X, double Y)[] logs =
        [
            .. points.Where(point => point.Y > 0).Select(point => (Math.Log(point.X), Math.Log(point.Y))),
        ];
        if (logs.DistinctBy(point => point.X).Count() < 2)
            return new Estimate(double.NaN, double.NaN, double.NaN);
        (double intercept, double slope) = MathNet.Numerics.Fit.Line(
            [.. logs.Select(point => point.X)],
            [.. logs.Select(point => point.Y)]
        );
        double spread = logs.Select(point => point.X).PopulationVariance() * logs.Length;
        double residual = logs.Sum(point => Math.Pow(point.Y - intercept - (slope * point.X), 2));
        double half =
            logs.Length > 2
                ? StudentT.InvCDF(0, 1, logs.Length - 2, 0.975) * Math.Sqrt(residual / (logs.Length - 2) / spread)
                : double.NaN;
        return new Estimate(slope, slope - half, slope + half);
    }
}
