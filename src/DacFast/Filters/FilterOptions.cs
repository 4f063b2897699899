using DacFast.Execution;
using DacFast.Sampling;

namespace DacFast.Filters;

/// <summary>What leaves and marginal particles are drawn from.</summary>
public enum Proposal
{
    /// <summary>The transition, as in the paper.</summary>
    Transition,

    /// <summary>The transition conditioned on the observation, or on a Gaussian approximation of it.</summary>
    Adapted,
}

/// <summary>How <c>ep</c> holds its covariance.</summary>
public enum CovarianceForm
{
    /// <summary>Whole, for each group of components that nothing couples to the rest.</summary>
    Dense,

    /// <summary>Between near components only, at a cost linear in the dimension.</summary>
    Sparse,
}

/// <summary>Settings of a filter. Each filter ignores those that do not concern it.</summary>
public sealed record FilterOptions
{
    /// <summary>The number of particles or ensemble members, N; at least 2.</summary>
    public int Particles { get; init; } = 1000;

    /// <summary>The seed of all random numbers.</summary>
    public ulong Seed { get; init; } = 1;

    /// <summary>The most threads to use. It does not change the results.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>
    /// The most components in a block of <c>dac-tree</c>, where the default suits the model and N; their rough number
    /// for <c>block</c> (default 4).
    /// </summary>
    public int? Block { get; init; }

    /// <summary>
    /// Sweeps of moves: at the root of <c>dac-tree</c> (the default suits the model), or after each of the paper's
    /// merges (default 0).
    /// </summary>
    public int? Moves { get; init; }

    /// <summary>
    /// False has <c>dac-local</c> run <c>dac-tree</c>, and true <c>ensemble-ep</c> or <c>regularised</c>. By default
    /// it chooses by the model.
    /// </summary>
    public bool? Correction { get; init; }

    /// <summary>The form of <c>ep</c>. The default suits the size of the model's largest group.</summary>
    public CovarianceForm? Form { get; init; }

    /// <summary>Whether <c>exact</c> filters uncoupled groups of components apart, as it does by default.</summary>
    public bool? Groups { get; init; }

    /// <summary>How many near components <c>ensemble-ep</c>, or the sparse <c>ep</c>, may regress each one on. The
    /// default suits the dimension.
    /// </summary>
    public int? Candidates { get; init; }

    /// <summary>Whether the paper's filter tempers at nodes that miss the ESS target.</summary>
    public bool Temper { get; init; }

    /// <summary>The inner particles of <c>nsmc</c> and <c>stpf</c>, M.</summary>
    public int Inner { get; init; } = 100;

    /// <summary>The ESS at which a merge stops adding permutations, as a multiple of N.</summary>
    public double EssTarget { get; init; } = 1;

    /// <summary>
    /// Theta for <c>dac-light</c>, and its cap for the adaptive merges. The default is the square root of N, rounded
    /// up.
    /// </summary>
    public int? Permutations { get; init; }

    /// <summary>The proposal of the paper's leaves and of <c>marginal</c>.</summary>
    public Proposal Proposal { get; init; }

    /// <summary>The resampling scheme.</summary>
    public ResamplingScheme Resampler { get; init; }

    /// <summary>
    /// <c>bootstrap</c>, <c>guided</c> and the inner filters of <c>nsmc</c> and <c>stpf</c> resample when the ESS is at
    /// most this share of their particles.
    /// </summary>
    public double ResampleBelow { get; init; } = 0.5;

    /// <summary>The factor by which <c>enkf</c> and <c>letkf</c> widen the ensemble after each analysis.</summary>
    public double Inflation { get; init; } = 1;

    /// <summary>
    /// The Gaspari-Cohn half-width, in the units of the sites. By default <c>enkf</c> has none and <c>letkf</c> a few
    /// site spacings.
    /// </summary>
    public double? Localisation { get; init; }

    /// <summary>Whether each step notes what it expected of the readings.</summary>
    internal bool KeepsForecasts { get; init; }

    internal Communicator Ranks { get; init; } = Communicator.Single;

    internal FilterOptions Validated()
    {
        string? problem = this switch
        {
            { Particles: < 2 } => "particles must be at least 2",
            { Threads: < 1 or > 4096 } => "threads must be between 1 and 4096",
            { Block: < 1 } => "block must be at least 1",
            { Candidates: < 1 or > 1000 } => "candidates must be between 1 and 1000",
            { Moves: < 0 } => "moves must be at least 0",
            { Inner: < 2 } => "inner must be at least 2",
            { EssTarget: not (> 0 and < 1e9) } => "ess-target is a multiple of the particles, and must be above 0",
            { Permutations: < 1 } => "permutations must be at least 1",
            { ResampleBelow: not (>= 0 and <= 1) } => "resample-below must be between 0 and 1",
            { Inflation: not (>= 1 and < 100) } => "inflation must be at least 1 and below 100",
            { Localisation: not (null or > 0) } => "localisation must be above 0",
            _ when Permutations > Particles =>
                $"permutations cannot exceed the {Particles} particles, since that many already give every pair",
            _ when !Enum.IsDefined(Resampler) || !Enum.IsDefined(Proposal) || !Enum.IsDefined(Form ?? default) =>
                "the resampler, the proposal or the form is unknown",
            _ => null,
        };
        return problem is null ? this : throw new ArgumentException(problem);
    }
}
