using DacFast.IO.Data;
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
        return new SiteFile(path, ReadNames(table, rows, LabelColumn(rows, header, columns, wanted)), axes, geographic);
    }

    /// <summary>The places of a NetCDF variable's readings, or null if its coordinates do not give them all.</summary>
    public static SiteFile? Of(NetCdfSeries data)
    {
        if (data.Space.Places() is not var (all, isGeographic))
            return null;
        double[][] axes = Array.ConvertAll(all, axis => Array.ConvertAll(data.Kept, cell => axis[cell]));
        return axes.All(axis => axis.All(double.IsFinite))
            ? new SiteFile(data.Name, data.Columns!, axes, isGeographic)
            : null;
    }

    /// <summary>The sites of these columns, in their order.</summary>
    public SiteFile For(string[] columns)
    {
        int[] order = Labels.Find(Names, columns);
        if (Array.IndexOf(order, -1) is >= 0 and var absent)
            throw new InputException(
                $"{Path} has no site named {InputException.Quote(columns[absent])}, which is a column of the data"
            );
        return this with { Names = columns, Axes = [.. Axes.Select(axis => order.Select(k => axis[k]).ToArray())] };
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
