using DacFast.Algebra;
using static DacFast.Models.ModelDescriptor;

namespace DacFast.Models;

/// <summary>Lorenz-96 with noise, of which every k-th component is read.</summary>
internal static class Lorenz96Model
{
    public const double DefaultForcing = 8;
    public const double DefaultDt = 0.05;
    public const double DefaultQ = 0.01;
    public const int DefaultK = 1;
    public const double DefaultR = 1;
    public const double DefaultP0 = 1;

    private static readonly Parameter Forcing = new("forcing", DefaultForcing) { IsFixed = true };
    private static readonly Parameter Dt = new("dt", DefaultDt) { IsFixed = true };
    private static readonly Parameter Q = new("q", DefaultQ) { Lower = 0 };
    private static readonly Parameter K = new("k", DefaultK, IsWhole: true);
    private static readonly Parameter R = new("r", DefaultR) { Lower = 0 };
    private static readonly Parameter P0 = new("p0", DefaultP0) { IsFixed = true };
    private static readonly Parameter Substeps = new("substeps", 1, IsWhole: true);

    public static ModelDescriptor Descriptor { get; } =
        new("lorenz96", new Extent(40), [Forcing, Dt, Q, K, R, P0, Substeps], Build)
        {
            ComponentsPerReading = values => values[K],
        };

    private static StateSpaceModel Build(Extent extent, Parameters values)
    {
        int d = extent.Rows;
        int every = (int)values[K];
        Require(d >= 4, "lorenz96 needs a dimension of at least 4");
        Require(values[Dt] > 0 && values[R] > 0 && values[P0] > 0, "dt, r and p0 must be above zero");
        Require(values[Q] >= 0 && every >= 1, "q must be at least zero, and k at least 1");
        Require(values[Substeps] is >= 1 and <= 1000, "substeps must be from 1 to 1000");
        ModelMemory.Require(d, 0);

        var dynamics = new Lorenz96Dynamics(d, values[Forcing], values[Dt], (int)values[Substeps]);
        double[] start = dynamics.SpinUp();
        Require(
            start.All(double.IsFinite),
            $"the integration is unstable with forcing = {values[Forcing]} and dt = {values[Dt]}"
        );
        int count = ((d - 1) / every) + 1;
        Matrix seen = Matrix.FromEntries(count, d, Enumerable.Range(0, count).Select(j => (j, j * every, 1.0)));
        Observation observation = Observation.Gaussian(Noise.Scalar(count, values[R]), seen);
        return new StateSpaceModel(
            start,
            Noise.Scalar(d, values[P0]),
            dynamics,
            Noise.Scalar(d, values[Q]),
            observation
        )
        {
            Sites = Sites.Ring(d),
        };
    }
}
