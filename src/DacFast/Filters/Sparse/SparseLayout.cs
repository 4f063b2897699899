using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A model's sparse pattern and colours, and how ranks share its readings. A reading's <i>home</i> is the last of its
/// components in the order, which has all the others as candidates. It belongs to the rank of its home.
/// </summary>
internal sealed class SparseLayout
{
    /// <summary>A triangle holds the square of the components that one is read together with.</summary>
    private const int MostReadTogether = 100;

    /// <summary>A scale that readings share is given one value, which fewer than these leave too uncertain.</summary>
    private const int FewestSharingReadings = 16;

    private const int LeastHubTies = 100;

    /// <param name="takesReadings">False for a law that is never conditioned on readings, and so need not hold their
    /// pairs.</param>
    public SparseLayout(StateSpaceModel model, int colours, FilterOptions options, bool takesReadings = true)
    {
        Matrix design = model.Observation.Matrix;
        CoarseToFine order = Order = new CoarseToFine(
            Geometry.Of(model),
            takesReadings ? Geometry.ReadTogether(model.Observation) : Matrix.Scalar(model.Dimension, 0),
            Geometry.Places(model),
            options.Candidates!.Value,
            colours,
            options.Threads
        );
        Threads = options.Threads;
        SharesColours = model.Dimension > colours;
        Colours = order.Colours;
        Pattern = new SparsePattern(order.Ordering, options.Ranks, options.Threads);

        int[] turns = Indices.Inverse(order.Order);
        int[] readings = Indices.Range(0, model.ReadingCount);
        Homes = Array.ConvertAll(readings, j => design.ColumnsOf([j]).DefaultIfEmpty(0).MaxBy(i => turns[i]));
        ReadingOwners = Array.ConvertAll(Homes, i => Sweeps.Owners[i]);
        OwnReadings = [.. readings.Where(j => Sweeps.Owns(Homes[j]))];
        ILookup<int, int> byHome = OwnReadings.ToLookup(j => Homes[j]);
        ReadingSum = new OrderedSum(
            Ranks,
            [.. order.Ordering.Patches.Select(patch => patch.SelectMany(i => byHome[i]).ToArray())],
            Threads
        );
        ToFirstRank = new Halo(Ranks, ReadingOwners, readings.Select(j => (0, j)));
        ToComponents = new Halo(Ranks, ReadingOwners, design.Entries().Select(e => (Sweeps.Owners[e.Column], e.Row)));
    }

    public SparsePattern Pattern { get; }

    public Sweeps Sweeps => Pattern.Sweeps;

    public Communicator Ranks => Sweeps.Ranks;

    public int Threads { get; }

    public CoarseToFine Order { get; }

    public int[] Colours { get; }

    /// <summary>True where far components share their noise, so that draws are sound only locally.</summary>
    public bool SharesColours { get; }

    public int[] Homes { get; }

    public int[] ReadingOwners { get; }

    public int[] OwnReadings { get; }

    /// <summary>Adds up terms by reading, each from its owner.</summary>
    public OrderedSum ReadingSum { get; }

    /// <summary>Sends a reading's value to rank 0.</summary>
    public Halo ToFirstRank { get; }

    /// <summary>Sends a reading's value to the ranks of the components that it sees.</summary>
    public Halo ToComponents { get; }

    /// <summary>
    /// What to know of a sparse law whose check sees only near components, on a model that may defeat it.
    /// </summary>
    public static Diagnostic? Caveat(StateSpaceModel model, int colours, int candidates)
    {
        if (model.Dimension > candidates + 1 && HasHubs(model))
            return new Diagnostic(
                DiagnosticCode.DependenceDropped,
                "a few components are tied to very many others, as a hub or a common factor is. A sparse law "
                    + "drops the dependence that this builds up, so their estimates and the log-likelihood may be far "
                    + "off; use --filter ep --form dense if the dynamics are linear and its cost allows"
            );
        bool mayDependOnFarOnes = model.Dimension > colours && model.Dynamics.IsLinear && model.Noise.IsSingular;
        return mayDependOnFarOnes && Groups.Largest(model) > colours / 4
            ? new Diagnostic(
                DiagnosticCode.DependenceDropped,
                "some components have no noise of their own, so they can come to depend on far ones, "
                    + "which a sparse law drops unseen; check a part of the model against ep --form dense"
            )
            : null;
    }

    /// <summary>True if the dynamics or the readings tie some component to far more others than is usual.</summary>
    public static bool HasHubs(StateSpaceModel model)
    {
        int[] ties = new int[model.Dimension];
        IEnumerable<(int Row, int Column, double)> moves = model.Dynamics.Matrix?.Entries()
            ?? model.Dynamics.Couplings
            ?? [];
        foreach ((int row, int column, _) in moves)
        {
            ties[row]++;
            ties[column]++;
        }

        Matrix design = model.Observation.Matrix;
        foreach ((int reading, int component, _) in design.Entries())
            ties[component] += design.Columns(reading).Length - 1;
        return ties.Max() > Math.Max(LeastHubTies, 8 * ties.Average());
    }

    /// <summary>What keeps a model from having a sparse law, if anything does.</summary>
    public static string? Obstacle(StateSpaceModel model)
    {
        Observation observation = model.Observation;
        if (observation.Family.SharesScale && model.ReadingCount < FewestSharingReadings)
            return $"Student t noise whose scale is shared by under {FewestSharingReadings} readings";
        if (observation.Noise is { IsSingular: true, IsDiagonal: false })
            return "readings whose noise is correlated and singular";
        Matrix ties = observation.Ties;
        int Breadth(int j) =>
            observation.Matrix.ColumnsOf(ties.ColumnsOf([j])).Distinct().Take(MostReadTogether + 1).Count();
        return Enumerable.Range(0, model.ReadingCount).Any(j => Breadth(j) > MostReadTogether)
            ? $"a reading that depends on over {MostReadTogether} components"
            : null;
    }

    /// <summary>
    /// About how many bytes a layout takes, with a forecast and a posterior on it. Each candidate has a row of a
    /// triangle, and each pair a covariance, two of the noise's, and its information.
    /// </summary>
    public static double Bytes(Footprint size)
    {
        int d = size.Model.Dimension;
        double candidates = Math.Min(d, size.Options.Candidates!.Value);
        double shared = d * candidates * ((2 * candidates) + 150);
        return (shared / size.Options.Ranks.Size)
            + (d * (1000 + (4 * candidates)))
            + (60 * (size.NoiseEntries + size.ReadingEntries));
    }
}
