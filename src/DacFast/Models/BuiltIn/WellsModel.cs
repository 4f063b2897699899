using DacFast.Algebra;
using DacFast.Kernels;
using static DacFast.Models.ModelDescriptor;

namespace DacFast.Models;

/// <summary>A ring of coupled double wells, whose components each sit near -1 or 1. Every k-th is read.</summary>
internal static class WellsModel
{
    private static readonly Parameter Dt = new("dt", 0.1) { IsFixed = true };
    private static readonly Parameter Coupling = new("coupling", 0.5);
    private static readonly Parameter Q = new("q", 0.05) { Lower = 0 };
    private static readonly Parameter R = new("r", 0.25) { Lower = 0 };
    private static readonly Parameter K = new("k", 1, IsWhole: true);

    public static ModelDescriptor Descriptor { get; } =
        new("wells", new Extent(16), [Dt, Coupling, Q, R, K], Build) { ComponentsPerReading = values => values[K] };

    private static StateSpaceModel Build(Extent extent, Parameters values)
    {
        int d = extent.Rows;
        int every = (int)values[K];
        Require(
            values[Dt] > 0 && values[Q] > 0 && values[R] > 0 && every >= 1,
            "dt, q and r must be above zero, and k at least 1"
        );
        ModelMemory.Require(d, 0);

        int count = ((d - 1) / every) + 1;
        Matrix seen = Matrix.FromEntries(count, d, Enumerable.Range(0, count).Select(j => (j, j * every, 1.0)));
        Observation observation = Observation.Gaussian(Noise.Scalar(count, values[R]), seen);
        var dynamics = new WellsDynamics(d, values[Dt], values[Coupling]);
        return new StateSpaceModel(
            new double[d],
            Noise.Scalar(d, 0.5),
            dynamics,
            Noise.Scalar(d, values[Q]),
            observation
        )
        {
            Sites = Sites.Ring(d),
        };
    }

    /// <summary>One Euler step of dx(i)/dt = x(i) - x(i)^3 + coupling (x(i-1) - 2 x(i) + x(i+1)).</summary>
    private sealed class WellsDynamics(int size, double interval, double coupling) : Dynamics(size)
    {
        internal override IEnumerable<int> Sources(int first, int end) =>
            Enumerable.Range(first - 1, end - first + 2).Select(Wrap);

        internal override void Advance(
            int step,
            int first,
            int end,
            Tile previous,
            Tile next,
            int count,
            Scratch scratch
        )
        {
            for (int i = first; i < end; i++)
            {
                Span<Lane> before = previous[Wrap(i - 1)];
                Span<Lane> here = previous[i];
                Span<Lane> after = previous[Wrap(i + 1)];
                Span<Lane> target = next[i];
                for (int v = 0; v < target.Length; v++)
                {
                    Lane x = here[v];
                    target[v] = x + (interval * (x - (x * x * x) + (coupling * (before[v] - x - x + after[v]))));
                }
            }
        }
    }
}
