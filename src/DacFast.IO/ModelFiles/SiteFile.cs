using DacFast.Filters;
using DacFast.IO.Data;
using DacFast.IO.NetCdf;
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
    private static readonly string[] Heights = ["z", "depth", "level", "height", "altitude", "elevation", "pressure"];
    private static readonly string[] LabelNames = ["site", "name", "station", "id"];
    private static readonly string[][] Planes =
    [
        ["x", "y", "z"],
        ["easting", "northing"],
        ["east", "north"],
    ];

    /// <summary>
    /// Places in space. Sites on the globe are in kilometres, so their distances are chords, which keeps every kernel
    /// valid.
    /// </summary>
    public Sites Sites => new(IsGeographic ? OnGlobe() : Axes);

    /// <summary>The dimensions, such as depth, along which a NetCDF variable has several cells at one site.</summary>
    public string[] LayerNames { get; init; } = [];

    /// <summary>Each site's place along those, if there are any.</summary>
    public int[]? Layers { get; init; }

    /// <param name="wanted">
    /// The names that will be looked up, which pick the column of labels where there are several.
    /// </param>
    public static SiteFile Read(string path, ReadOptions options, string[]? wanted)
    {
        Table table = TableFile.Read(new TextFile(path, options), options, rows => rows[0].Cells[0].Length == 0);
        if (table.Header is null)
            throw new InputException($"{path} needs a header that names its coordinates: site,lon,lat or site,x,y");
        Row[] rows = [.. table.Rows.Where(row => !row.IsEmpty)];
        if (rows.Length == 0)
            throw new InputException($"{path} lists no sites");

        string[] header =
        [
            .. table.Header.Select(name => string.Concat(name.TakeWhile(char.IsLetter)).ToLowerInvariant()),
        ];
        (int[] columns, bool geographic) = CoordinateColumns(table, header);
        DecimalMarks marks = table.NewMarks();
        double Limit(int axis) =>
            !geographic ? 1e100
            : axis == 0 ? 360
            : 90;
        double[][] axes =
        [
            .. columns.Select(
                (column, axis) => rows.Select(row => Coordinate(table, row, column, Limit(axis), marks)).ToArray()
            ),
        ];
        if (!geographic)
            marks.Finish();
        int height = Array.FindIndex(header, Heights.Contains);
        bool HasLevels(IGrouping<(double, double), int> site) =>
            site.DistinctBy(k => rows[k].Cells[height]).Count() > 1;
        if (
            height >= 0
            && !columns.Contains(height)
            && Enumerable.Range(0, rows.Length).GroupBy(k => (axes[0][k], axes[^1][k])).Any(HasLevels)
        )
            options.Warn(
                DiagnosticCode.InputUnused,
                $"{path}: {InputException.Quote(table.Header[height])} is not used, so sites that differ only in it "
                    + "coincide; to tell them apart, give x, y and z in one unit"
            );
        return new SiteFile(path, ReadNames(table, rows, LabelColumn(rows, header, columns, wanted)), axes, geographic);
    }

    /// <summary>The places of a NetCDF variable's readings, or null if its coordinates do not give them all.</summary>
    public static SiteFile? Of(NetCdfSeries data)
    {
        CfSpace space = data.Space;
        Coordinate[] placing = space.Placing();
        bool isGeographic = space.Globe.Length > 0;
        double[][] axes =
        [
            .. placing.Select(space.ByCell).Select(axis => Array.ConvertAll(data.Kept, cell => axis[cell])),
        ];
        if (
            axes.Length == 0
            || !axes.All(axis => axis.All(double.IsFinite))
            || (isGeographic && axes[1].Any(latitude => Math.Abs(latitude) > 90.001))
        )
            return null;
        string[] others =
        [
            .. space.Dimensions.Where(name => space.SizeOf(name) > 1).Except(placing.SelectMany(own => own.Dimensions)),
        ];
        int[] layers = space.PlacesIn(others);
        return new SiteFile(data.Name, data.Columns!, axes, isGeographic)
        {
            LayerNames = others,
            Layers = others.Length == 0 ? null : Array.ConvertAll(data.Kept, cell => layers[cell]),
        };
    }

    /// <summary>The sites as the cells of a NetCDF variable, against which another's can be matched.</summary>
    public CfSpace AsSpace()
    {
        string[] names = IsGeographic ? ["lon", "lat"] : Planes[0];
        IEnumerable<Coordinate> axes = Axes.Select((axis, k) => new Coordinate(names[k], ["site"], axis, null, []));
        return new CfSpace(["site"], [Names.Length], [new Coordinate("site", ["site"], [], Names, []), .. axes]);
    }

    /// <summary>The sites of these columns, in their order.</summary>
    public SiteFile For(string[] columns)
    {
        int[] order = Labels.Find(Names, columns);
        if (Array.IndexOf(order, -1) is >= 0 and var absent)
            throw new InputException(
                $"{Path} has no site named {InputException.Quote(columns[absent])}, which is a column of the data"
            );
        return this with
        {
            Names = columns,
            Axes = [.. Axes.Select(axis => order.Select(k => axis[k]).ToArray())],
            Layers = Layers is null ? null : Array.ConvertAll(order, k => Layers[k]),
        };
    }

    private static (int[] Columns, bool IsGeographic) CoordinateColumns(Table table, string[] header)
    {
        // R reads a saved index back as X, so the last column of a name is taken where the first only counts.
        bool IsIndex(int column) =>
            table.Header![column].StartsWith('X')
            && NumberRuns.CountsFrom(1, table.SampleOf(column))
            && header.Count(name => name == "x") > 1;
        int Find(params string[] names) =>
            Enumerable
                .Range(0, header.Length)
                .FirstOrDefault(column => names.Contains(header[column]) && !IsIndex(column), -1);

        if (Find(Longitudes) >= 0 && Find(Latitudes) >= 0)
            return ([Find(Longitudes), Find(Latitudes)], true);
        int[]? planar = Planes
            .Select(axes => axes.Select(axis => Find(axis)).TakeWhile(column => column >= 0).ToArray())
            .FirstOrDefault(found => found.Length > 0);
        return (
            planar
                ?? throw new InputException(
                    $"{table.Name} has no coordinates: its header must name lon and lat, or x and y"
                ),
            false
        );
    }

    /// <summary>
    /// The column that holds most of the wanted names; failing that, one named as sites, or one of words. -1 if there
    /// is none.
    /// </summary>
    private static int LabelColumn(Row[] rows, string[] header, int[] coordinates, string[]? wanted) =>
        Enumerable
            .Range(0, header.Length)
            .Except(coordinates)
            .OrderByDescending(column => Labels.CountFound([.. rows.Select(row => row.Cells[column])], wanted ?? []))
            .ThenByDescending(column => LabelNames.Contains(header[column]))
            .ThenBy(column => !LabelNames.Contains(header[column]) && Cells.IsNumber(rows[0].Cells[column]))
            .FirstOrDefault(-1);

    private static string[] ReadNames(Table table, Row[] rows, int column)
    {
        if (column < 0)
            return Labels.Numbered("x", rows.Length);
        var seen = new HashSet<string>();
        foreach (Row row in rows.Where(row => !seen.Add(row.Cells[column])))
            throw new InputException(
                $"{table.Name}, line {row.Line}: the site {InputException.Quote(row.Cells[column])} is listed twice; "
                    + "each needs a name of its own"
            );
        return [.. rows.Select(row => row.Cells[column])];
    }

    private static double Coordinate(Table table, Row row, int column, double limit, DecimalMarks marks)
    {
        double value = table.Number(row, column, marks);
        if (Math.Abs(value) <= limit)
            return value;
        throw new InputException(
            $"{table.Place(row, column)}: "
                + $"{(double.IsNaN(value) ? "the coordinate is missing" : $"{value} is beyond ±{limit}")}"
        );
    }

    private double[][] OnGlobe()
    {
        double[] Axis(Func<double, double, double> unit) =>
            [.. Axes[0].Zip(Axes[1], (lon, lat) => EarthRadiusKm * unit(lon / 180, lat / 180))];
        return
        [
            Axis((lon, lat) => double.CosPi(lat) * double.CosPi(lon)),
            Axis((lon, lat) => double.CosPi(lat) * double.SinPi(lon)),
            Axis((_, lat) => double.SinPi(lat)),
        ];
    }
}
