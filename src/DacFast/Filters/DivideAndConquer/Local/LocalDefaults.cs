using DacFast.Filters.Sparse;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// What <c>dac-local</c> chooses when it is not told: whether to correct, its block size and its sweeps.
/// </summary>
internal static class LocalDefaults
{
    /// <summary>Below this retention the previous particles hardly differ, so a large block loses few.</summary>
    private const double VeryForgetful = 0.27;

    public static FilterOptions Fill(StateSpaceModel model, FilterOptions options)
    {
        if (!model.Dynamics.IsContinuous)
            throw new NotSupportedException(
                "dac-local needs states that are continuous, and this simulator's are not; use bootstrap or block"
            );
        bool? wanted = options.Correction ?? (options.Candidates is null ? null : true);
        bool tempers = options.Candidates is null && Tempers(model, options.Particles);
        string? Obstacle() => tempers ? null : SparseLayout.Obstacle(model);
        if (wanted == true && Obstacle() is { } obstacle)
            throw new NotSupportedException(
                $"the correction of dac-local cannot take {obstacle}; leave out --correction and --candidates"
            );
        bool isEasy = IsEasy(model);
        int block = Math.Min(options.Block ?? (isEasy ? 8 : Block(model, options.Particles)), model.Dimension);
        bool corrects = wanted ?? (NeedsCorrection(model, options, block) && Obstacle() is null);
        if (!corrects)
            Needs.TransitionDensity("dac-local with --correction no or --block", model);
        return options with
        {
            Block = block,
            Moves = options.Moves ?? (isEasy ? 1 : Sweeps(model.Observation)),
            Correction = corrects,
            Candidates = corrects && !tempers ? (options.Candidates ?? Candidates(model)) : null,
        };
    }

    /// <summary>What a user should know of a run with these options, which have their defaults filled in.</summary>
    public static string? Caveat(StateSpaceModel model, FilterOptions options)
    {
        if (options.Candidates is { } candidates)
            return SparseLayout.Caveat(model, ColouredNoise.CountFor(model.Dimension, options.Particles), candidates);
        if (options.Correction == true)
            return TemperedFilter.ScarcityWarning(model.Dimension, options.Particles);
        if (!HasBlocksThatDepend(model, options.Block!.Value) || !model.Remembers)
            return null;
        string reason = SparseLayout.Obstacle(model) is { } obstacle
            ? $"its correction cannot take {obstacle}"
            : "its correction is off (--correction yes turns it on)";
        return $"this model remembers its past, and dac-local drops the covariance between blocks, since {reason}; "
            + "its variances may be too small, and its means and log-likelihood off, "
            + "so see whether a larger --block with more --particles moves the answer";
    }

    private static bool NeedsCorrection(StateSpaceModel model, FilterOptions options, int block)
    {
        if (LacksDensity(model))
            return true;

        // Whoever sets a block size is asking for the tree.
        if (options.Block is not null)
            return false;

        // A large kernel ties each block to so many others that the tree's merges collapse.
        if (model.Noise.Kernel is not null)
            return true;

        // With nothing between blocks to drop, the tree has no bias. The correction has none only if all is Gaussian.
        bool isGaussian = model.Dynamics.IsLinear && model.Observation.Family.IsGaussian;
        bool replans = model.Source?.VariesCouplings == true;
        bool isBetter =
            isGaussian
            || replans
            || HasBlocksThatDepend(model, block)
            || HasFaintNoise(model, options.Particles)
            || IsNoisierAsOneBlock(model, options.Particles);
        return isBetter && model.Remembers;
    }

    /// <summary>
    /// Under linear dynamics the correction's bias is small: less than the sampling error of a block of several
    /// coupled components, until there are many particles.
    /// </summary>
    private static bool IsNoisierAsOneBlock(StateSpaceModel model, int particles) =>
        model.Dynamics.IsLinear && model.Dimension > 3 && particles < 5000 && !HasIndependentComponents(model);

    /// <summary>Whether a correction would weigh whole particles, in place of fitting a Gaussian law.</summary>
    private static bool Tempers(StateSpaceModel model, int particles) =>
        TemperedFilter.Suits(model, particles) && (LacksDensity(model) || HasFaintNoise(model, particles));

    private static bool LacksDensity(StateSpaceModel model) =>
        model.Noise.IsSingular
        || model.InitialNoise.IsSingular
        || model.Observation.Noise.IsSingular
        || model.Dynamics.IsRandom;

    private static bool HasFaintNoise(StateSpaceModel model, int particles) =>
        TreeRenewal.IsTooSlow(model, HasIndependentComponents(model) ? 1 : model.Dimension, particles);

    private static bool HasBlocksThatDepend(StateSpaceModel model, int block) =>
        block < model.Dimension && !HasIndependentComponents(model);

    /// <summary>
    /// A past that hardly matters, Gaussian readings and a narrow band: one sweep mixes, and large blocks are safe.
    /// </summary>
    private static bool IsEasy(StateSpaceModel model) =>
        model.Observation.IsPlainGaussian
        && model.Noise is { IsSingular: false, IsDiagonal: false }
        && model.Noise.Precision.EntryCount <= 3L * model.Dimension
        && model.Retention < VeryForgetful;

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

    /// <summary>More candidates cost little while the state is small. With all of them nothing is dropped.</summary>
    private static int Candidates(StateSpaceModel model) =>
        model.Dimension switch
        {
            <= 160 => model.Dimension,
            <= 1024 => 64,
            _ => 40,
        };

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
        && Enumerable.Range(0, model.ReadingCount).All(j => model.Observation.Matrix.Columns(j).Length <= 1);
}
