using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// A step's Gaussian readings as combinations with independent noise. With R = L D L' and L unit lower triangular,
/// they are L^-1 y, with the rows of L^-1 H and the variances D (Durbin and Koopman 2012, section 6.4.3).
/// R may be singular.
/// </summary>
/// <param name="design">Room for the rows, p x d.</param>
/// <param name="mixing">
/// Room for L, p x p. It is held with both indices reversed, which makes it upper triangular.
/// </param>
internal sealed class IndependentReadings(Readings readings, Rows design, Rows mixing)
{
    private readonly double[] variances = new double[design.Count];
    private readonly double[] scratch = new double[design.Count];

    /// <summary>A reading's row of L^-1 H.</summary>
    public Span<double> Row(int j) => design[j];

    public double NoiseVariance(int j) => variances[Reversed(j)];

    /// <summary>Sets the rows and the variances, and turns the innovations into those of the combinations.</summary>
    public void Take(Span<double> innovations)
    {
        Noise noise = readings.Observation.Noise;
        for (int j = 0; j < design.Count; j++)
        {
            variances[Reversed(j)] = noise.Covariance[j, j];
            design.All[j].Clear();
            if (readings.Seen[j])
                readings.Observation.Matrix.AddRowTo(j, design[j]);
        }

        if (noise.IsDiagonal)
            return;
        Factor(noise.Covariance);
        for (int j = 1; j < design.Count; j++)
        {
            for (int k = 0; k < j; k++)
            {
                double share = mixing[Reversed(j)][Reversed(k)];
                if (share == 0)
                    continue;
                Simd.AddScaled(design.All[j], -share, design.All[k], design.All[j]);
                innovations[j] -= share * innovations[k];
            }
        }
    }

    /// <summary>Turns a bound on each reading's terms into one on those of each combination.</summary>
    public void Bound(Span<double> sizes)
    {
        for (int j = 1; !readings.Observation.Noise.IsDiagonal && j < design.Count; j++)
        {
            for (int k = 0; k < j; k++)
                sizes[j] = Math.Max(sizes[j], Math.Abs(mixing[Reversed(j)][Reversed(k)]) * sizes[k]);
        }
    }

    private int Reversed(int j) => design.Count - 1 - j;

    /// <summary>A missing reading has no variance here, and so enters no combination.</summary>
    private void Factor(Matrix covariance)
    {
        mixing.Clear();
        for (int j = 0; j < design.Count; j++)
        {
            for (int at = 0; readings.Seen[j] && at < covariance.Columns(j).Length; at++)
            {
                int k = covariance.Columns(j)[at];
                mixing[Reversed(j)][Reversed(k)] = readings.Seen[k] ? covariance.Values(j)[at] : 0;
            }
        }

        FactoredCovariance.Factor(mixing, variances, scratch);
    }
}
