using DacFast.Execution;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// All that the rest of DacFast knows of a filter. Help, refusals, dry runs, warnings and the tests that every filter
/// must pass follow from it.
/// </summary>
internal sealed record FilterDescriptor
{
    public required string Name { get; init; }

    /// <summary>
    /// Checks, such as those of <see cref="Filters.Needs"/>, that refuse a model which the filter cannot run on.
    /// </summary>
    public Action<string, Model>[] Needs { get; init; } =
    [Filters.Needs.GaussianTransitions, Filters.Needs.ReadingDensity];

    /// <summary>The options that it heeds, beside the particles, the seed and the threads.</summary>
    public FilterSetting[] Settings { get; init; } = [];

    /// <summary>Fills in the options whose defaults depend on the filter or the model.</summary>
    public Func<Model, FilterOptions, FilterOptions> WithDefaults { get; init; } = (_, options) => options;

    /// <summary>
    /// For a name that stands for other filters: the one that these options, with their defaults, call for. That one's
    /// descriptor then gives the bytes and the caveat, and builds the filter.
    /// </summary>
    public Func<FilterOptions, FilterDescriptor>? StandsFor { get; init; }

    /// <summary>About how many bytes one process needs.</summary>
    public required Func<Footprint, double> Bytes { get; init; }

    /// <summary>What to do about a run that needs too much memory.</summary>
    public string MemoryRemedy { get; init; } = "use fewer particles or threads";

    /// <summary>The most particles whose indices fit 32 bits.</summary>
    public int MostParticles { get; init; } = 200_000_000;

    /// <summary>The power of N by which a step's time grows beyond a few hundred particles.</summary>
    public Func<Model, FilterOptions, double> CostExponent { get; init; } = (_, _) => 1;

    /// <summary>Whether one run can be shared among MPI ranks.</summary>
    public bool SpreadsOverRanks { get; init; }

    /// <summary>False for a filter that carries one Gaussian law, and so draws no noise.</summary>
    public Func<Model, bool> Samples { get; init; } = _ => true;

    /// <summary>
    /// True for a filter without bias, whose particles a smoother should reweight in place of regressing them.
    /// </summary>
    public bool SmoothsByWeights { get; init; }

    /// <summary>True for a filter whose particles are worth reweighting only if the state is small.</summary>
    public bool SmoothsSmallStatesByWeights { get; init; }

    /// <summary>True for a filter that gives its sample a set mean and covariance, without sampling error.</summary>
    public bool HasExactMoments { get; init; }

    /// <summary>False for a filter that samples, but never by a root of the model's own noise.</summary>
    public bool FactorisesNoise { get; init; } = true;

    /// <summary>True for a filter that others are scored against, and which is not ranked among them.</summary>
    public bool IsReference { get; init; }

    /// <summary>What to do when the weights collapse at a level of the tree.</summary>
    public Func<int, string> CollapseRemedy { get; init; } =
        _ => "use more --particles or, in many dimensions, --filter dac-local";

    /// <summary>The things whose dependence its log-likelihood ignores, if there are any.</summary>
    public string? LikelihoodIgnores { get; init; }

    /// <summary>What a user should know of a run on a model, given the options with their defaults.</summary>
    public Func<Model, FilterOptions, Diagnostic?> Caveat { get; init; } = (_, _) => null;

    /// <summary>Builds the filter, given a model that meets its needs and options with their defaults.</summary>
    public required Func<Model, FilterOptions, Filter> Build { get; init; }

    /// <summary>
    /// Checks that the options and the model suit this filter, and returns about how many bytes it will need.
    /// </summary>
    public double Check(Model model, FilterOptions options)
    {
        options.Validated();
        if (options.Ranks.Size > 1 && !SpreadsOverRanks)
            throw new NotSupportedException(
                $"{Name} runs in one process; only the dac- filters and ep spread over MPI ranks"
            );
        RequireNeeds(model);
        options = WithDefaults(model, options);
        return Method(options).Bytes(new Footprint(model, options));
    }

    /// <summary>Refuses a model that this filter cannot run on.</summary>
    public void RequireNeeds(Model model)
    {
        foreach (Action<string, Model> need in Needs)
            need(Name, model);
    }

    /// <summary>The algorithm that runs, given options with their defaults.</summary>
    public FilterDescriptor Method(FilterOptions options) => StandsFor?.Invoke(options) ?? this;

    /// <summary>
    /// True if these options, which have their defaults, make this filter carry a sparse Gaussian law.
    /// </summary>
    public bool IsSparse(FilterOptions options) =>
        Settings.Contains(FilterSetting.Form) && options.Form == CovarianceForm.Sparse;

    public bool Accepts(Model model, FilterOptions options)
    {
        try
        {
            Check(model, options);
            return true;
        }
        catch (NotSupportedException)
        {
            return false;
        }
    }

    /// <summary>Refuses a run that is too large for memory or for the filter's indices.</summary>
    public void RequireRoom(Model model, FilterOptions options, double bytes)
    {
        string run = $"{Name} with {options.Particles} particles in {model.Dimension} dimensions";
        MemoryBudget.Require(bytes, run, MemoryRemedy);
        if (options.Particles > MostParticles)
            throw new ArgumentException($"{run} is beyond this filter's limit of {MostParticles} particles");
    }

    public Filter Create(Model model, FilterOptions options)
    {
        RequireRoom(model, options, Check(model, options));

        options = WithDefaults(model, options);
        FilterDescriptor method = Method(options);
        if (model is StateSpaceModel drawn && Samples(model) && method.FactorisesNoise)
        {
            drawn.InitialNoise.Factorise();
            drawn.Noise.Factorise();
        }

        // A filter has a copy of the model, whose values it may change.
        Filter filter = method.Build(model is StateSpaceModel full ? full.Copy() : model, options);
        filter.Method = method;
        return filter;
    }
}
