using MathNet.Numerics.Statistics;

namespace DacFast.Harness.Results;

/// <summary>Quantiles of repeats, as R takes them by default. Those of no values are NaN.</summary>
internal static class Quantiles
{
    public static double Median(double[] values) => At(values, 0.5);

    public static double At(double[] values, double probability) =>
        values.QuantileCustom(probability, QuantileDefinition.R7);
}
