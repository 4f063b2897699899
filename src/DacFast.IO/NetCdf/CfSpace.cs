using DacFast.IO.Text;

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
);

/// <summary>
/// The cells of a variable at one time, in the order in which they are stored: its sites, or its grid.
/// </summary>
internal sealed record CfSpace(string[] Dimensions, int[] Sizes, Coordinate[] Coordinates)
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

    public int Count => Sizes.Aggregate(1, (all, size) => checked(all * size));

    /// <summary>
    /// Those of a variable, but for one dimension. Coordinates are the variables that are named as a dimension, that
    /// its attribute lists, or that identify or place its sites.
    /// </summary>
    public static CfSpace Of(NetCdfFile file, NetCdfVariable variable, int without)
    {
        string[] dimensions = [.. variable.Dimensions.Where((_, k) => k != without)];
        string[] listed = [.. dimensions, .. (file.Text(variable, "coordinates") ?? "").Split(' ')];
        IEnumerable<Coordinate> coordinates =
            from other in file.Variables
            where
                other != variable
                && other.Type <= NetCdfFile.StringType
                && other.Axes.Length > 0
                && other.Axes.All(dimensions.Contains)
            let read = Read(file, other)
            where
                listed.Contains(other.Name)
                || read.Attributes.ContainsKey("cf_role")
                || IsLongitude(read)
                || IsLatitude(read)
            select read;
        return new CfSpace(dimensions, [.. variable.Sizes.Where((_, k) => k != without)], [.. coordinates]);
    }

    public static Coordinate Read(NetCdfFile file, NetCdfVariable variable)
    {
        double[] numbers = new double[variable.IsText ? 0 : variable.Count];
        if (!variable.IsText)
        {
            file.Read(variable, numbers);
            new Packing(file, variable).Unpack(numbers);
        }

        Dictionary<string, string> attributes = KeptAttributes
            .Select(key => (key, Text: file.Text(variable, key)!))
            .Where(pair => pair.Text is not null)
            .ToDictionary();
        return new Coordinate(
            variable.Name,
            variable.Axes,
            numbers,
            variable.IsText ? file.Strings(variable) : null,
            attributes
        );
    }

    /// <summary>
    /// A name for each cell: its place along each dimension, by a text if there is one, else by number.
    /// </summary>
    public string[] Names(string variable)
    {
        Coordinate? Along(string dimension) =>
            Coordinates
                .Where(own =>
                    own.Dimensions is [var only]
                    && only == dimension
                    && (own.Name == dimension || own.Texts is not null || own.Attributes.ContainsKey("cf_role"))
                )
                .OrderBy(own => own.Texts is null)
                .FirstOrDefault(own =>
                    (own.Texts?.Distinct().Count() ?? own.Numbers.Distinct().Count())
                    == Sizes[Array.IndexOf(Dimensions, dimension)]
                );
        static string Short(double number) =>
            double.IsInteger(number) || (float)number != number ? $"{number}" : $"{(float)number}";
        string[][] parts =
        [
            .. Dimensions.Select(
                (dimension, k) =>
                    Along(dimension) is { } own
                        ? own.Texts ?? Array.ConvertAll(own.Numbers, Short)
                        : Labels.Numbered(dimension, Sizes[k])
            ),
        ];
        return Dimensions.Length == 0
            ? [variable]
            :
            [
                .. Enumerable
                    .Range(0, Count)
                    .Select(cell => string.Join('_', parts.Select((part, k) => part[Index(cell, k)]))),
            ];
    }

    /// <summary>
    /// Each cell's longitude and latitude or, failing those, its place along the dimensions that have numbers.
    /// </summary>
    public (double[][] Axes, bool IsGeographic)? Places()
    {
        Coordinate[] numeric = [.. Coordinates.Where(own => own.Texts is null)];
        if (numeric.FirstOrDefault(IsLongitude) is { } longitude && numeric.FirstOrDefault(IsLatitude) is { } latitude)
            return ([ByCell(longitude), ByCell(latitude)], true);
        bool IsAxis(Coordinate own) =>
            own.Name.ToLowerInvariant() is "x" or "y" or "z"
            || own.Attributes.ContainsKey("axis")
            || (Dimensions.Length > 1 && Dimensions.Contains(own.Name));
        Coordinate[] axes =
        [
            .. numeric
                .Where(IsAxis)
                .OrderBy(
                    own => own.Attributes.GetValueOrDefault("axis", own.Name).ToLowerInvariant(),
                    StringComparer.Ordinal
                )
                .Take(3),
        ];
        return axes.Length == 0 ? null : (Array.ConvertAll(axes, ByCell), false);
    }

    private static bool IsLongitude(Coordinate own) => Is(own, "longitude", "lon", 'E');

    private static bool IsLatitude(Coordinate own) => Is(own, "latitude", "lat", 'N');

    private static bool Is(Coordinate own, string name, string brief, char direction) =>
        own.Name.Equals(name, StringComparison.OrdinalIgnoreCase)
        || own.Name.Equals(brief, StringComparison.OrdinalIgnoreCase)
        || own.Attributes.GetValueOrDefault("standard_name") == name
        || (
            own.Attributes.GetValueOrDefault("units", "") is ['d', 'e', 'g', 'r', 'e', 'e', .. var rest]
            && char.ToUpperInvariant(rest.TrimStart('s', '_').FirstOrDefault()) == direction
        );

    private int Index(int cell, int dimension) =>
        cell / Sizes.Skip(dimension + 1).Aggregate(1, (all, size) => all * size) % Sizes[dimension];

    private double[] ByCell(Coordinate own)
    {
        int[] dimensions = Array.ConvertAll(own.Dimensions, name => Array.IndexOf(Dimensions, name));
        return
        [
            .. Enumerable
                .Range(0, Count)
                .Select(cell => own.Numbers[dimensions.Aggregate(0, (at, k) => (at * Sizes[k]) + Index(cell, k))]),
        ];
    }
}
