using DacFast.Algebra;
using DacFast.Sampling;
using static DacFast.Models.ModelDescriptor;

namespace DacFast.Models;

/// <summary>A field that diffuses on a grid, of which about one site in k is read.</summary>
internal static class HeatModel
{
    private static readonly Parameter Decay = new("decay", 0.99);
    private static readonly Parameter Diffusion = new("diffusion", 0.15) { Lower = 0 };
    private static readonly Parameter Q = new("q", 0.1) { Lower = 0 };
    private static readonly Parameter R = new("r", 0.1) { Lower = 0 };
    private static readonly Parameter K = new("k", 4, IsWhole: true);

    public static ModelDescriptor Descriptor { get; } =
        new("heat", new Extent(12, 12), [Decay, Diffusion, Q, R, K], Build)
        {
            ComponentsPerReading = values => values[K],
        };

    private static StateSpaceModel Build(Extent extent, Parameters values)
    {
        var grid = new Grid(extent);
        double decay = values[Decay];
        double diffusion = values[Diffusion];
        int every = (int)values[K];
        Require(values[Q] > 0 && values[R] > 0 && every >= 1, "q and r must be above zero, and k at least 1");
        Require(
            Math.Abs(decay) <= 1 && diffusion is >= 0 and <= 0.25,
            "decay must be from -1 to 1, and diffusion from 0 to 0.25"
        );
        int d = grid.Count;
        ModelMemory.Require(d, 5.0 * d);

        // One site is read out of each k in a row, picked by a fixed draw, so that the readings follow no pattern of
        // the grid.
        var random = new RandomSource(1);
        int[] read = [.. Enumerable.Range(0, d).Chunk(every).Select(sites => sites[random.NextIndex(sites.Length)])];
        Matrix seen = Matrix.FromEntries(read.Length, d, read.Select((site, j) => (j, site, 1.0)));
        Observation observation = Observation.Gaussian(Noise.Scalar(read.Length, values[R]), seen);
        Dynamics dynamics = Dynamics.Linear(grid.Laplacian(-decay * diffusion, decay));
        return new StateSpaceModel(new double[d], Noise.Scalar(d, 1), dynamics, Noise.Scalar(d, values[Q]), observation)
        {
            Sites = grid.Sites(),
        };
    }
}
