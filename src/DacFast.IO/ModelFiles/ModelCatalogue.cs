using DacFast.IO.Data;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>Turns <c>--model</c>, <c>--dim</c> and <c>--set</c> into a model.</summary>
internal static class ModelCatalogue
{
    public static IEnumerable<string> Names => ModelDescriptor.All.Select(model => model.Name);

    public static IEnumerable<string> ParameterNames(string model) =>
        ModelDescriptor.Find(FileRoot(model)?.Text("builtin") ?? model)?.Parameters.Select(parameter => parameter.Name)
        ?? FileRoot(model)?.Section("parameters").Keys
        ?? [];

    /// <summary>Opens data for some models, whose inputs may be among its columns.</summary>
    public static Series OpenData(string path, IEnumerable<string> models, ReadOptions options) =>
        Series.Open(path, ForModels(models, options));

    /// <summary>The options under which data suits some models. A built-in grid has every one of its cells.</summary>
    public static ReadOptions ForModels(IEnumerable<string> models, ReadOptions options) =>
        options with
        {
            InputColumns =
            [
                .. models.Select(FileRoot).OfType<TomlSection>().SelectMany(ModelInputs.DataColumns).Distinct(),
            ],
            KeepsMasked = models.Any(model =>
                ModelDescriptor.Find(FileRoot(model)?.Text("builtin") ?? model) is not null
            ),
        };

    /// <summary>Assignments as they stand in a model's identity.</summary>
    public static string Describe(SortedDictionary<string, double> set) =>
        string.Join(' ', set.Select(pair => $"{pair.Key}={pair.Value}"));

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
        if (FileRoot(model) is { } root && root["builtin"] is not null)
            return FromNamedBuiltIn(model, root, shape, set, data);
        Problem problem = ModelDescriptor.Find(model) is { } builtIn
            ? BuiltIn(builtIn, shape, set, data)
            : FromFile(model, shape, set, data, options);
        if (data is not null)
            problem.Check(data);
        return problem;
    }

    /// <summary>A model file that only names a built-in model, its size and its parameters' values.</summary>
    private static Problem FromNamedBuiltIn(
        string path,
        TomlSection root,
        string? shape,
        IReadOnlyList<string> set,
        Series? data
    )
    {
        string name = root.Allow("version", "builtin", "state", "parameters").Text("builtin")!;
        if (ModelDescriptor.Find(name) is null)
            throw InputException.Unknown("model", name, Names, root.Place("builtin"));
        TomlSection values = root.Section("parameters");
        string[] all = [.. values.Keys.Select(key => $"{key}={values.Number(key)}"), .. set];
        return Load(
            name,
            shape ?? root.Section("state").Allow("dim").Words("dim")?[0],
            all,
            data,
            new ReadOptions()
        ) with
        {
            Sources = [path],
        };
    }

    /// <summary>Null unless the model is a model file.</summary>
    private static TomlSection? FileRoot(string model) =>
        ModelDescriptor.Find(model) is null && !Plugin.IsLibrary(model) && File.Exists(model)
            ? ModelFile.Root(model, new ReadOptions())
            : null;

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
        if (set.Count > 0 && File.Exists(path) && !ParameterNames(path).Any())
            throw new InputException(
                $"--set changes parameters, and {path} names none; a model file names them under [parameters]"
            );
        int? dimension = shape is null ? null : ParseExtent(shape, grid: false).Rows;
        if (Plugin.IsLibrary(path))
            return Plugin.Read(path, dimension ?? data?.Width) with { StateNames = data?.Columns };
        return ModelFile.Read(path, dimension, data, options, File.Exists(path) ? ParseAssignments(path, set) : null);
    }

    private static Problem BuiltIn(ModelDescriptor descriptor, string? shape, IReadOnlyList<string> set, Series? data)
    {
        SortedDictionary<string, double> given = ParseAssignments(descriptor.Name, set);
        var parameters = new Parameters(descriptor.Parameters);
        foreach ((string name, double value) in given)
            parameters = InputException.Guard("", () => parameters.With(name, value));

        double each = descriptor.ComponentsPerReading(parameters);
        if (
            descriptor.IsGrid
            && each == 1
            && data?.Gridded?.Space.Sizes.Where(size => size > 1).ToArray() is [var height, var width]
            && height * width == data.Width
        )
            shape ??= $"{height}x{width}";
        bool isGuessed = shape is null && data is not null && each > 1;
        shape ??= data is null ? null : $"{data.Width * each}";
        if (isGuessed && descriptor.IsGrid && !double.IsInteger(Math.Sqrt(data!.Width * each)))
            throw new InputException(
                $"{descriptor.Name} reads one site in {each}, so the data do not show its grid; give --dim, as in 5x5"
            );
        string? guess = isGuessed
            ? $"the dimension is taken as {shape}, {each} for each column; give --dim if it is another"
            : null;
        Extent extent = shape is null ? descriptor.DefaultExtent : ParseExtent(shape, descriptor.IsGrid);
        StateSpaceModel model = InputException.Guard(descriptor.Name, () => descriptor.Create(extent, parameters));
        string identity = Describe(given);
        string[]? names = model.ReadingCount == model.Dimension ? data?.Columns : null;
        if (!descriptor.IsGrid)
            return new Problem(descriptor.Name, $"{extent.Rows}", model, identity, names) { Guess = guess };

        // A map has its first row at the top.
        double[][] axes = model.Sites!.Axes;
        return new Problem(descriptor.Name, $"{extent.Rows}x{extent.Columns}", model, identity, names)
        {
            Map = [axes[1], Array.ConvertAll(axes[0], row => -row)],
            Guess = guess,
        };
    }

    private static SortedDictionary<string, double> ParseAssignments(string model, IEnumerable<string> set)
    {
        var values = new SortedDictionary<string, double>(StringComparer.Ordinal);
        foreach (string assignment in set)
        {
            string[] sides = assignment.Split('=', 2, StringSplitOptions.TrimEntries);
            if (sides.Length < 2 || !Cells.TryNumber(sides[1], out double value))
                throw new InputException($"--set takes name=number, not {InputException.Quote(assignment)}");
            if (!ParameterNames(model).Contains(sides[0]))
                throw InputException.Unknown("parameter", sides[0], ParameterNames(model), model);
            values[sides[0]] = value;
        }

        return values;
    }

    private static Extent ParseExtent(string shape, bool grid)
    {
        static int Side(string text) =>
            int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int count) ? count : 0;

        int[] sides = [.. shape.Split('x', 'X', '\u00d7').Select(Side)];
        if (sides.Any(side => side < 1) || sides.Length > (grid ? 2 : 1))
        {
            string forms = grid ? "a count above zero, or rows by columns such as 8x8" : "a count above zero";
            throw new InputException($"the dimension must be {forms}, not {InputException.Quote(shape)}");
        }

        if (!grid)
            return new Extent(sides[0]);
        if (sides.Length == 2)
            return new Extent(sides[0], sides[1]);
        int root = (int)Math.Round(Math.Sqrt(sides[0]));
        if ((long)root * root != sides[0])
            throw new InputException(
                $"{sides[0]} sites do not make a square lattice; give its rows and columns, as in --dim 2x3"
            );
        return new Extent(root, root);
    }
}
