using DacFast.Kernels;
using DacFast.Sampling;
using MathNet.Numerics.Distributions;

namespace DacFast.Models;

/// <summary>
/// The predictor plus Student t noise, with one random scale for a whole step or one for each reading.
/// </summary>
internal sealed class StudentFamily : Family
{
    private readonly double nu;

    public StudentFamily(double degreesOfFreedom, Noise scale, bool independent)
    {
        if (!(degreesOfFreedom > 0 && double.IsFinite(degreesOfFreedom)))
            throw new ArgumentException("the degrees of freedom must be above zero");
        nu = Math.Min(degreesOfFreedom, StudentDensity.MostFreedom);
        SharesScale = !independent && scale.Size > 1;
    }

    public static FamilyDescriptor Descriptor { get; } =
        new("student-t", ["covariance", "precision", "nu", "independent"], Read);

    public override bool IsAdditive => true;

    public override bool IsElliptical => SharesScale;

    public override bool SharesScale { get; }

    public override double Freedom => nu;

    /// <summary>
    /// The heavier the tails, the wider the proposal that is best. The 6 is fitted, for nu from 2 to 30.
    /// </summary>
    public override double ProposalWidth => nu / (nu + 6);

    /// <summary>
    /// Under a shared scale the statistic is the quadratic form, which <see cref="Readings.AddLink"/> turns into a
    /// density.
    /// </summary>
    public override void AddStatistic(Reading reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic)
    {
        double power = nu + 1;
        double scale = reading.Precision / nu;
        if (SharesScale)
        {
            Simd.AddProduct(reading.Precision, predictor, predictor, statistic);
        }
        else if (nu > StudentDensity.LargeFreedom)
        {
            for (int v = 0; v < statistic.Length; v++)
                statistic[v] += power * Simd.LogOnePlus(predictor[v] * predictor[v] * scale);
        }
        else
        {
            for (int v = 0; v < statistic.Length; v++)
                statistic[v] += power * Simd.Log(Simd.Fma(predictor[v] * scale, predictor[v], Lane.One));
        }
    }

    public override double LogConstant(ReadOnlySpan<double> values, int seen) =>
        SharesScale ? StudentDensity.LogConstant(nu, seen) : seen * StudentDensity.LogConstant(nu, 1);

    /// <summary>
    /// The weight is the noise's expected precision given the residual that it leaves, so an outlier gets little.
    /// </summary>
    public override (double Centre, double Weight) Approximate(
        Reading reading,
        double mean,
        double variance,
        double width
    )
    {
        double weight = 0;
        for (int round = 0; round < 8; round++)
        {
            double shrink = 1 / (1 + (weight * variance));
            weight = (nu + 1) / ((nu / reading.Precision) + (mean * mean * shrink * shrink) + (variance * shrink));
        }

        return (0, width * weight);
    }

    public override double Distribution(Reading reading, double predictor)
    {
        double deviations = -predictor * Math.Sqrt(reading.Precision);
        return nu > StudentDensity.LargeFreedom ? Normal.CDF(0, 1, deviations) : StudentT.CDF(0, 1, nu, deviations);
    }

    /// <summary>
    /// Given its gamma precision scale the reading is Gaussian, so this is the trapezoid rule in the log of that scale.
    /// </summary>
    public override Func<double, double> Predictive(Reading reading, double mean, double variance)
    {
        const double Negligible = 28;
        double spacing = 0.6 / Math.Sqrt(1 + (nu / 2));
        double peak = StudentDensity.LogScaleKernel(nu, 0);
        IEnumerable<(double Weight, double Deviation)> Side(int first, int direction) =>
            Enumerable
                .InfiniteSequence(first, direction)
                .Select(k => (LogScale: k * spacing, Log: StudentDensity.LogScaleKernel(nu, k * spacing) - peak))
                .TakeWhile(node => node.Log > -Negligible && node.LogScale > -600)
                .Select(node =>
                    (Math.Exp(node.Log), Math.Sqrt(variance + (Math.Exp(-node.LogScale) / reading.Precision)))
                );

        (double Weight, double Deviation)[] nodes = [.. Side(0, 1), .. Side(-1, -1)];
        double total = nodes.Sum(node => node.Weight);
        return value =>
        {
            double sum = 0;
            foreach ((double weight, double deviation) in nodes)
                sum += weight * IncompleteIntegrals.Normal((value - mean) / deviation);
            return sum / total;
        };
    }

    public override (double Mean, double Variance) Moments(Reading reading, double mean, double variance) =>
        (mean, nu > 2 ? variance + (nu / (nu - 2) / reading.Precision) : double.PositiveInfinity);

    public override void Draw(Span<double> predictors, ReadOnlySpan<double> noise, ref RandomSource random)
    {
        double shared = SharesScale ? DrawSpread(ref random) : 0;
        for (int j = 0; j < predictors.Length; j++)
            predictors[j] += noise[j] * (SharesScale ? shared : DrawSpread(ref random));
    }

    private static (Family, Noise) Read(IFamilyKeys keys)
    {
        double nu = keys.Number("nu", "the student-t family needs its degrees of freedom");
        Noise scale = keys.Noise();
        return (new StudentFamily(nu, scale, keys.Flag("independent")), scale);
    }

    private double DrawSpread(ref RandomSource random) => Math.Sqrt(nu / 2 / random.NextGamma(nu / 2));
}
