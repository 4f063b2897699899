using DacFast.IO.Text;

namespace DacFast.IO.NetCdf;

/// <summary>
/// The cells of a variable at one time, in the order in which they are stored: its sites, or its grid.
/// </summary>
internal sealed record CfSpace(string[] Dimensions, int[] Sizes, Coordinate[] Coordinates)
{
    public int Count => Sizes.Aggregate(1, (all, size) => checked(all * size));

    /// <summary>
    /// The longitude and latitude of the cells. Of several, it is the pair that is named plainly, or else the first.
    /// </summary>
    public Coordinate[] Globe =>
        Coordinates
            .Where(own => own.IsLongitude)
            .MinBy(own => own.Name.ToLowerInvariant() is not ("lon" or "longitude"))
            is { } longitude
        && Coordinates.Where(own => own.IsLatitude).MinBy(own => Stem(own) != Stem(longitude)) is { } latitude
            ? [longitude, latitude]
            : [];

    /// <summary>
    /// Those of a variable over some of its dimensions. Its coordinates are the variables that are named as one of
    /// them, that its attribute lists, or that identify its sites. Failing those, any longitude or latitude serves.
    /// </summary>
    public static CfSpace Of(NetCdfFile file, NetCdfVariable variable, int[] kept, string time)
    {
        string[] dimensions = Array.ConvertAll(kept, k => variable.Dimensions[k]);
        string[] listed = [.. dimensions, .. file.Listed(variable)];
        (NetCdfVariable Variable, Coordinate Is)[] near =
        [
            .. file.Beside(variable)
                .Where(other =>
                    other.Axes.Any(dimensions.Contains)
                    && other.Axes.All(name => dimensions.Contains(name) || (name == time && !other.IsText))
                )
                .Select(other => (other, Coordinate.Describe(file, other))),
        ];
        bool Serves(Coordinate own, Func<Coordinate, bool> isKind) =>
            isKind(own) && !near.Any(other => listed.Contains(other.Is.Name) && isKind(other.Is));
        IEnumerable<Coordinate?> coordinates =
            from other in near
            where
                listed.Contains(other.Is.Name)
                || other.Is.Attributes.ContainsKey("cf_role")
                || Serves(other.Is, own => own.IsLongitude)
                || Serves(other.Is, own => own.IsLatitude)
            select other.Is.Dimensions.Contains(time)
                ? Coordinate.ReadIfSteady(file, other.Variable, time)
                : Coordinate.Read(file, other.Variable);
        return new CfSpace(
            dimensions,
            Array.ConvertAll(kept, k => variable.Sizes[k]),
            [.. coordinates.OfType<Coordinate>()]
        );
    }

    /// <summary>A coordinate's number, without the digits that single precision has added.</summary>
    public static string Short(double number) =>
        double.IsInteger(number) || (float)number != number ? $"{number}" : $"{(float)number}";

    public int SizeOf(string dimension) => Sizes[Array.IndexOf(Dimensions, dimension)];

    /// <summary>
    /// The coordinate that tells a dimension's places apart: by texts if there are any, else by numbers.
    /// </summary>
    public Coordinate? Identifier(string dimension) =>
        Coordinates
            .Where(own =>
                own.Dimensions is [var only]
                && only == dimension
                && (own.Name == dimension || own.Texts is not null || own.Attributes.ContainsKey("cf_role"))
            )
            .OrderBy(own => own.Texts is null)
            .FirstOrDefault(own =>
                (own.Texts?.Distinct().Count() ?? own.Numbers.Distinct().Count()) == SizeOf(dimension)
            );

    /// <summary>A name for each place along a dimension.</summary>
    public string[] NamesAlong(string dimension) =>
        Identifier(dimension) is { } own
            ? own.Texts ?? Array.ConvertAll(own.Numbers, Short)
            : Labels.Numbered(dimension, SizeOf(dimension));

    /// <summary>A name for each cell, from its place along each dimension.</summary>
    public string[] Names(string variable)
    {
        if (Dimensions.Length == 0)
            return [variable];
        (string[] Names, int[] Places)[] parts = Array.ConvertAll(Dimensions, dimension =>
            (NamesAlong(dimension), PlacesIn([dimension]))
        );
        return
        [
            .. Enumerable
                .Range(0, Count)
                .Select(cell => string.Join('_', parts.Select(part => part.Names[part.Places[cell]]))),
        ];
    }

    /// <summary>
    /// The coordinates that place the cells: longitude and latitude; or those along x, y and z; or else those of a
    /// grid's dimensions.
    /// </summary>
    public Coordinate[] Placing()
    {
        if (Globe is [_, _] globe)
            return globe;
        Coordinate[] axes =
        [
            .. Coordinates.Where(own => own.Axis != 0).OrderBy(own => own.Axis).DistinctBy(own => own.Axis),
        ];
        if (axes.Any(own => own.Axis != 'Z') || Dimensions.Length < 2)
            return axes;
        return
        [
            .. Coordinates
                .Where(own => own.Texts is null && Dimensions.Contains(own.Name))
                .OrderBy(own => own.Name.ToLowerInvariant(), StringComparer.Ordinal)
                .Take(3),
        ];
    }

    /// <summary>A coordinate's number at each cell, in degrees if it is an angle.</summary>
    public double[] ByCell(Coordinate own)
    {
        double[] numbers = own.Degrees;
        return Array.ConvertAll(PlacesIn(own.Dimensions), place => numbers[place]);
    }

    /// <summary>The place of each cell in an array over some of the dimensions.</summary>
    public int[] PlacesIn(string[] dimensions)
    {
        int[] places = new int[Count];
        foreach (int k in dimensions.Select(name => Array.IndexOf(Dimensions, name)))
        {
            int stride = Sizes.Skip(k + 1).Aggregate(1, (all, size) => all * size);
            for (int cell = 0; cell < places.Length; cell++)
                places[cell] = (places[cell] * Sizes[k]) + (cell / stride % Sizes[k]);
        }

        return places;
    }

    /// <summary>What a longitude's name shares with its latitude's, as TLONG does with TLAT.</summary>
    private static string Stem(Coordinate own) =>
        string.Concat(
            own.Name.ToLowerInvariant().Split(["longitude", "latitude", "long", "lon", "lat"], StringSplitOptions.None)
        );
}
