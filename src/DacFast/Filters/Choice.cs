using DacFast.Filters.DivideAndConquer;
using DacFast.Filters.Kalman;
using DacFast.Filters.Particle;
using DacFast.Filters.Sparse;
using DacFast.Models;

namespace DacFast.Filters;

/// <summary>
/// Which filter runs. The first rule that holds decides, and its text is the reason that the user is given. The manual
/// prints both tables.
/// </summary>
internal static class Choice
{
    /// <summary>The rules of <c>auto</c>.</summary>
    public static IReadOnlyList<Rule> AutoRules { get; } =
    [
        new("dac-adaptive", "the model gives its densities point by point", run => run.Model is not StateSpaceModel),
        new("bootstrap", "a sample is needed, and dac-local cannot run this model", run =>
            run.NeedsSample && !LocalFilter.Descriptor.Accepts(run.Model, run.Options)
        ),
        new("dac-local", "particles are to be saved", run => run.SavesParticles),
        new("dac-local", "the dynamics are not given as a matrix", run => run.NeedsSample),
        new("ep", "the dynamics are linear, and a sparse law was asked for", run => run.AsksForSparseLaw),
        new("ep", "the dynamics are linear, and only the readings are not Gaussian", run => !run.IsKalman),
        new("exact", "the model is linear and Gaussian, and few components are coupled", run => run.SuitsDenseLaw),
        new("ep", "the model is linear and Gaussian, but too large for exact, or shared among ranks", _ => true),
    ];

    /// <summary>The rules of <c>dac-local</c>.</summary>
    public static IReadOnlyList<Rule> LocalRules { get; } =
    [
        new("dac-tree", "correction is off", run => run.Options.Correction == false),
        new("ensemble-ep", "candidates are given", run => run.Options.Candidates is not null),
        new("dac-tree", "a block size is given", run => run.AllowsTree && run.Options.Block is not null),
        new("dac-tree", "the tree has no bias on this model", run => run.SuitsTree && run.TreeHasLessError),
        new("dac-tree", "the state soon forgets its past", run => run.SuitsTree && !run.Full.Remembers),
        new(
            "regularised",
            "the state is small, its noise is faint or has no density, and a Gaussian law would not suit it",
            run => run.SuitsRegularised
        ),
        new("dac-tree", "ensemble-ep cannot take these readings", run => run.AllowsTree && !run.HasSparseLaw),
        new("ensemble-ep", "correction is on", run => run.Options.Correction == true),
        new("ensemble-ep", "the transitions or the readings have no density", run => !run.HasDensities),
        new("ensemble-ep", "a kernel ties each block to too many others", run => !run.SuitsTree),
        new("ensemble-ep", "the state remembers its past", _ => true),
    ];

    /// <param name="savesParticles">Whether the user wants a sample of the state.</param>
    public static (string Name, string Reason) Auto(Model model, FilterOptions options, bool savesParticles = false) =>
        Decide(AutoRules, new Run(model, options, savesParticles));

    public static (string Name, string Reason) Local(Model model, FilterOptions options) =>
        Decide(LocalRules, new Run(model, options, SavesParticles: false));

    private static (string Name, string Reason) Decide(IReadOnlyList<Rule> rules, Run run)
    {
        Rule first = rules.First(rule => rule.Holds(run));
        return (first.Filter, first.Reason);
    }

    internal sealed record Rule(string Filter, string Reason, Func<Run, bool> Holds);

    /// <summary>What the rules ask about a model and the options that were given for it.</summary>
    internal sealed record Run(Model Model, FilterOptions Options, bool SavesParticles)
    {
        /// <summary>Beyond this many coupled components, one block's sampling error is large.</summary>
        private const int FewComponents = 3;

        /// <summary>With so many particles that error is below the bias of a Gaussian law after all.</summary>
        private const int ManyParticles = 5000;

        public StateSpaceModel Full => (StateSpaceModel)Model;

        public bool NeedsSample => SavesParticles || !Full.Dynamics.IsLinear;

        public bool AsksForSparseLaw => Options.Form == CovarianceForm.Sparse || Options.Candidates is not null;

        public bool IsKalman => ExactFilters.IsKalman(Model);

        public bool SuitsDenseLaw =>
            Groups.Largest(Full) <= PropagationFilters.MostDense(Full) && Options.Ranks.Size == 1;

        public bool HasSparseLaw => SparseLayout.Obstacle(Full) is null;

        public bool HasDensities =>
            !Full.Noise.IsSingular
            && !Full.InitialNoise.IsSingular
            && !Full.Observation.Noise.IsSingular
            && !Full.Dynamics.IsRandom;

        public bool AllowsTree => Options.Correction is null && HasDensities;

        /// <summary>Under a large kernel the tree's merges collapse.</summary>
        public bool SuitsTree => AllowsTree && Full.Noise.Kernel is null;

        /// <summary>
        /// With no dependence between blocks to drop the tree has no bias, while ensemble EP has none only if all is
        /// Gaussian. But the tree needs noise to renew its particles, and plans anew when the couplings change.
        /// </summary>
        public bool TreeHasLessError =>
            !(Full.Dynamics.IsLinear && Full.Observation.Family.IsGaussian)
            && Full.Source?.VariesCouplings != true
            && !TreeDefaults.HasBlocksThatDepend(Full, TreeDefaults.Fill(Full, Options))
            && !HasFaintNoise
            && !IsNoisierAsOneBlock;

        public bool SuitsRegularised =>
            RegularisedFilter.Suits(Full, Options.Particles) && (!HasDensities || HasFaintNoise);

        private bool HasFaintNoise =>
            TreeRenewal.IsTooSlow(
                Full,
                TreeDefaults.HasIndependentComponents(Full) ? 1 : Full.Dimension,
                Options.Particles
            );

        /// <summary>Under linear dynamics the bias of ensemble EP is small.</summary>
        private bool IsNoisierAsOneBlock =>
            Full.Dynamics.IsLinear
            && Full.Dimension > FewComponents
            && Options.Particles < ManyParticles
            && !TreeDefaults.HasIndependentComponents(Full);
    }
}
