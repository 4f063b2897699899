using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>The block size and the number of sweeps that <c>dac-local</c> takes when none are given.</summary>
internal static class LocalDefaults
{
    public static FilterOptions Fill(StateSpaceModel model, FilterOptions options)
    {
        int block = options.Block ?? model.LocalSettings?.Block ?? Block(model, options.Particles);
        return options with
        {
            Block = Math.Min(block, model.Dimension),
            Moves = options.Moves ?? model.LocalSettings?.Moves ?? Sweeps(model.Observation),
        };
    }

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

    private static bool HasIndependentComponents(StateSpaceModel model) =>
        model.Noise.IsDiagonal
        && model.InitialNoise.IsDiagonal
        && model.Dynamics.Matrix is { IsDiagonal: true }
        && model.Observation.Factorises
        && model.Observation.Matrix.EntryCount <= model.ReadingCount;
}
