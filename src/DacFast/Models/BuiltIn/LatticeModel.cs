using DacFast.Algebra;
using static DacFast.Models.ModelDescriptor;

namespace DacFast.Models;

/// <summary>
/// The spatial model of the paper's section 4.2: random walks on a grid, read through joint Student t noise.
/// </summary>
internal static class LatticeModel
{
    public const double DefaultNu = 10;
    public const double DefaultTau = -0.25;
    public const int DefaultRadius = 1;
    public const double DefaultQ = 1;

    private static readonly Parameter Nu = new("nu", DefaultNu) { Lower = 0 };
    private static readonly Parameter Tau = new("tau", DefaultTau);
    private static readonly Parameter Radius = new("radius", DefaultRadius, IsWhole: true);
    private static readonly Parameter Q = new("q", DefaultQ) { Lower = 0 };

    public static ModelDescriptor Descriptor { get; } = new("lattice", new Extent(8, 8), [Nu, Tau, Radius, Q], Build);

    private static StateSpaceModel Build(Extent extent, Parameters values)
    {
        var grid = new Grid(extent);
        Require(values[Nu] > 0 && values[Q] > 0, "nu and q must be above zero");
        int d = grid.Count;
        int radius = (int)Math.Min(values[Radius], (double)extent.Rows + extent.Columns);
        double tau = values[Tau];
        grid.RequireMemory(radius);

        Matrix precision = grid.Stencil(radius, (_, distance) => Math.Pow(tau, distance));
        Noise scale = Definite(
            () => Noise.FromPrecision(precision),
            $"tau = {tau} with radius = {radius} gives a precision that is not positive definite"
        );
        Noise noise = Noise.Scalar(d, values[Q]);
        Dynamics walk = Dynamics.Linear(Matrix.Scalar(d, 1));
        return new StateSpaceModel(new double[d], noise, walk, noise, Observation.StudentT(values[Nu], scale))
        {
            Sites = grid.Sites(),
        };
    }
}
