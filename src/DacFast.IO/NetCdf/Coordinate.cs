namespace DacFast.IO.NetCdf;

/// <summary>
/// A variable that describes the cells or the times of another, with the attributes that say what it is.
/// </summary>
/// <param name="Texts">Its values, if they are not numbers.</param>
internal sealed record Coordinate(
    string Name,
    string[] Dimensions,
    double[] Numbers,
    string[]? Texts,
    Dictionary<string, string> Attributes
)
{
    private static readonly string[] KeptAttributes =
    [
        "units",
        "standard_name",
        "long_name",
        "axis",
        "calendar",
        "positive",
        "cf_role",
    ];

    private static readonly string[] Heights =
    [
        "z",
        "depth",
        "height",
        "altitude",
        "lev",
        "level",
        "plev",
        "zlev",
        "pressure",
        "pressure_level",
    ];

    public string Units => Attributes.GetValueOrDefault("units", "");

    public bool IsLongitude => IsAngle("longitude", "lon", 'E');

    public bool IsLatitude => IsAngle("latitude", "lat", 'N');

    /// <summary>'X', 'Y' or 'Z' for a coordinate that says it lies along one of them, and otherwise 0.</summary>
    public char Axis =>
        Texts is not null ? '\0'
        : Attributes.GetValueOrDefault("axis")?.ToUpperInvariant() is [('X' or 'Y' or 'Z') and var given] ? given
        : Attributes.ContainsKey("positive") || Heights.Contains(Name.ToLowerInvariant()) ? 'Z'
        : (Attributes.GetValueOrDefault("standard_name"), Name.ToLowerInvariant()) switch
        {
            ("projection_x_coordinate", _) or (_, "x" or "easting") => 'X',
            ("projection_y_coordinate", _) or (_, "y" or "northing") => 'Y',
            _ => '\0',
        };

    /// <summary>The numbers, in degrees if they are an angle.</summary>
    public double[] Degrees => IsInRadians ? Array.ConvertAll(Numbers, double.RadiansToDegrees) : Numbers;

    private bool IsInRadians => Units.ToLowerInvariant() is "rad" or "radian" or "radians";

    public static Coordinate Read(NetCdfFile file, NetCdfVariable variable)
    {
        double[] numbers = new double[variable.IsText ? 0 : variable.Count];
        if (!variable.IsText)
        {
            file.Read(variable, numbers);
            new Packing(file, variable, heedsRange: false).Unpack(numbers);
        }

        return Describe(file, variable) with
        {
            Numbers = numbers,
            Texts = variable.IsText ? file.Strings(variable) : null,
        };
    }

    /// <summary>A coordinate that is stored again at each time, as WRF's are; or null if it moves.</summary>
    public static Coordinate? ReadIfSteady(NetCdfFile file, NetCdfVariable variable, string time)
    {
        int along = Array.IndexOf(variable.Dimensions, time);
        var rows = new CfRows(file, variable, along, heedsRange: false);
        double[] first = new double[variable.Sizes.Where((_, k) => k != along).Aggregate(1, (all, size) => all * size)];
        double[] later = new double[first.Length];
        for (int row = 0; row < variable.Sizes[along]; row++)
        {
            rows.Read(row, row == 0 ? first : later);
            if (row > 0 && !later.SequenceEqual(first))
                return null;
        }

        return Describe(file, variable) with
        {
            Dimensions = [.. variable.Dimensions.Where(name => name != time)],
            Numbers = first,
        };
    }

    /// <summary>What a variable is, without its values.</summary>
    public static Coordinate Describe(NetCdfFile file, NetCdfVariable variable) =>
        new(
            variable.Name,
            variable.Axes,
            [],
            variable.IsText ? [] : null,
            KeptAttributes
                .Select(key => (key, Text: file.Text(variable, key)!))
                .Where(pair => pair.Text is not null)
                .ToDictionary()
        );

    private bool IsAngle(string name, string brief, char direction)
    {
        bool isNamed =
            Name.Equals(name, StringComparison.OrdinalIgnoreCase)
            || Name.Equals(brief, StringComparison.OrdinalIgnoreCase);
        bool points =
            Units.ToLowerInvariant() is ['d', 'e', 'g', 'r', 'e', 'e', .. var rest]
            && char.ToUpperInvariant(rest.TrimStart('s', '_', ' ').FirstOrDefault()) == direction;
        return Texts is null
            && (
                points
                || Attributes.GetValueOrDefault("standard_name") == name
                || (isNamed && Units is not ("m" or "km"))
                || (IsInRadians && Name.Contains(brief, StringComparison.OrdinalIgnoreCase))
            );
    }
}
