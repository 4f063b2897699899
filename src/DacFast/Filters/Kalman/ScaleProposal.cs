using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Kalman;

/// <summary>
/// Proposes the Student t scales of the <see cref="ScaleMixtureFilter"/>: stratified draws from a histogram over the
/// log scale, which follows the prior times a flattened likelihood of an average particle.
/// </summary>
internal sealed class ScaleProposal
{
    private const int Cells = 256;
    private const int MostPasses = 12;
    private const double Flattening = 0.7;
    private const double LeastMass = 1e-12;

    private readonly double[] heights = new double[Cells];

    /// <summary>Where the histogram starts.</summary>
    private double low;

    /// <summary>The width of one cell.</summary>
    private double width;

    private int FirstWithMass => Array.FindIndex(heights, static height => height > LeastMass);

    private int LastWithMass => Array.FindLastIndex(heights, static height => height > LeastMass);

    /// <summary>
    /// Writes the factor on the noise covariance that each particle draws, and its log prior over proposal.
    /// </summary>
    public void Draw(
        double nu,
        AverageParticle average,
        Span<double> factors,
        Span<double> logWeights,
        ref RandomSource random
    )
    {
        double mass = FitHistogram(nu, average);
        DrawLogScales(mass, factors, ref random);
        random.Shuffle(factors);

        double constant = StudentDensity.LogScaleConstant(nu);
        for (int n = 0; n < factors.Length; n++)
        {
            double height = heights[Math.Min(Cells - 1, (int)((factors[n] - low) / width))];
            logWeights[n] =
                constant + StudentDensity.LogScaleKernel(nu, factors[n]) - Math.Log(height / (mass * width));
            factors[n] = Math.Exp(-factors[n]);
        }
    }

    /// <summary>
    /// Narrows the range, pass after pass, to where the last one found any mass. Returns the sum of the heights.
    /// </summary>
    private double FitHistogram(double nu, AverageParticle average)
    {
        low = -80;
        width = 90.0 / Cells;
        double mass = Fill(nu, average);
        for (int pass = 1; pass < 3 || (pass < MostPasses && LastWithMass - FirstWithMass < Cells / 8); pass++)
        {
            int first = Math.Max(0, FirstWithMass - 1);
            low += first * width;
            width = (LastWithMass + 2 - first) * width / Cells;
            mass = Fill(nu, average);
        }

        return mass;
    }

    private double Fill(double nu, AverageParticle average)
    {
        for (int c = 0; c < Cells; c++)
        {
            double logScale = low + ((c + 0.5) * width);
            heights[c] =
                Flattening * (StudentDensity.LogScaleKernel(nu, logScale) + average.LogFit(Math.Exp(-logScale)));
        }

        return LogWeights.Exponentiate(heights, heights).Surviving().Sum;
    }

    private void DrawLogScales(double mass, Span<double> target, ref RandomSource random)
    {
        int cell = 0;
        double below = 0;
        for (int n = 0; n < target.Length; n++)
        {
            double point = (n + random.NextUniform()) / target.Length * mass;
            while (cell < Cells - 1 && below + heights[cell] <= point)
                below += heights[cell++];
            target[n] = low + ((cell + Math.Min(1, (point - below) / heights[cell])) * width);
        }
    }

    /// <summary>
    /// The readings, the particles' mean forecast of them, and the variances of their noise, all in the eigenbasis.
    /// </summary>
    /// <param name="SeenShare">The share of the readings that are data and not placeholders.</param>
    internal readonly record struct AverageParticle(
        double[] Readings,
        double[] Means,
        double[] Variances,
        double[] Noise,
        double SeenShare
    )
    {
        public double LogFit(double noiseFactor)
        {
            double fit = 0;
            for (int k = 0; k < Noise.Length; k++)
            {
                double total = Variances[k] + (noiseFactor * Noise[k]);
                double miss = Readings[k] - Means[k];
                fit -= 0.5 * ((miss * miss / SeenShare / total) + Math.Log(total));
            }

            return SeenShare * fit;
        }
    }
}
