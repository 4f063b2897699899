using DacFast.Algebra;
using DacFast.Models;

namespace DacFast.Filters.Ensemble;

/// <summary>
/// Gaspari and Cohn's taper between components and readings. Without sites, distance is counted along the tree's order.
/// </summary>
internal sealed class Localiser
{
    private readonly StateSpaceModel model;
    private readonly double halfWidth;
    private readonly int[] anchors;

    public Localiser(StateSpaceModel model, double halfWidth)
    {
        this.model = model;
        this.halfWidth = halfWidth;
        anchors = [.. Enumerable.Range(0, model.ReadingCount).Select(model.Observation.Anchor)];
        Tapers = Tabulate();
    }

    /// <summary>A row for each component and a column for each reading.</summary>
    public Matrix Tapers { get; private set; }

    /// <summary>The taper at a distance in half-widths: 1 at 0, and 0 from 2 on.</summary>
    public static double Taper(double r) =>
        r switch
        {
            >= 2 => 0,
            > 1 => Math.Max(
                0,
                4 - (2 / (3 * r)) + (r * (-5 + (r * ((5.0 / 3) + (r * (0.625 + (r * (-0.5 + (r / 12)))))))))
            ),
            _ => 1 + (r * r * ((-5.0 / 3) + (r * (0.625 + (r * (0.5 - (r / 4))))))),
        };

    /// <summary>Follows the readings' matrix as it stands. Returns true if a reading has moved.</summary>
    public bool Follow()
    {
        bool hasMoved = false;
        for (int j = 0; j < anchors.Length; j++)
        {
            int anchor = model.Observation.Anchor(j);
            hasMoved |= anchor != anchors[j];
            anchors[j] = anchor;
        }

        if (hasMoved)
            Tapers = Tabulate();
        return hasMoved;
    }

    private Matrix Tabulate()
    {
        Sites sites = SitesOf(model);
        double[] along = sites.Axes[0];

        // Readings are binned along the first axis, so that only near ones are measured.
        double low = along.Min();
        double span = double.IsFinite(sites.Period) ? sites.Period : along.Max() - low + halfWidth;
        int bins = double.IsFinite(span) ? (int)Math.Clamp(span / (2 * halfWidth), 1, model.Dimension) : 1;
        int Bin(int i) => (int)((along[i] - low) / span * bins);
        ILookup<int, int> binned = Enumerable.Range(0, anchors.Length).ToLookup(j => Bin(anchors[j]));
        return Matrix.FromEntries(
            model.Dimension,
            anchors.Length,
            from i in Enumerable.Range(0, model.Dimension)
            from bin in Enumerable.Range(Bin(i) - 1 + bins, Math.Min(3, bins))
            from j in binned[bin % bins]
            select (i, j, Taper(sites.Distance(i, anchors[j]) / halfWidth))
        );
    }

    /// <summary>
    /// A half-width within which a component has some thirty neighbours: 7.3 on a line or ring of unit spacing.
    /// </summary>
    public static double DefaultHalfWidth(StateSpaceModel model)
    {
        Sites sites = SitesOf(model);
        int d = model.Dimension;
        double[] reach =
        [
            .. Enumerable
                .Range(0, 9)
                .Select(k =>
                    Enumerable
                        .Range(0, d)
                        .Select(j => sites.Distance((int)((long)k * d / 9), j))
                        .Order()
                        .ElementAt(Math.Min(d - 1, 28))
                )
                .Order(),
        ];
        return d <= 28 || reach[4] == 0 ? double.PositiveInfinity : reach[4] * 7.3 / 14;
    }

    /// <summary>About how many readings the taper leaves to a component.</summary>
    public static double NearReadings(StateSpaceModel model, double? halfWidth)
    {
        const int NearByDefault = 35;
        int d = model.Dimension;
        double Within(double reach) =>
            model.Sites is { } sites ? Enumerable.Range(0, d).Count(j => sites.Distance(d / 2, j) < reach) : 2 * reach;
        double near = halfWidth is { } given ? Within(2 * given) : NearByDefault;
        return Math.Min(near, d) * model.ReadingCount / d;
    }

    private static Sites SitesOf(StateSpaceModel model) =>
        model.Sites
        ?? new Sites([
            [.. model.BuildTree(1).Positions.Select(place => (double)place)],
        ]);
}
