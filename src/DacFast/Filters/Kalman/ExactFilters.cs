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
            Settings = [FilterSetting.Groups, FilterSetting.Resampler],
            WithDefaults = (_, options) => options with { Groups = options.Groups ?? true },
            Samples = model => !IsKalman(model),
            Bytes = Bytes,
            MemoryRemedy = "it holds d x d matrices, which ep, dac-local and letkf do not",
            MostParticles = int.MaxValue,
            CostExponent = (model, _) => IsKalman(model) ? 0 : 1,
            IsReference = true,
            CollapseRemedy = _ => "raise --particles",
            Build = (model, options) => Build((StateSpaceModel)model, options),
        };

    public static bool IsKalman(Model model) =>
        model is StateSpaceModel { Dynamics.IsLinear: true, Observation.Family.IsGaussian: true };

    public static bool Apply(Model model) =>
        IsKalman(model) || (model is StateSpaceModel full && ScaleMixtureFilter.Applies(full));

    /// <summary>The memory of dense filters for the model's groups.</summary>
    public static double DenseBytes(Footprint size)
    {
        var model = (StateSpaceModel)size.Model;
        Group[] groups =
            size.Options.Groups == false
                ? [new Group(new int[model.Dimension], new int[model.ReadingCount])]
                : Groups.Of(model);

        // A precision that is given is inverted, and may fill in.
        static int Inverted(params Noise[] noises) =>
            noises.Distinct().Count(noise => noise.GivenCovariance is null && !noise.IsDiagonal);
        double perComponents =
            (model.Observation.Family.IsGaussian ? 24 : 32) + (12 * Inverted(model.InitialNoise, model.Noise));
        double perReadings =
            (model.Observation.Family.SharesScale ? 36 : 12) + (12 * Inverted(model.Observation.Noise));
        double Bytes(double d, double p) => (perComponents * d * d) + (16 * d * p) + (perReadings * p * p) + (2000 * d);
        return groups.Sum(group => Bytes(group.Components.Length, group.Readings.Length));
    }

    private static Filter Build(StateSpaceModel model, FilterOptions options)
    {
        if (!IsKalman(model))
            return new ScaleMixtureFilter(model, options);
        return options.Groups == true
            ? GroupedFilter.Of(model, options, (group, own) => new KalmanFilter(group, own))
            : new KalmanFilter(model, options);
    }

    private static void RequireExactAnswer(string filter, Model model)
    {
        if (!Apply(model))
            throw new NotSupportedException(
                $"{filter} needs a linear Gaussian model, "
                    + "or Student t noise on independent and like components as in the lattice; use "
                    + (model is StateSpaceModel { Dynamics.IsLinear: true } ? "ep or dac-local" : "dac-local")
            );
    }

    private static double Bytes(Footprint size)
    {
        double d = size.Model.Dimension;
        return IsKalman(size.Model)
            ? DenseBytes(size)
            : (24 * d * d) + (3 * size.Cloud) + (2 * d * size.Tiles) + size.Sample;
    }
}
