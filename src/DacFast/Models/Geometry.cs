using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>A model's components as a graph in which those that come to depend on each other are close.</summary>
internal static class Geometry
{
    private const int SiteNeighbours = 8;

    /// <summary>The lengths of the edges, in both directions.</summary>
    public static Matrix Of(StateSpaceModel model)
    {
        if (model.Sites is { } sites)
            return FromSites(model, sites);
        return new Dependence(
            model,
            model.Dynamics is { Matrix: null, Couplings: null } ? HiddenLinks(model) : [],
            keepsEveryKind: true
        ).Lengths;
    }

    /// <summary>Each component's place in an order whose stretches are compact.</summary>
    public static int[] Places(StateSpaceModel model) =>
        model.BuildTree(model.Sites is null ? 32 : SiteNeighbours).Positions;

    /// <summary>The pairs of components that one term of the readings' log density holds, in both directions.</summary>
    public static Matrix ReadTogether(Observation observation)
    {
        Matrix design = observation.Matrix;
        IEnumerable<(int, int, double)> pairs =
            from term in observation.Ties.Entries()
            from i in design.ColumnsOf([term.Row])
            from j in design.ColumnsOf([term.Column])
            where i != j
            select (i, j, 1.0);
        return Matrix.FromEntries(design.ColumnCount, design.ColumnCount, pairs);
    }

    /// <summary>A plug-in's components are taken to lie round a ring, unless trying it shows otherwise.</summary>
    private static IEnumerable<(int, int, double)> HiddenLinks(StateSpaceModel model)
    {
        int d = model.Dimension;
        var influence = new Influence(model);
        return influence.FollowsRing() ? Enumerable.Range(0, d).Select(i => (i, (i + 1) % d, 0.5)) : influence.All();
    }

    /// <summary>
    /// Each site is joined to its nearest, to the next in the tree so that clusters connect, and to any that moves it.
    /// </summary>
    private static Matrix FromSites(StateSpaceModel model, Sites sites)
    {
        int d = model.Dimension;
        Tree tree = model.BuildTree(SiteNeighbours);
        var finder = new NearestSites(sites, tree);
        int[][] nearest = [.. Enumerable.Range(0, d).Select(i => finder.Of(i, Math.Min(d - 1, SiteNeighbours)))];
        double Reach(int i) => sites.Distance(i, nearest[i][^1]);

        IEnumerable<(int From, int To)> near = nearest.SelectMany((others, i) => others.Select(j => (i, j)));
        IEnumerable<(int From, int To)> chain = tree.Order.Select((i, place) => (i, tree.Order[(place + 1) % d]));
        IEnumerable<(int Row, int Column, double)> moves =
            model.Dynamics.Matrix is { } matrix && matrix.EntryCount <= 16L * d
                ? matrix.Entries()
                : model.Dynamics.Couplings?.Take(16 * d) ?? [];
        var edges =
            from edge in near.Concat(chain)
                .Select(e => (e.From, e.To, IsMove: false))
                .Concat(moves.Select(e => (From: e.Row, To: e.Column, IsMove: true)))
            where edge.From != edge.To
            let distance = sites.Distance(edge.From, edge.To)
            group edge.IsMove ? Math.Min(distance, Reach(edge.From)) : distance by (
                Low: Math.Min(edge.From, edge.To),
                High: Math.Max(edge.From, edge.To)
            ) into same
            select (same.Key.Low, same.Key.High, Math.Max(same.Min(), 1e-100));
        return Dependence.BothWays(d, edges);
    }
}
