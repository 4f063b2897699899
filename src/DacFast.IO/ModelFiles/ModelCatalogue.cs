using DacFast.IO.Data;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>Turns <c>--model</c>, <c>--dim</c> and <c>--set</c> into a model.</summary>
internal static class ModelCatalogue
{
    private static readonly Entry[] Entries =
    [
        new("chain", "32", ["tau", "lambda", "r"], (rows, _, p) =>
            BuiltInModels.Chain(rows, p.Real("tau", 1), p.Real("lambda", 1), p.Real("r", 0.25))
        ),
        new("lattice", "8x8", ["nu", "tau", "radius", "q"], (rows, columns, p) =>
            BuiltInModels.Lattice(
                rows,
                columns,
                p.Real("nu", 10),
                p.Real("tau", -0.25),
                p.Whole("radius", 1),
                p.Real("q", 1)
            )
        ),
        new("ring", "40", ["rho", "r"], (rows, _, p) => BuiltInModels.Ring(rows, p.Real("rho", 0.4), p.Real("r", 1))),
        new("lorenz96", "40", ["forcing", "dt", "q", "k", "r", "p0"], (rows, _, p) =>
            BuiltInModels.Lorenz96(
                rows,
                p.Real("forcing", 8),
                p.Real("dt", 0.05),
                p.Real("q", 0.01),
                p.Whole("k", 1),
                p.Real("r", 1),
                p.Real("p0", 1)
            )
        ),
    ];

    public static IEnumerable<string> Names => Entries.Select(entry => entry.Name);

    public static IEnumerable<string> Parameters(string model) =>
        Array.Find(Entries, entry => entry.Name == model)?.Parameters ?? [];

    /// <param name="shape">The dimension as typed, or null to take it from the data or the model.</param>
    /// <param name="set">Assignments of the form name=value.</param>
    public static Problem Load(
        string model,
        string? shape,
        IReadOnlyList<string> set,
        Series? data,
        ReadOptions options
    )
    {
        Problem problem = Array.Find(Entries, entry => entry.Name == model) is { } builtIn
            ? BuiltIn(builtIn, shape, set, data)
            : FromFile(model, shape, set, data, options);
        if (data is not null)
            problem.Check(data);
        return problem;
    }

    private static Problem FromFile(
        string path,
        string? shape,
        IReadOnlyList<string> set,
        Series? data,
        ReadOptions options
    )
    {
        if (
            !path.EndsWith(".toml", StringComparison.OrdinalIgnoreCase)
            && !Plugin.IsLibrary(path)
            && !File.Exists(path)
        )
            throw InputException.Unknown("model", path, [.. Names, "a .toml file", "a plug-in library"]);
        if (set.Count > 0)
            throw new InputException($"--set changes a built-in model; the parameters of {path} are in its file");
        int? dimension = shape is null ? null : Dimensions(shape, grid: false).Rows;
        return Plugin.IsLibrary(path)
            ? Plugin.Read(path, dimension ?? data?.Width) with
            {
                StateNames = data?.Columns,
            }
            : ModelFile.Read(path, dimension, data, options);
    }

    private static Problem BuiltIn(Entry entry, string? shape, IReadOnlyList<string> set, Series? data)
    {
        var given = new Assignments(entry, set);
        bool grid = entry.Name == "lattice";
        (int rows, int columns) = Dimensions(
            shape ?? (data is null ? entry.Shape : $"{(long)data.Width * given.Whole("k", 1)}"),
            grid
        );

        StateSpaceModel model = InputException.Guard(entry.Name, () => entry.Build(rows, columns, given));
        return new Problem(
            entry.Name,
            grid ? $"{rows}x{columns}" : $"{rows}",
            model,
            given.ToString(),
            model.ReadingCount == model.Dimension ? data?.Columns : null
        )
        {
            Map = grid ? [model.Sites!.Axes[1], [.. model.Sites.Axes[0].Select(row => -row)]] : null,
        };
    }

    private static (int Rows, int Columns) Dimensions(string shape, bool grid)
    {
        int[] sides =
        [
            .. shape
                .Split('x', 'X', '\u00d7')
                .Select(side =>
                    int.TryParse(side, NumberStyles.None, CultureInfo.InvariantCulture, out int count) ? count : 0
                ),
        ];
        if (sides.Any(side => side < 1) || sides.Length > (grid ? 2 : 1))
            throw new InputException(
                $"the dimension must be a count above zero{(grid ? ", or rows by columns such as 8x8" : "")}, not {InputException.Quote(shape)}"
            );
        if (!grid || sides.Length == 2)
            return (sides[0], grid ? sides[1] : 1);
        int root = (int)Math.Round(Math.Sqrt(sides[0]));
        return (long)root * root == sides[0]
            ? (root, root)
            : throw new InputException(
                $"{sides[0]} sites do not make a square lattice; give its rows and columns, as in --dim 2x3"
            );
    }

    private sealed record Entry(
        string Name,
        string Shape,
        string[] Parameters,
        Func<int, int, Assignments, StateSpaceModel> Build
    );

    private sealed class Assignments
    {
        private readonly SortedDictionary<string, double> values = new(StringComparer.Ordinal);

        public Assignments(Entry entry, IEnumerable<string> set)
        {
            foreach (string assignment in set)
            {
                if (
                    assignment.Split('=', 2, StringSplitOptions.TrimEntries) is not [var name, var text]
                    || !Cells.TryNumber(text, out double value)
                )
                {
                    throw new InputException($"--set takes name=number, not {InputException.Quote(assignment)}");
                }

                values[
                    entry.Parameters.Contains(name)
                        ? name
                        : throw InputException.Unknown("parameter", name, entry.Parameters, entry.Name)
                ] = value;
            }
        }

        public double Real(string name, double fallback) => values.GetValueOrDefault(name, fallback);

        public int Whole(string name, int fallback) =>
            Real(name, fallback) is var value && double.IsInteger(value) && value is >= 0 and < 1e9
                ? (int)value
                : throw new InputException($"{name} must be a whole number, not {value}");

        public override string ToString() => string.Join(' ', values.Select(pair => $"{pair.Key}={pair.Value}"));
    }
}
