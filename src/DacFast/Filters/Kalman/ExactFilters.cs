using DacFast.Models;

namespace DacFast.Filters.Kalman;

/// <summary><c>exact</c>: the Kalman filter, or a mixture of them over the scale of Student t noise.</summary>
internal static class ExactFilters
{
    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "exact",
            Needs = [Needs.GaussianTransitions, RequireExactAnswer],
            Settings = [FilterSetting.Resampler],
            Bytes = Bytes,
            MemoryRemedy = "it holds d x d matrices, which dac-local and letkf do not",
            MostParticles = int.MaxValue,
            CostExponent = (model, _) => IsKalman(model) ? 0 : 1,
            IsReference = true,
            CollapseRemedy = _ => "raise --particles",
            Build = (model, options) =>
                IsKalman(model)
                    ? new KalmanFilter((StateSpaceModel)model, options)
                    : new ScaleMixtureFilter((StateSpaceModel)model, options),
        };

    public static bool IsKalman(Model model) =>
        model is StateSpaceModel { Dynamics.IsLinear: true, Observation.Family.IsGaussian: true };

    public static bool Apply(Model model) =>
        IsKalman(model) || (model is StateSpaceModel full && ScaleMixtureFilter.Applies(full));

    private static void RequireExactAnswer(string filter, Model model)
    {
        if (!Apply(model))
            throw new NotSupportedException(
                $"{filter} needs a linear Gaussian model, "
                    + "or Student t noise on independent and like components as in the lattice; use dac-local"
            );
    }

    private static double Bytes(Footprint size)
    {
        double d = size.Model.Dimension;
        double p = size.Model.ReadingCount;
        if (!IsKalman(size.Model))
            return (24 * d * d) + (3 * size.Cloud) + (2 * d * size.Tiles) + size.Sample;

        // A precision that is given is inverted, and may fill in.
        var model = (StateSpaceModel)size.Model;
        Noise[] inverted =
        [
            .. new[] { model.InitialNoise, model.Noise, model.Observation.Noise }
                .Distinct()
                .Where(noise => noise.GivenCovariance is null && !noise.IsDiagonal),
        ];
        return (24 * d * d) + (16 * d * p) + (12 * p * p) + inverted.Sum(noise => 12.0 * noise.Size * noise.Size);
    }
}
