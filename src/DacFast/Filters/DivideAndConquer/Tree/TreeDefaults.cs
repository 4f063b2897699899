using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>The block size and the sweeps of <c>dac-tree</c> when it is not told.</summary>
internal static class TreeDefaults
{
    /// <summary>Below this retention the previous particles hardly differ, so a large block loses few.</summary>
    private const double VeryForgetful = 0.27;

    public static FilterOptions Fill(StateSpaceModel model, FilterOptions options)
    {
        bool isEasy = IsEasy(model);
        return options with
        {
            Block = Math.Min(options.Block ?? (isEasy ? 8 : Block(model, options.Particles)), model.Dimension),
            Moves = options.Moves ?? (isEasy ? 1 : Sweeps(model.Observation)),
        };
    }

    /// <param name="options">Options with their defaults.</param>
    public static bool HasBlocksThatDepend(StateSpaceModel model, FilterOptions options) =>
        options.Block < model.Dimension && !HasIndependentComponents(model);

    public static bool HasIndependentComponents(StateSpaceModel model) =>
        model.Noise.IsDiagonal
        && model.InitialNoise.IsDiagonal
        && model.Dynamics.Matrix is { IsDiagonal: true }
        && model.Observation.Factorises
        && Enumerable.Range(0, model.ReadingCount).All(j => model.Observation.Matrix.Columns(j).Length <= 1);

    /// <summary>
    /// A past that hardly matters, Gaussian readings and a narrow band: one sweep mixes, and large blocks are safe.
    /// </summary>
    private static bool IsEasy(StateSpaceModel model) =>
        model.Observation.IsPlainGaussian
        && model.Noise is { IsSingular: false, IsDiagonal: false }
        && model.Noise.Precision.EntryCount <= 3L * model.Dimension
        && model.Retention < VeryForgetful;

    /// <summary>
    /// Larger blocks cut the bias but need more particles, so the size grows with N, and a small state is left whole.
    /// Independent components have no bias to cut, and a Metropolis test fails more often on a large block.
    /// </summary>
    private static int Block(StateSpaceModel model, int particles)
    {
        if (HasIndependentComponents(model))
            return 2;
        int size = particles switch
        {
            < 2000 => 4,
            < 20_000 => 8,
            _ => 16,
        };
        if (!model.Observation.Family.IsElliptical)
            size = Math.Max(4, size / 2);
        return model.Dimension <= 2 * size ? model.Dimension : size;
    }

    /// <summary>
    /// A shared scale mixes slowly, and a move that may be rejected more slowly than one that cannot.
    /// </summary>
    private static int Sweeps(Observation observation)
    {
        if (observation.Family.SharesScale)
            return 6;
        return observation.Family.IsElliptical ? 2 : 3;
    }
}
