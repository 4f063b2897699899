using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// What the paper's filter needs of a model: the target gamma_u = g_u times the mixture of f_u at each node. Targets
/// may lack their constants, which cancel between levels; the root's is given once a step.
/// </summary>
internal interface ITargets
{
    /// <summary>Checks and stores an observation.</summary>
    void Observe(ReadOnlySpan<double> observation);

    /// <summary>
    /// Reads the previous particles. Returns the log of the root's constant, and the workers of this step.
    /// </summary>
    (double LogNormaliser, Workers<NodeWorker> Workers) Begin(int step);
}

/// <summary>One worker's way to the targets. Rows of states are by component, and a node uses only its own.</summary>
internal abstract class NodeTargets : IPairWeights
{
    /// <summary>The threads that may work inside the current node.</summary>
    public int Threads { get; set; } = 1;

    /// <summary>False where shifts computed together cost as much as shifts computed apart.</summary>
    public abstract bool FavoursBatches { get; }

    /// <summary>
    /// Draws a leaf's particles, and returns the log of the integral of <see cref="LogProposal"/>, and the ESS of its
    /// picks of previous particles.
    /// </summary>
    public abstract (double LogEvidence, double Ess) DrawLeaf(Node leaf, Resampler resampler, RandomSource random);

    /// <summary>The log density, up to that integral, that a leaf's draws follow.</summary>
    public abstract void LogProposal(Node leaf, Rows states, Tile target);

    /// <summary>
    /// The log weight of each of a leaf's draws: its target over its proposal, in which the past cancels.
    /// </summary>
    public abstract void LogLeafWeight(Node leaf, Rows states, Tile target);

    /// <summary>log gamma_u of each particle.</summary>
    public abstract void LogTarget(Node node, Rows states, Tile target);

    /// <summary>
    /// Gets ready to weigh pairs of the filter's particles: log gamma_u of the pair, less the log density of each half.
    /// </summary>
    public abstract void PreparePairs(
        Node node,
        int[] order,
        ReadOnlySpan<Lane> leftDensity,
        ReadOnlySpan<Lane> rightDensity
    );

    public abstract void Weigh(int first, int count, Tile target);

    /// <summary>
    /// Moves the filter's particles and leaves gamma_u invariant. Returns false if the model offers no such move.
    /// </summary>
    public virtual bool TryMove(Node node, int sweeps, RandomSource random) => false;
}

/// <summary>One worker's scratch in the paper's filter.</summary>
internal sealed class NodeWorker(NodeTargets targets, MatchRule rule, FilterOptions options)
{
    public NodeTargets Targets => targets;

    public Matcher Matcher { get; } = new(options.Particles, rule, options.Resampler);

    public Rows Spare { get; } = new(Tempering.SpareRows, options.Particles);

    public int[] Picks { get; } = new int[options.Particles];

    public int[] Partners { get; } = new int[options.Particles];
}
