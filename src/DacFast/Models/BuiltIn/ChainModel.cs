using DacFast.Algebra;
using static DacFast.Models.ModelDescriptor;

namespace DacFast.Models;

/// <summary>The linear Gaussian model of the paper's section 4.1.</summary>
internal static class ChainModel
{
    public const double DefaultTau = 1;
    public const double DefaultLambda = 1;
    public const double DefaultR = 0.25;

    private static readonly Parameter Tau = new("tau", DefaultTau) { Lower = 0 };
    private static readonly Parameter Lambda = new("lambda", DefaultLambda) { Lower = 0 };
    private static readonly Parameter R = new("r", DefaultR) { Lower = 0 };

    public static ModelDescriptor Descriptor { get; } = new("chain", new Extent(32), [Tau, Lambda, R], Build);

    private static StateSpaceModel Build(Extent extent, Parameters values)
    {
        int d = extent.Rows;
        double tau = values[Tau];
        double lambda = values[Lambda];
        Require(d >= 1, "the dimension must be at least 1");
        Require(tau > 0 && lambda >= 0 && values[R] > 0, "tau and r must be above zero, and lambda at least zero");
        ModelMemory.Require(d, 0);

        double total = tau + lambda;
        double carry = lambda / total;
        (int, int, double)[] Link(int i) =>
            [(i, i, total), (i, i - 1, -lambda), (i - 1, i, -lambda), (i - 1, i - 1, lambda * carry)];
        Matrix precision = Matrix.Structured(d, d, Enumerable.Range(1, d - 1).SelectMany(Link).Append((0, 0, tau)));
        var dynamics = new ChainDynamics(d, 0.5 * tau / total, carry);
        Observation observation = Observation.Gaussian(Noise.Scalar(d, values[R]));
        return new StateSpaceModel(
            new double[d],
            Noise.Scalar(d, 1),
            dynamics,
            Noise.FromPrecision(precision),
            observation
        )
        {
            Sites = Sites.Line(d),
        };
    }
}
