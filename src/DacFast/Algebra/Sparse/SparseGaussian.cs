using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Algebra;

/// <summary>
/// A Gaussian law of mean zero in Vecchia's form: in the pattern's order, each component is a linear function of its
/// candidates plus independent noise. With B the coefficients and V the noise's variances, the precision is
/// (I - B)' V^-1 (I - B). Everything here is linear in the number of components, and nothing allocates. A rank holds
/// its own components' parts, and reads a vector at the components that it touches.
/// </summary>
internal sealed class SparseGaussian
{
    // The work on one component in a pass over a vector, and in an elimination, in particle components.
    private const int VectorCost = 24;
    private const int EliminationCost = 100;

    private readonly SparsePattern pattern;
    private readonly double[][] coefficients;
    private readonly double[] variances;
    private readonly double[] terms;

    /// <summary>Starts as independent components of one variance.</summary>
    public SparseGaussian(SparsePattern pattern, double variance = 1)
    {
        this.pattern = pattern;
        coefficients = new double[pattern.Size][];
        foreach (int i in Sweeps.Own)
            coefficients[i] = new double[pattern.Candidates(i).Length];
        variances = [.. Enumerable.Repeat(variance, pattern.Size)];
        terms = new double[pattern.Size];
    }

    private Sweeps Sweeps => pattern.Sweeps;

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
    /// <param name="information">J in the slots of this rank's components. It is used up.</param>
    /// <returns>The log of the new precision's determinant over the prior's.</returns>
    public double Condition(SparseGaussian prior, double[] information)
    {
        Sweeps.Up(information, pattern.SlotStarts, EliminationCost, (self: this, prior, information), static (s, i) =>
            s.self.Eliminate(i, s.prior, s.information)
        );
        return Sweeps.Sum.Of(terms);
    }

    /// <summary>Fills rows with draws from this law.</summary>
    /// <param name="noise">The standard noise. Without it, the rows hold that already.</param>
    public void Draw(Tile rows, ProbingNoise? noise = null) =>
        Sweeps.Down(rows, (self: this, rows, noise), static (s, i, tile) =>
        {
            Tile part = s.rows.Part(tile);
            double deviation = Math.Sqrt(s.self.variances[i]);
            if (s.noise is null)
                Simd.Affine(part[i], deviation, 0, part[i]);
            else
                s.noise.Fill(i, tile, deviation, part[i]);
            Products.Row(s.self.coefficients[i], s.self.pattern.Candidates(i), part, 0, add: true, part[i]);
        });

    /// <summary>x becomes the covariance times x. A rank gives its own entries, and gets all that it touches.</summary>
    public void MultiplyByCovariance(double[] x)
    {
        Sweeps.Up(x, null, VectorCost, (self: this, x), static (s, i) =>
        {
            s.self.Spread(i, s.x[i], s.x);
            s.x[i] *= s.self.variances[i];
        });
        Sweeps.Down(x, VectorCost, (self: this, x), static (s, i) => s.x[i] += s.self.Prediction(i, s.x));
    }

    /// <summary>target += the precision times x, at this rank's components.</summary>
    public void AddPrecisionTimes(double[] x, double[] target) =>
        Sweeps.Up(target, null, 2 * VectorCost, (self: this, x, target), static (s, i) =>
        {
            double scaled = (s.x[i] - s.self.Prediction(i, s.x)) / s.self.variances[i];
            s.target[i] += scaled;
            s.self.Spread(i, -scaled, s.target);
        });

    /// <summary>x' times the precision times x.</summary>
    public double SquaredLength(double[] x)
    {
        Sweeps.Each(Sweeps.Own, (self: this, x), static (s, i) => s.self.terms[i] = s.self.StandardResidual(i, s.x));
        return Sweeps.Sum.Dot(terms, terms);
    }

    /// <summary>What is left of a component of x after its regression, in deviations.</summary>
    public double StandardResidual(int component, ReadOnlySpan<double> x) =>
        (x[component] - Prediction(component, x)) / Math.Sqrt(variances[component]);

    /// <summary>The weights in that residual of each candidate, and then of the component.</summary>
    public void WriteResidualWeights(int component, Span<double> weights)
    {
        double own = 1 / Math.Sqrt(variances[component]);
        TensorPrimitives.Multiply(coefficients[component], -own, weights);
        weights[coefficients[component].Length] = own;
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
    private void Eliminate(int i, SparseGaussian prior, Span<double> information)
    {
        ReadOnlySpan<double> before = prior.coefficients[i];
        Span<double> after = coefficients[i];
        ReadOnlySpan<int> triangle = pattern.Triangle(i);
        int count = before.Length;
        Span<double> links = stackalloc double[count];
        Span<double> along = stackalloc double[count];
        Simd.Gather<double>(information, triangle.Slice(SparsePattern.RowStart(count), count), links);

        // Dropped entries can leave a negative diagonal, which no true information has.
        double own = Math.Max(0, information[triangle[^1]]);
        double shrink = 1 / (1 + (own * prior.variances[i]));
        variances[i] = shrink * prior.variances[i];
        terms[i] = -Math.Log(shrink);
        for (int k = 0; k < count; k++)
        {
            after[k] = (shrink * before[k]) - (variances[i] * links[k]);
            along[k] = shrink * ((own * before[k]) + links[k]);
        }

        for (int row = 0; row < count; row++)
        {
            double coefficient = before[row];
            double link = links[row];
            ReadOnlySpan<int> slots = triangle.Slice(SparsePattern.RowStart(row), row + 1);
            for (int k = 0; (coefficient != 0 || link != 0) && k < slots.Length; k++)
                information[slots[k]] += (coefficient * along[k]) + (link * after[k]);
        }
    }
}
