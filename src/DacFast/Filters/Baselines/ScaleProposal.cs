using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Baselines;

/// <summary>
/// Proposes the Student t scales of the <see cref="ScaleMixtureFilter"/>: stratified draws from a histogram over the log
/// scale, which follows the prior times a flattened likelihood of an average particle.
/// </summary>
internal sealed class ScaleProposal(double nu)
{
    private const int Cells = 256;
    private const int MostPasses = 12;
    private const double Flattening = 0.7;
    private readonly double[] heights = new double[Cells];

    /// <summary>Writes the factor on the noise covariance that each particle draws, and its log prior over proposal.</summary>
    /// <param name="seenShare">The share of the readings that are data and not placeholders.</param>
    public void Draw(
        double[] readings,
        double[] means,
        double[] variances,
        double[] noise,
        double seenShare,
        Span<double> factors,
        Span<double> logWeights,
        ref RandomSource random
    )
    {
        // Each pass narrows the range to where the last one found any mass.
        double low = -80;
        double width = 90.0 / Cells;
        LogWeights sums = default;
        for (int pass = 0; pass < 3 || (pass < MostPasses && CellsWithMass() < Cells / 8); pass++)
        {
            if (pass > 0)
            {
                int first = Math.Max(0, Array.FindIndex(heights, static h => h > 1e-12) - 1);
                int last = Array.FindLastIndex(heights, static h => h > 1e-12) + 2;
                low = low + (first * width);
                width = (last - first) * width / Cells;
            }

            for (int c = 0; c < Cells; c++)
            {
                double logScale = low + ((c + 0.5) * width);
                double factor = Math.Exp(-logScale);
                double fit = 0;
                for (int k = 0; k < noise.Length; k++)
                {
                    double total = variances[k] + (factor * noise[k]);
                    double miss = readings[k] - means[k];
                    fit -= 0.5 * ((miss * miss / seenShare / total) + Math.Log(total));
                }

                heights[c] = Flattening * (LogPrior(logScale) + (seenShare * fit));
            }

            sums = LogWeights.Exponentiate(heights, heights).Surviving();
        }

        double below = 0;
        double constant = StudentDensity.LogScaleConstant(nu);
        for (int n = 0, c = 0; n < factors.Length; n++)
        {
            double point = (n + random.NextUniform()) / factors.Length * sums.Sum;
            for (; c < Cells - 1 && below + heights[c] <= point; c++)
                below += heights[c];
            factors[n] = low + ((c + Math.Min(1, (point - below) / heights[c])) * width);
        }

        random.Shuffle(factors);
        for (int n = 0; n < factors.Length; n++)
        {
            double height = heights[Math.Min(Cells - 1, (int)((factors[n] - low) / width))];
            logWeights[n] = constant + LogPrior(factors[n]) - Math.Log(height / (sums.Sum * width));
            factors[n] = Math.Exp(-factors[n]);
        }
    }

    private double LogPrior(double logScale) => StudentDensity.LogScaleKernel(nu, logScale);

    private int CellsWithMass() =>
        Array.FindLastIndex(heights, static h => h > 1e-12) - Array.FindIndex(heights, static h => h > 1e-12);
}
