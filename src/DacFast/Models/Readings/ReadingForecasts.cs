namespace DacFast.Models;

/// <summary>
/// What a filter expected of the last step's readings before it saw them: the mean and variance of each predictor, with
/// its <see cref="Readings.Bias"/>. Under several ranks only rank 0 has them all.
/// </summary>
internal sealed class ReadingForecasts(int count)
{
    public double[] Means { get; } = new double[count];

    public double[] Variances { get; } = new double[count];
}
