using DacFast.Models;

namespace DacFast.Inference;

/// <summary>The law of one reading whose predictor is forecast to be Gaussian.</summary>
/// <param name="Mean">The predictor's mean, which under additive noise has the reading subtracted.</param>
internal readonly record struct ForecastLaw(Family Family, Reading Reading, double Mean, double Variance)
{
    /// <summary>
    /// Where the predictor's line is cut into cells, in its own deviations and in those of the reading's density.
    /// </summary>
    private static ReadOnlySpan<double> Cuts => [-3.5, -2.2, -1.3, -0.6, 0, 0.6, 1.3, 2.2, 3.5];

    /// <summary>The chance of a smaller reading, and of one at most this. They differ only for counts.</summary>
    public (double Below, double AtMost) Pit()
    {
        if (Family.IsGaussian)
        {
            double place = IncompleteIntegrals.Normal(-Mean / Math.Sqrt(Variance + (1 / Reading.Precision)));
            return (place, place);
        }

        double deviation = Math.Sqrt(Math.Max(Variance, 1e-100));
        Span<double> cuts = stackalloc double[(2 * Cuts.Length) + 1];
        cuts = cuts[..WriteCuts(deviation, cuts)];
        Reading smaller = Reading with { Value = Reading.Value - 1 };
        double below = 0;
        double atMost = 0;
        double level = 0;
        double density = 0;
        foreach (double cut in cuts)
        {
            double mass = IncompleteIntegrals.Normal(cut) - level;
            double next = Math.Exp(-0.5 * cut * cut) / Math.Sqrt(2 * Math.PI);
            if (mass > 1e-12)
            {
                double middle = Mean + (deviation * (density - next) / mass);
                atMost += mass * Family.Distribution(Reading, middle);
                below += Family.IsDiscrete ? mass * Family.Distribution(smaller, middle) : 0;
            }

            level += mass;
            density = next;
        }

        return (Family.IsDiscrete ? below : atMost, atMost);
    }

    /// <summary>
    /// The reading less its mean, over its deviation. It is cheap, and only roughly a measure of surprise.
    /// </summary>
    public double Residual()
    {
        if (Family.IsAdditive)
            return -Mean / Math.Sqrt(Variance + (1 / Reading.Precision));
        (double mean, double variance) = Family.Moments(Reading, Mean, Variance);
        return (Reading.Value - mean) / Math.Sqrt(variance);
    }

    /// <summary>
    /// A reading that is sharper than its forecast needs cuts of its own, where its chance turns from 0 to 1.
    /// </summary>
    private int WriteCuts(double deviation, Span<double> cuts)
    {
        Cuts.CopyTo(cuts);
        int count = Cuts.Length;
        (double centre, double weight) = Family.Approximate(Reading, Mean, deviation * deviation, 1);
        for (int k = 0; k < Cuts.Length && weight * Variance > 1; k++)
            cuts[count++] = (centre + (Cuts[k] / Math.Sqrt(weight)) - Mean) / deviation;
        cuts[count++] = double.PositiveInfinity;
        cuts[..count].Sort();
        return count;
    }
}
