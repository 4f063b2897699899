using DacFast.Algebra;
using static DacFast.Models.ModelDescriptor;

namespace DacFast.Models;

/// <summary>
/// Poisson counts of a persistent field whose shocks are shared with neighbours: a conditional autoregression.
/// </summary>
internal static class CountsModel
{
    private static readonly Parameter Rho = new("rho", 0.95) { Lower = -1, Upper = 1 };
    private static readonly Parameter Tau = new("tau", 10) { Lower = 0 };
    private static readonly Parameter Kappa = new("kappa", 0.1) { Lower = 0 };
    private static readonly Parameter Level = new("level", 0);

    public static ModelDescriptor Descriptor { get; } =
        new("counts", new Extent(12, 12), [Rho, Tau, Kappa, Level], Build);

    private static StateSpaceModel Build(Extent extent, Parameters values)
    {
        var grid = new Grid(extent);
        double rho = values[Rho];
        Require(
            Math.Abs(rho) < 1 && values[Tau] > 0 && values[Kappa] > 0,
            "rho must lie between -1 and 1, and tau and kappa above zero"
        );
        int d = grid.Count;
        grid.RequireMemory(2);

        Noise Field(double precision) => Noise.FromPrecision(grid.Laplacian(precision, precision * values[Kappa]));
        Noise stationary = Field(values[Tau] * (1 - (rho * rho)));
        Observation counts = Observation.Poisson(Matrix.Scalar(d, 1), [.. Enumerable.Repeat(values[Level], d)]);
        return new StateSpaceModel(
            new double[d],
            stationary,
            Dynamics.Linear(Matrix.Scalar(d, 1).Map((_, _) => rho)),
            Field(values[Tau]),
            counts
        )
        {
            Sites = grid.Sites(),
        };
    }
}
