using DacFast.IO.Text;

namespace DacFast.IO.NetCdf;

/// <summary>
/// Finds the cells of one space in another by their coordinates, whatever the order of the dimensions or along them.
/// The other may be larger, and may lack a dimension, along which its values then repeat.
/// </summary>
internal sealed class CellMatch
{
    private readonly CfSpace wanted;
    private readonly CfSpace given;

    /// <summary>By cell, a number that two cells share if they agree in every coordinate paired so far.</summary>
    private readonly int[] wantedKeys;
    private readonly int[] givenKeys;

    private readonly HashSet<string> wantedDone = [];
    private readonly HashSet<string> givenDone = [];

    /// <summary>Each paired coordinate's name, and its value at a wanted cell.</summary>
    private readonly List<Func<int, string>> descriptions = [];

    /// <summary>The given cells that repeat a meridian a whole turn on.</summary>
    private bool[] repeats;

    private CellMatch(CfSpace wanted, CfSpace given)
    {
        this.wanted = wanted;
        this.given = given;
        wantedKeys = new int[wanted.Count];
        givenKeys = new int[given.Count];
        repeats = new bool[given.Count];
    }

    private IEnumerable<string> Open =>
        given.Dimensions.Where(name => given.SizeOf(name) > 1 && !givenDone.Contains(name));

    /// <summary>
    /// The given space's cell for each of some wanted ones, or null if the two have no coordinate in common.
    /// </summary>
    /// <param name="file">The given space's file, for messages.</param>
    public static int[]? Find(CfSpace wanted, int[] cells, CfSpace given, string file)
    {
        var match = new CellMatch(wanted, given);
        match.PairStations();
        match.PairGlobes();
        match.PairNumbers();
        match.PairPlaces();
        return match.descriptions.Count == 0 ? null : match.Look(cells, file);
    }

    /// <summary>True for a list of named sites, as opposed to an axis or to places that are only counted.</summary>
    private static bool IsNamed(CfSpace space, string dimension) =>
        space.Identifier(dimension) is { } own
        && (
            own.Texts is not null
            || own.Attributes.ContainsKey("cf_role")
            || (
                space.Globe is [_, _] globe
                && globe.All(angle => angle.Dimensions.SequenceEqual([dimension]))
                && !Labels.AreAutomatic(space.NamesAlong(dimension))
            )
        );

    /// <summary>Numbers that differ only by rounding, to single precision or to a few decimals, get one key.</summary>
    /// <param name="scale">The size of the numbers.</param>
    private static (int[] Wanted, int[] Given) Keys(double[] wanted, double[] given, double scale)
    {
        double[] own = [.. given.Where(double.IsFinite).Distinct().Order()];
        double gap = own.Zip(own.Skip(1), (low, high) => high - low).DefaultIfEmpty(scale).Min();
        double tolerance = Math.Max(2e-7 * scale, Math.Min(0.01 * gap, 1e-5 * scale));
        double[] all = [.. own.Union(wanted.Where(double.IsFinite)).Order()];
        var keys = new Dictionary<double, int>();
        for (int k = 0; k < all.Length; k++)
            keys[all[k]] = k > 0 && all[k] - all[k - 1] <= tolerance ? keys[all[k - 1]] : k;
        return (
            Array.ConvertAll(wanted, value => keys.GetValueOrDefault(value, -1)),
            Array.ConvertAll(given, value => keys.GetValueOrDefault(value, -2))
        );
    }

    /// <summary>A longitude within one turn, which starts where no grid has a meridian.</summary>
    private static double OnCircle(double longitude) =>
        longitude - (360 * Math.Floor((longitude + (Math.PI / 100)) / 360));

    private void PairStations()
    {
        var pairs =
            from own in given.Dimensions.Where(name => IsNamed(given, name))
            from other in wanted.Dimensions.Where(name => IsNamed(wanted, name))
            orderby own != other
            select (own, other);
        foreach (
            (string own, string other) in pairs.Where(pair =>
                !givenDone.Contains(pair.own) && !wantedDone.Contains(pair.other)
            )
        )
        {
            string[] names = wanted.NamesAlong(other);
            int[] found = Labels.Find(given.NamesAlong(own), names);
            int[] places = wanted.PlacesIn([other]);
            if (found.Any(place => place >= 0))
                Pair([other], [own], (Array.ConvertAll(places, k => found[k]), given.PlacesIn([own])), cell =>
                    $"{other} {InputException.Quote(names[places[cell]])}"
                );
        }
    }

    private void PairGlobes()
    {
        Coordinate? Angle(CfSpace space, int k) =>
            space.Globe.ElementAtOrDefault(k)
            ?? space.Coordinates.FirstOrDefault(own => k == 0 ? own.IsLongitude : own.IsLatitude);
        string[] named = [.. givenDone];
        for (int k = 0; k < 2; k++)
        {
            if (
                Angle(given, k) is not { } own
                || Angle(wanted, k) is not { } other
                || own.Dimensions.All(named.Contains)
            )
                continue;
            double[] mine = given.ByCell(own);
            double[] theirs = wanted.ByCell(other);
            double west = mine.Where(double.IsFinite).DefaultIfEmpty().Min();
            Converter<double, double> wrap = k == 0 ? OnCircle : latitude => latitude;
            if (k == 0)
                repeats = Array.ConvertAll(mine, longitude => longitude > west + 359.99);
            Pair(
                other.Dimensions,
                own.Dimensions,
                Keys(Array.ConvertAll(theirs, wrap), Array.ConvertAll(mine, wrap), 360),
                cell => $"{other.Name} {CfSpace.Short(theirs[cell])}"
            );
        }
    }

    /// <summary>
    /// Pairs coordinates of one name, or along one axis. A single level stands for another single one.
    /// </summary>
    private void PairNumbers()
    {
        string[] placed = [.. givenDone];
        var pairs =
            from own in given.Coordinates.Where(own => own.Texts is null && !own.Dimensions.All(placed.Contains))
            from other in wanted.Coordinates.Where(other => other.Texts is null)
            where own.Axis != 0 || given.Dimensions.Contains(own.Name)
            where own.Name == other.Name || (own.Axis != 0 && own.Axis == other.Axis)
            where own.Numbers.Length > 1 || other.Numbers.Length > 1 || own.Axis is 'X' or 'Y'
            orderby own.Name != other.Name
            select (own, other);
        foreach ((Coordinate own, Coordinate other) in pairs.DistinctBy(pair => pair.own.Name))
        {
            double[] theirs = wanted.ByCell(other);
            double scale = own.Numbers.Where(double.IsFinite).DefaultIfEmpty().Max(Math.Abs);
            Pair(other.Dimensions, own.Dimensions, Keys(theirs, given.ByCell(own), scale), cell =>
                $"{other.Name} {CfSpace.Short(theirs[cell])}"
            );
        }
    }

    /// <summary>
    /// A dimension of the same name and size, for which one of the two has no coordinate, goes by place.
    /// </summary>
    private void PairPlaces()
    {
        foreach (string name in Open.Intersect(wanted.Dimensions).Except(wantedDone).ToArray())
        {
            int[] places = wanted.PlacesIn([name]);
            if (
                wanted.SizeOf(name) == given.SizeOf(name)
                && (wanted.Identifier(name) is null || given.Identifier(name) is null)
            )
                Pair([name], [name], (places, given.PlacesIn([name])), cell => $"{name} {places[cell] + 1}");
        }
    }

    private void Pair(
        string[] wantedOver,
        string[] givenOver,
        (int[] Wanted, int[] Given) keys,
        Func<int, string> describe
    )
    {
        var joint = new Dictionary<(int, int), int>();
        for (int cell = 0; cell < givenKeys.Length; cell++)
        {
            joint.TryAdd((givenKeys[cell], keys.Given[cell]), joint.Count);
            givenKeys[cell] = joint[(givenKeys[cell], keys.Given[cell])];
        }

        for (int cell = 0; cell < wantedKeys.Length; cell++)
            wantedKeys[cell] = joint.GetValueOrDefault((wantedKeys[cell], keys.Wanted[cell]), -1);
        wantedDone.UnionWith(wantedOver);
        givenDone.UnionWith(givenOver);
        descriptions.Add(describe);
    }

    private int[] Look(int[] cells, string file)
    {
        if (Open.ToArray() is [_, ..] open)
            throw new InputException(
                $"{file} runs along {Wording.List(open)}, which matches no coordinate of the model's cells; "
                    + "keep one place along it, or give both the same coordinate"
            );
        ILookup<int, int> byKey = Enumerable.Range(0, givenKeys.Length).ToLookup(cell => givenKeys[cell]);
        return Array.ConvertAll(cells, cell =>
        {
            IEnumerable<int> found = byKey[wantedKeys[cell]];
            string Place() => string.Join(", ", descriptions.Select(describe => describe(cell)));
            if (found.Count(place => !repeats[place]) > 1)
                throw new InputException($"{file} has several cells at {Place()}");
            return found.Any()
                ? found.First()
                : throw new InputException(
                    $"{file} has nothing at {Place()}; an input is not interpolated, so regrid it first"
                );
        });
    }
}
