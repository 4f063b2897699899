using System.Text.RegularExpressions;
using DacFast.Filters;
using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>A table with a row for each time and site, in any order.</summary>
internal sealed class LongTable
{
    private readonly Table table;
    private readonly TimeColumns time;
    private readonly Row[] rows;
    private readonly string[] times;
    private readonly int[] others;
    private readonly int[] keys;

    private LongTable(Table table, ColumnRoles roles, TimeColumns time, bool demanded)
    {
        this.table = table;
        this.time = time;
        rows = [.. roles.Rows];
        times = [.. rows.Select(time.Label)];
        others = roles.Others;
        keys = FindKeys(roles.Texts, demanded);
    }

    /// <summary>True where a column is named as the sites and holds more than one.</summary>
    public static bool NamesSites(Table table, ColumnRoles roles) =>
        roles.Others.Any(column =>
            IsSiteColumn(table, column)
            && table.Rows.DistinctBy(row => row.Cells[column]).Skip(1).Any()
            && !IsRowNumber(table, column)
        );

    /// <summary>
    /// The table as a long one, held in memory, or null if no column tells apart the rows of one time.
    /// </summary>
    public static LongTable? From(Table table, ColumnRoles roles, bool demanded)
    {
        if (roles.Time is null || roles.Others.Length < 2)
            return null;
        var found = new LongTable(table, roles, roles.Time, demanded);
        return found.keys.Length > 0 ? found : null;
    }

    /// <summary>The wide table, and those of the names given to --columns that are not this table's columns.</summary>
    public (Table Wide, string[] Sites) Widen(ReadOptions options, FillValues fills)
    {
        string[] given = ColumnChoice.Names(options.Columns, table.Header);
        int[] places = Labels.Find(table.Header ?? [], given);
        int[] values = places.Any(place => place >= 0) ? [.. places.Where(place => place >= 0)] : [ValueColumn()];
        string[] sites = SitesInOrder();
        Dictionary<string, int> siteNumbers = sites.Index().ToDictionary(pair => pair.Item, pair => pair.Index);

        var steps = new Dictionary<string, Row>();
        foreach ((Row row, string label) in rows.Zip(times))
        {
            if (!steps.TryGetValue(label, out Row step))
                steps[label] = step = new Row(
                    row.Line,
                    [label, .. Enumerable.Repeat("", sites.Length * values.Length)]
                );
            foreach ((int k, int column) in values.Index())
            {
                fills.Read(table, row, column, null);
                step.Cells[1 + (siteNumbers[SiteOf(row, keys)] * values.Length) + k] = row.Cells[column];
            }
        }

        string[] names =
        [
            .. sites.SelectMany(site =>
                values.Select(column => values.Length == 1 ? site : $"{site} {table.Title(column)}")
            ),
        ];
        options.Warn(DiagnosticCode.LayoutAssumed, Description(values, sites));
        var wide = new Table(
            table.Name,
            [time.Name, .. names],
            names.Length + 1,
            Sorted([.. steps.Values], options),
            table.NewMarks
        );
        return (wide, [.. given.Where((_, k) => places[k] < 0)]);
    }

    private static bool IsSiteColumn(Table table, int column) =>
        ColumnNames.IsSite(table.Title(column))
        && table.SampleOf(column).All(cell => Cells.IsWhole(cell) || !Cells.IsNumber(cell));

    /// <summary>An id that never repeats numbers the rows, not the sites.</summary>
    private static bool IsRowNumber(Table table, int column) =>
        table.Title(column).ToLowerInvariant() is "id" or "key"
        && table.SampleOf(column).Distinct().Count() == table.Sample.Length;

    private static string SiteOf(Row row, int[] columns) =>
        string.Join(' ', columns.Select(column => row.Cells[column]));

    /// <summary>Orders s2 before s10.</summary>
    private static string NaturalKey(string site) =>
        Regex.Replace(site, "[0-9]+", digits => digits.Value.PadLeft(20, '0'));

    private string Description(int[] values, string[] sites)
    {
        string Titles(IEnumerable<int> columns) => Wording.List([.. columns.Select(table.Title)]);

        int[] unused = [.. others.Except(keys).Except(values)];
        string rest = unused.Length == 0 ? "" : $", leaving out {Titles(unused)}";
        return $"{table.Name} is read as a long table of {Titles(values)} by {Titles(keys)}, "
            + $"in the order {Wording.List(sites)}{rest}; --layout and --columns change that";
    }

    /// <summary>The column, or failing that the columns together, whose cells make each row of a time unique.</summary>
    private int[] FindKeys(int[] texts, bool demanded)
    {
        int[] named =
        [
            .. others.Where(column =>
                IsSiteColumn(table, column)
                && CountSites([column]) is var count
                && count > 1
                && !(count == rows.Length && IsRowNumber(table, column))
            ),
        ];
        bool timesRepeat = rows.Length >= 1.3 * times.Distinct().Count() || demanded;
        int[] numbers =
        [
            .. others.Where(column => demanded || IsFullGrid([column])).OrderBy(column => CountSites([column])),
        ];
        int[] words =
        [
            .. named.Union(timesRepeat ? texts.Where(column => demanded || CountSites([column]) < rows.Length) : []),
        ];
        int[][] trials =
        [
            .. words.Select(column => new[] { column }),
            named,
            words,
            .. numbers.Where(_ => timesRepeat).Select(column => new[] { column }),
        ];
        if (
            trials.FirstOrDefault(columns => columns.Length > 0 && FirstRepeat(columns) < 0) is { } found
            && (words.Length == 0 || !found.Except(words).Any() || IsFullGrid(found))
        )
            return found;
        if (words.Length == 0 || !timesRepeat)
            return [];

        int repeat = FirstRepeat(words);
        throw new InputException(
            $"{table.Name}, line {rows[repeat].Line}: "
                + $"{InputException.Quote(SiteOf(rows[repeat], words))} is repeated at the time "
                + $"{InputException.Quote(times[repeat])}; a long table has one row for each time and site"
        );
    }

    private int CountSites(int[] columns) => rows.DistinctBy(row => SiteOf(row, columns)).Count();

    /// <summary>Unnamed numbers are taken for sites only where most of them occur at most times.</summary>
    private bool IsFullGrid(int[] columns) =>
        times.Distinct().Count() is > 1 and var count && rows.Length > 0.75 * count * CountSites(columns);

    private int FirstRepeat(int[] columns)
    {
        var seen = new HashSet<(string, string)>();
        return Enumerable
            .Range(0, rows.Length)
            .FirstOrDefault(k => !seen.Add((times[k], SiteOf(rows[k], columns))), -1);
    }

    /// <summary>
    /// The one column of numbers that is not a property of the site, as a coordinate is, nor a row number.
    /// </summary>
    private int ValueColumn()
    {
        int[] numeric =
        [
            .. others
                .Except(keys)
                .Where(column =>
                    rows.Any(row => Cells.IsNumber(row.Cells[column])) && !ColumnNames.IsCounter(table.Title(column))
                ),
        ];
        int[] rest = numeric.Length > 0 ? numeric : [.. others.Except(keys)];
        int[] varying = [.. rest.Where(column => CountSites([.. keys, column]) > CountSites(keys))];
        int[] named =
        [
            .. rest.Where(column => table.Title(column).Equals("value", StringComparison.OrdinalIgnoreCase)),
        ];
        return Array.Find([rest, named, varying], columns => columns.Length == 1)?[0]
            ?? throw new InputException(
                rest.Length == 0
                    ? $"{table.Name} has times and sites but no readings"
                    : $"{table.Name} is a long table with several columns of values, "
                        + $"{Wording.List([.. rest.Select(table.Title)])}; name the readings with --columns"
            );
    }

    /// <summary>The order that the file keeps at every time or, if it keeps none, the order of the names.</summary>
    private string[] SitesInOrder()
    {
        string[][] byTime =
        [
            .. rows.Zip(times)
                .GroupBy(pair => pair.Second, pair => SiteOf(pair.First, keys))
                .Select(group => group.ToArray()),
        ];
        string[] listed = [.. byTime.OrderByDescending(sites => sites.Length).SelectMany(sites => sites).Distinct()];
        Dictionary<string, int> places = listed.Index().ToDictionary(pair => pair.Item, pair => pair.Index);
        bool kept = byTime.All(sites => sites.Zip(sites.Skip(1)).All(pair => places[pair.First] < places[pair.Second]));
        return kept ? listed : [.. listed.OrderBy(NaturalKey, StringComparer.Ordinal)];
    }

    private Row[] Sorted(Row[] steps, ReadOptions options)
    {
        var scan = new TimeScan(table.Name, steps.Select(step => new Stamp(step.Cells[0], step.Line)), options);
        if (scan.Disorder is null)
            return steps;

        // Of the formats that read every label, the right one packs the times closest.
        Row[] By(FormatTrial trial) => [.. steps.OrderBy(step => trial.Format.Parse(step.Cells[0]))];
        double Misfit(FormatTrial trial)
        {
            var again = new FormatTrial(trial.Format, options);
            Array.ForEach(By(trial), step => again.Take(new Stamp(step.Cells[0], step.Line)));
            return again.Disorder is null ? again.Grid.Misfit : double.PositiveInfinity;
        }

        return By(scan.Readable.MinBy(Misfit)!);
    }
}
