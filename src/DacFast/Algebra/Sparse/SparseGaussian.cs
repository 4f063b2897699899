using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// A Gaussian law of mean zero in Vecchia's form: in the pattern's order, each component is a linear function of its
/// candidates plus independent noise. With B the coefficients and V the noise's variances, the precision is
/// (I - B)' V^-1 (I - B). Everything here is linear in the number of components, and nothing allocates.
/// </summary>
internal sealed class SparseGaussian
{
    private readonly SparsePattern pattern;
    private readonly double[][] coefficients;
    private readonly double[] variances;
    private readonly double[] links;
    private readonly double[] alongCoefficients;
    private readonly double[] alongLinks;

    public SparseGaussian(SparsePattern pattern)
    {
        this.pattern = pattern;
        coefficients = [.. Enumerable.Range(0, pattern.Size).Select(i => new double[pattern.Candidates(i).Length])];
        variances = new double[pattern.Size];
        links = new double[pattern.MostCandidates];
        alongCoefficients = new double[pattern.MostCandidates];
        alongLinks = new double[pattern.MostCandidates];
    }

    /// <summary>
    /// Sets one component's part from covariances by slot. Components may be set at once, on several threads.
    /// </summary>
    public void Regress(int component, ReadOnlySpan<double> covariance, double least, GreedyRegression regression) =>
        variances[component] = regression.Fit(covariance, pattern.Triangle(component), least, coefficients[component]);

    /// <summary>
    /// Becomes the prior times exp(-x' J x / 2), by an incomplete factorisation of the sum of their precisions. From
    /// fine to coarse, each component passes to its candidates what J says of them through it. That is exact if they
    /// are each other's candidates in turn; what falls on other pairs is dropped.
    /// </summary>
    /// <param name="information">J by slot. It is used up.</param>
    /// <returns>The log of the new precision's determinant over the prior's.</returns>
    public double Condition(SparseGaussian prior, Span<double> information)
    {
        double logRatio = 0;
        for (int rank = pattern.Size - 1; rank >= 0; rank--)
            logRatio += Eliminate(pattern.Order[rank], prior, information);
        return logRatio;
    }

    /// <summary>Turns rows of standard noise into draws from this law, in place.</summary>
    public void Draw(Tile noise)
    {
        foreach (int i in pattern.Order)
        {
            Simd.Affine(noise[i], Math.Sqrt(variances[i]), 0, noise[i]);
            Products.Row(coefficients[i], pattern.Candidates(i), noise, 0, add: true, noise[i]);
        }
    }

    /// <summary>x becomes the covariance times x.</summary>
    public void MultiplyByCovariance(Span<double> x)
    {
        for (int rank = pattern.Size - 1; rank >= 0; rank--)
        {
            int i = pattern.Order[rank];
            Spread(i, x[i], x);
            x[i] *= variances[i];
        }

        foreach (int i in pattern.Order)
            x[i] += Prediction(i, x);
    }

    /// <summary>target += the precision times x.</summary>
    public void AddPrecisionTimes(ReadOnlySpan<double> x, Span<double> target)
    {
        for (int i = 0; i < x.Length; i++)
        {
            double scaled = (x[i] - Prediction(i, x)) / variances[i];
            target[i] += scaled;
            Spread(i, -scaled, target);
        }
    }

    /// <summary>x' times the precision times x.</summary>
    public double SquaredLength(ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            double residual = x[i] - Prediction(i, x);
            sum += residual * residual / variances[i];
        }

        return sum;
    }

    /// <summary>What is left of a component of x after its regression, in deviations.</summary>
    public double StandardResidual(int component, ReadOnlySpan<double> x) =>
        (x[component] - Prediction(component, x)) / Math.Sqrt(variances[component]);

    /// <summary>The vector whose product with x is that residual.</summary>
    public void WriteResidualWeights(int component, Span<double> weights)
    {
        weights.Clear();
        weights[component] = 1 / Math.Sqrt(variances[component]);
        Spread(component, -weights[component], weights);
    }

    private double Prediction(int component, ReadOnlySpan<double> x)
    {
        ReadOnlySpan<int> near = pattern.Candidates(component);
        double[] own = coefficients[component];
        double sum = 0;
        for (int k = 0; k < own.Length; k++)
            sum += own[k] * x[near[k]];
        return sum;
    }

    private void Spread(int component, double value, Span<double> target)
    {
        ReadOnlySpan<int> near = pattern.Candidates(component);
        double[] own = coefficients[component];
        for (int k = 0; k < own.Length; k++)
            target[near[k]] += own[k] * value;
    }

    /// <summary>
    /// The prior's precision is never added to the information, so no digits are lost however large it is.
    /// </summary>
    private double Eliminate(int i, SparseGaussian prior, Span<double> information)
    {
        ReadOnlySpan<double> before = prior.coefficients[i];
        ReadOnlySpan<int> triangle = pattern.Triangle(i);
        int count = before.Length;
        Simd.Gather<double>(information, triangle.Slice(SparsePattern.RowStart(count), count), links);

        // Dropped entries can leave a negative diagonal, which no true information has.
        double own = Math.Max(0, information[triangle[^1]]);
        double shrink = 1 / (1 + (own * prior.variances[i]));
        double variance = variances[i] = shrink * prior.variances[i];
        for (int k = 0; k < count; k++)
        {
            coefficients[i][k] = (shrink * before[k]) - (variance * links[k]);
            alongCoefficients[k] = shrink * ((own * before[k]) + links[k]);
            alongLinks[k] = coefficients[i][k];
        }

        for (int row = 0; row < count; row++)
        {
            double coefficient = before[row];
            double link = links[row];
            ReadOnlySpan<int> slots = triangle.Slice(SparsePattern.RowStart(row), row + 1);
            for (int k = 0; (coefficient != 0 || link != 0) && k < slots.Length; k++)
                information[slots[k]] += (coefficient * alongCoefficients[k]) + (link * alongLinks[k]);
        }

        return -Math.Log(shrink);
    }
}
