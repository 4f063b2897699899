using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// The sizes from which filters estimate their memory, in bytes. The factors that they put on a model's entries are
/// fitted to measured peaks, since planning makes many small objects.
/// </summary>
internal readonly record struct Footprint(Model Model, FilterOptions Options)
{
    /// <summary>One padded row of particles.</summary>
    public double Row => 8 * (Options.Particles + 24.0);

    /// <summary>A row for each component.</summary>
    public double Cloud => Model.Dimension * Row;

    /// <summary>One tile of scratch for each thread.</summary>
    public double Tiles => Options.Threads * 8.0 * (Tile.Full + 8);

    /// <summary>The entries of the two precisions that plans are built for.</summary>
    public double NoiseEntries =>
        Model is StateSpaceModel full
            ? Entries(full.InitialNoise) + (full.Noise == full.InitialNoise ? 0 : Entries(full.Noise))
            : 0;

    /// <summary>The entries of the readings' matrix and precision.</summary>
    public double ReadingEntries =>
        Model is StateSpaceModel full
            ? (double)full.Observation.Matrix.EntryCount + Entries(full.Observation.Noise)
            : 0;

    /// <summary>What every filter with one sample holds beside its clouds: weights, indices and a forecast.</summary>
    public double Sample => (Row * (4 + (2 * Options.Threads))) + (Model.Dimension * 600.0);

    private static double Entries(Noise noise) => (noise.IsSingular ? noise.Given : noise.Precision).EntryCount;
}
