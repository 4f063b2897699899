using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The tree renews its particles by the transition noise alone, so with too little they soon all coincide.
/// </summary>
internal static class TreeRenewal
{
    /// <summary>A transition's variance is too little below this share of the initial one.</summary>
    private const double OfInitial = 1e-3;

    /// <summary>The same share of a reading's variance, which a tight start does not hide.</summary>
    private const double OfReading = 1e-4;

    /// <summary>Each coupled component beyond this many about doubles the noise or particles needed.</summary>
    private const int Few = 3;

    /// <param name="together">How many components are weighed as one.</param>
    public static bool IsTooSlow(StateSpaceModel model, int together, int particles)
    {
        double share = together > Few ? Math.Pow(2, together - Few) / particles : 0;
        double[] readings = ReadingVariances(model);
        double Least(int i) =>
            Math.Max(
                Math.Max(share, OfInitial) * model.InitialNoise.Scales[i],
                Math.Max(share, OfReading) * readings[i]
            );
        return Enumerable.Range(0, model.Dimension).Any(i => model.Noise.Scales[i] < Least(i));
    }

    /// <summary>The variance of each component's best direct reading with additive noise, or zero.</summary>
    private static double[] ReadingVariances(StateSpaceModel model)
    {
        Observation observation = model.Observation;
        double[] precisions = new double[model.Dimension];
        for (int j = 0; observation.Family.IsAdditive && j < model.ReadingCount; j++)
        {
            if (observation.Matrix.Columns(j) is not [int i])
                continue;
            double precision = Math.Pow(observation.Matrix.Values(j)[0], 2) / observation.Noise.Scales[j];
            precisions[i] = Math.Max(precisions[i], precision);
        }

        return Array.ConvertAll(precisions, precision => precision > 0 ? 1 / precision : 0);
    }
}
