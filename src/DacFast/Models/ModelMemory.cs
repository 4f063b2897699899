using DacFast.Execution;

namespace DacFast.Models;

/// <summary>What building a model takes, so that one too large is refused before any of it is built.</summary>
internal static class ModelMemory
{
    private const double BytesPerComponent = 600;

    /// <summary>A dense covariance, its factor and its inverse, with the inverse's working copy.</summary>
    private const double BytesPerDenseEntry = 40;

    /// <param name="denseEntries">
    /// The entries of all its dense covariances, or as many as would take the same room.
    /// </param>
    public static void Require(long dimension, double denseEntries) =>
        MemoryBudget.Require(
            (BytesPerComponent * dimension) + (BytesPerDenseEntry * denseEntries),
            $"the model, in {dimension} dimensions and before any particles,",
            denseEntries > 0 ? "use fewer components, or a sparser precision" : "use fewer components"
        );
}
