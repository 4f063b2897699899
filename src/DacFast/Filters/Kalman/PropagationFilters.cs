using DacFast.Filters.Sparse;
using DacFast.Models;

namespace DacFast.Filters.Kalman;

/// <summary><c>ep</c>: the Kalman filter for any family of readings and any size, by expectation propagation.</summary>
internal static class PropagationFilters
{
    public static FilterDescriptor Descriptor { get; } =
        new()
        {
            Name = "ep",
            Needs = [Needs.GaussianTransitions, Needs.LinearDynamics],
            Settings = [FilterSetting.Form, FilterSetting.Candidates],
            WithDefaults = (model, options) => Fill((StateSpaceModel)model, options),
            Bytes = size =>
                size.Options.Form == CovarianceForm.Sparse
                    ? SparsePropagation.Bytes(size)
                    : ExactFilters.DenseBytes(size),
            MemoryRemedy = "use --form sparse, fewer --candidates or more MPI ranks",
            MostParticles = int.MaxValue,
            CostExponent = (_, _) => 0,
            Samples = _ => false,
            SpreadsOverRanks = true,
            Caveat = (model, options) => Caveat((StateSpaceModel)model, options),
            Build = (model, options) =>
                options.Form == CovarianceForm.Sparse
                    ? new SparsePropagation((StateSpaceModel)model, options)
                    : GroupedFilter.Of((StateSpaceModel)model, options, Dense),
        };

    /// <summary>
    /// The largest group that is filtered densely by default. A step then takes up to about a second, or several under
    /// singular noise or with hubs, which a sparse law suits least.
    /// </summary>
    public static int MostDense(StateSpaceModel model)
    {
        if (SparseLayout.Obstacle(model) is not null)
            return int.MaxValue;
        int usual = model.Observation.Family.IsGaussian ? 2048 : 512;
        return model.Noise.IsSingular || SparseLayout.HasHubs(model) ? 2 * usual : usual;
    }

    private static Diagnostic? Caveat(StateSpaceModel model, FilterOptions options)
    {
        if (options.Form == CovarianceForm.Sparse)
            return SparseLayout.Caveat(
                model,
                SparsePropagation.Colours(model.Dimension, options),
                options.Candidates!.Value
            );
        return options.Ranks.Size == 1
            ? null
            : new Diagnostic(
                DiagnosticCode.RanksUnused,
                "the dense ep does not spread over ranks, so each does the whole job; use threads, or --form sparse"
            );
    }

    private static Filter Dense(StateSpaceModel model, FilterOptions options) =>
        model.Observation.Family.IsGaussian ? new KalmanFilter(model, options) : new DensePropagation(model, options);

    private static FilterOptions Fill(StateSpaceModel model, FilterOptions options)
    {
        bool isSparse = options.Form is { } given
            ? given == CovarianceForm.Sparse
            : options.Candidates is not null || Groups.Largest(model) > MostDense(model);
        if (!isSparse)
            return options with { Form = CovarianceForm.Dense, Candidates = null };
        if (SparseLayout.Obstacle(model) is { } obstacle)
            throw new NotSupportedException($"the sparse ep cannot take {obstacle}; use --form dense");
        return options with
        {
            Form = CovarianceForm.Sparse,
            Candidates = options.Candidates ?? (model.Dimension <= 1024 ? 64 : 32),
        };
    }
}
