using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>Named sites and their coordinates: longitude and latitude in degrees, or planar in any one unit.</summary>
internal sealed record SiteFile(string Path, string[] Names, double[][] Axes, bool IsGeographic)
{
    private const double EarthRadiusKm = 6371.0088;
    private static readonly string[] Longitudes = ["lon", "long", "longitude", "lng"];
    private static readonly string[] Latitudes = ["lat", "latitude"];
    private static readonly string[] Labels = ["site", "name", "station", "id"];
    private static readonly string[][] Planes =
    [
        ["x", "y", "z"],
        ["easting", "northing"],
        ["east", "north"],
    ];

    /// <summary>Places in space. Sites on the globe are in kilometres, so their distances are chords, which keeps every kernel valid.</summary>
    public Sites Sites =>
        new(
            !IsGeographic
                ? Axes
                :
                [
                    OnGlobe((lon, lat) => double.CosPi(lat) * double.CosPi(lon)),
                    OnGlobe((lon, lat) => double.CosPi(lat) * double.SinPi(lon)),
                    OnGlobe((_, lat) => double.SinPi(lat)),
                ]
        );

    public static SiteFile Read(string path, ReadOptions options)
    {
        var table = new Table(new TextFile(path, options), options, labelled: true);
        if (table.Header is null)
            throw new InputException($"{path} needs a header that names its coordinates: site,lon,lat or site,x,y");
        string[] header =
        [
            .. table.Header.Select(name => string.Concat(name.TakeWhile(char.IsLetter)).ToLowerInvariant()),
        ];
        int Find(params string[] names) => Array.FindIndex(header, names.Contains);
        bool geographic = Find(Longitudes) >= 0 && Find(Latitudes) >= 0;
        int[] columns = geographic
            ? [Find(Longitudes), Find(Latitudes)]
            : Planes
                .Select(axes => axes.Select(axis => Find(axis)).TakeWhile(column => column >= 0).ToArray())
                .FirstOrDefault(found => found.Length > 0)
                ?? throw new InputException($"{path} has no coordinates: its header must name lon and lat, or x and y");
        int label =
            Find(Labels) >= 0
                ? Find(Labels)
                : Enumerable
                    .Range(0, table.Width)
                    .Where(k => !columns.Contains(k))
                    .OrderBy(k => Cells.IsNumber(table.Sample[0].Cells[k]))
                    .FirstOrDefault(-1);

        Row[] rows = [.. table.Rows().Where(row => row.Cells.Any(cell => cell.Length > 0))];
        DecimalMarks marks = table.NewMarks();
        double Coordinate(Row row, int axis)
        {
            double value = table.Number(row, columns[axis], marks);
            double limit =
                !geographic ? double.MaxValue
                : axis == 0 ? 360
                : 90;
            return Math.Abs(value) <= limit
                ? value
                : throw new InputException(
                    $"{table.Place(row, columns[axis])}: "
                        + (double.IsNaN(value) ? "the coordinate is missing" : $"{value} is beyond {limit} degrees")
                );
        }

        double[][] axes = [.. columns.Select((_, axis) => rows.Select(row => Coordinate(row, axis)).ToArray())];
        if (!geographic)
            marks.Finish();
        var seen = new HashSet<string>();
        foreach (Row row in rows.Where(row => label >= 0 && !seen.Add(row.Cells[label])))
        {
            throw new InputException(
                $"{path}, line {row.Line}: the site {InputException.Quote(row.Cells[label])} is listed twice; each needs a name of its own"
            );
        }

        return new SiteFile(
            path,
            [.. rows.Select((row, k) => label >= 0 ? row.Cells[label] : $"x{k + 1}")],
            axes,
            geographic
        );
    }

    /// <summary>The sites of these columns, in their order.</summary>
    public SiteFile For(string[] columns)
    {
        // A name that is not there as written may differ in case, or have the X that R puts before a digit.
        ILookup<string, int> exact = Names.Index().ToLookup(pair => pair.Item, pair => pair.Index);
        ILookup<string, int> loose = Names
            .Index()
            .ToLookup(pair => pair.Item.Normalize(), pair => pair.Index, StringComparer.OrdinalIgnoreCase);
        int Place(string name) =>
            new[] { exact[name], loose[name.Normalize()], name is ['X', >= '0' and <= '9', ..] ? exact[name[1..]] : [] }
                .FirstOrDefault(found => found.Count() == 1)
                ?.First()
            ?? throw new InputException(
                $"{Path} has no site named {InputException.Quote(name)}, which is a column of the data"
            );
        int[] order = [.. columns.Select(Place)];
        return this with { Names = columns, Axes = [.. Axes.Select(axis => order.Select(k => axis[k]).ToArray())] };
    }

    private double[] OnGlobe(Func<double, double, double> unit) =>
        [.. Axes[0].Zip(Axes[1], (lon, lat) => EarthRadiusKm * unit(lon / 180, lat / 180))];
}
