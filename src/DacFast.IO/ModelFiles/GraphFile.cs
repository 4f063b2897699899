using DacFast.Algebra;
using DacFast.Filters;
using DacFast.IO.Tables;
using DacFast.IO.Text;

namespace DacFast.IO.ModelFiles;

/// <summary>A list of undirected edges between named things, with optional weights.</summary>
internal sealed class GraphFile
{
    private static readonly string[] WeightNames = ["weight", "weights", "w", "strength"];
    private static readonly string[][] EndNames =
    [
        ["from", "to"],
        ["source", "target"],
        ["i", "j"],
        ["node1", "node2"],
    ];

    private readonly string path;
    private readonly List<(string From, string To, double Weight, int Line)> edges = [];

    /// <param name="names">The names that the ends are expected to have, by which a first edge is told from a
    /// header.</param>
    public GraphFile(string path, ReadOptions options, string[] names)
    {
        this.path = path;
        Table table = TableFile.Read(new TextFile(path, options), options, rows => rows[0].Cells[0].Length == 0);
        IEnumerable<Row> rows = table.Rows.Where(row => !row.IsEmpty);
        string[]? header = table.Header;
        if (header is { Length: > 1 } && IsEdge(header, [.. names, .. rows.SelectMany(row => row.Cells).Distinct()]))
        {
            rows = rows.Prepend(new Row(Math.Max(1, table.Sample.FirstOrDefault().Line - 1), header));
            header = null;
        }

        (int from, int to, int weight) = Columns(table, header);
        string[] unused =
        [
            .. header?.Where((name, k) => k != from && k != to && k != weight && !ColumnNames.IsIndex(name)) ?? [],
        ];
        if (unused.Length > 0)
            options.Warn(
                DiagnosticCode.InputUnused,
                $"{path}: left out {Wording.List(unused)}; "
                    + (
                        weight < 0
                            ? "every edge has the weight 1, unless a column is named weight"
                            : $"the weights are {InputException.Quote(header![weight])}"
                    )
            );
        DecimalMarks marks = table.NewMarks();
        foreach (Row row in rows)
        {
            double strength = weight < 0 ? 1 : table.Number(row, weight, marks);
            if (!(strength >= 0))
                throw new InputException($"{table.Place(row, weight)}: a weight must be a number, and at least zero");
            edges.Add((row.Cells[from], row.Cells[to], strength, row.Line));
        }

        marks.Finish();
        if (edges.Count == 0)
            throw new InputException($"{path} lists no edges");
        Nodes = [.. edges.SelectMany(edge => new[] { edge.From, edge.To }).Distinct()];
    }

    /// <summary>The ends, in the order in which they first appear.</summary>
    public string[] Nodes { get; }

    /// <summary>
    /// Each member's total weight on the diagonal, and minus each edge's weight off it. An edge counts once, however
    /// often and whichever way round it is listed.
    /// </summary>
    /// <param name="mayLackNodes">True if the user has picked some of the columns, so that edges to others are left
    /// out.</param>
    public Matrix Laplacian(Side side, bool mayLackNodes)
    {
        Dictionary<string, int> places = Nodes.Zip(Places(side)).ToDictionary();
        var weights = new Dictionary<(int Low, int High), double>();
        foreach ((string from, string to, double weight, int line) in edges)
        {
            if (
                (
                    places[from] < 0 ? from
                    : places[to] < 0 ? to
                    : null
                ) is
                { } unknown
            )
            {
                if (mayLackNodes && places.Values.Any(place => place >= 0))
                    continue;
                throw InputException.Unknown(
                    "name",
                    unknown,
                    side.Names ?? [$"1 to {side.Count}"],
                    $"{path}, line {line}"
                );
            }

            (int, int) pair = (Math.Min(places[from], places[to]), Math.Max(places[from], places[to]));
            if (from != to && !weights.TryAdd(pair, weight) && weights[pair] != weight)
                throw new InputException($"{path}, line {line}: this edge is listed before with another weight");
        }

        IEnumerable<(int, int, double)> entries = weights.SelectMany(edge =>
            new[]
            {
                (edge.Key.Low, edge.Key.Low, edge.Value),
                (edge.Key.High, edge.Key.High, edge.Value),
                (edge.Key.Low, edge.Key.High, -edge.Value),
                (edge.Key.High, edge.Key.Low, -edge.Value),
            }
        );
        return Matrix.FromEntries(side.Count, side.Count, entries);
    }

    private static bool IsEdge(string[] cells, string[] names) =>
        cells[0].Length > 0
        && (cells.Length == 2 || Cells.IsNumber(cells[2]))
        && Labels.CountFound([.. names.Distinct()], cells[..2]) > 0;

    private (int From, int To, int Weight) Columns(Table table, string[]? header)
    {
        string[] titles = [.. header?.Select(name => name.ToLowerInvariant()) ?? []];
        int weight = Array.FindIndex(titles, WeightNames.Contains);
        int[] rest =
        [
            .. Enumerable
                .Range(0, table.Width)
                .Where(k => k != weight && !(header is not null && ColumnNames.IsIndex(header[k]))),
        ];
        if (EndNames.FirstOrDefault(pair => pair.All(titles.Contains)) is [var from, var to])
            rest = [Array.IndexOf(titles, from), Array.IndexOf(titles, to)];
        return rest switch
        {
            [var first, var second] => (first, second, weight),
            [var first, var second, var third] when header is null => (first, second, third),
            _ => throw new InputException(
                $"{path} must have two columns that name an edge's ends, such as from and to, "
                    + "and may have one named weight"
            ),
        };
    }

    /// <summary>
    /// Ends are names or, where none of them is a name, places counted from 1, or from 0 if one of them is 0.
    /// </summary>
    private int[] Places(Side side)
    {
        int[] named = Labels.Find(side.Names ?? [], Nodes);
        if (named.Any(place => place >= 0) || !Nodes.All(Cells.IsWhole))
            return named;
        double[] numbers = Array.ConvertAll(Nodes, node => double.Parse(node, CultureInfo.InvariantCulture));
        int first = numbers.Contains(0) ? 0 : 1;
        return Array.ConvertAll(numbers, number =>
            number >= first && number < first + side.Count ? (int)number - first : -1
        );
    }
}
