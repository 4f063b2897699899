using DacFast.Algebra;
using DacFast.Filters;
using DacFast.IO.Arrays;
using DacFast.IO.Data;
using DacFast.IO.NetCdf;
using DacFast.IO.Text;
using DacFast.Models;
using Tomlyn.Model;

namespace DacFast.IO.ModelFiles;

/// <summary>
/// The names that a model file gives to parameters and inputs, and what each means on a side of the model.
/// </summary>
internal sealed class ModelInputs
{
    private readonly Parameter[] parameters;
    private readonly ModelMatrices files;
    private readonly Series? data;
    private readonly ReadOptions dataOptions;
    private readonly ReadOptions options;

    /// <summary>
    /// By name, a <see cref="ColumnValues"/>, <see cref="GraphFile"/>, <see cref="MatrixFile"/> or <see
    /// cref="InTime"/>.
    /// </summary>
    private readonly Dictionary<string, object> inputs = [];
    private readonly Dictionary<(string, Side, Side), Computed> bound = [];
    private readonly Dictionary<(string, Side), int[]> slots = [];
    private readonly TomlSection section;

    /// <param name="names">The names of the data's columns and of the components, as far as they are known.</param>
    /// <param name="counts">Their numbers, likewise.</param>
    public ModelInputs(
        TomlSection root,
        ModelMatrices files,
        Series? data,
        ReadOptions dataOptions,
        string[] names,
        int[] counts
    )
    {
        this.files = files;
        this.data = data;
        this.dataOptions = dataOptions;
        section = root.Section("inputs");
        parameters = ModelParameters.Read(root.Section("parameters"));
        options = new ReadOptions
        {
            Warn = dataOptions.Warn,
            Encoding = dataOptions.Encoding,
            Decimal = dataOptions.Decimal,
            Missing = dataOptions.Missing,
            FillGaps = false,
            IsInput = true,
        };
        foreach (string name in section.Keys)
        {
            ModelParameters.RequireName(section, name);
            if (parameters.Any(parameter => parameter.Name == name))
                throw section.Bad(name, "is also the name of a parameter");
            inputs[name] = Placed(name, () => Read(name, names, counts));
        }

        foreach ((string name, LaterInput later) in dataOptions.LaterInputs)
        {
            if (inputs.GetValueOrDefault(name) is not InTime input)
                throw InputException.Unknown("input by step", name, inputs.Keys.Where(key => inputs[key] is InTime));
            if (data is not null)
                Steps.Continue(input.Start, later, $"the input {name} of the steps ahead", data, dataOptions.Ahead);
        }

        if (data is not null)
            Steps.Check(data, dataOptions.Ahead > 0, options.Warn);
    }

    public IReadOnlyList<Parameter> Parameters => parameters;

    public StepInputs Steps { get; } = new();

    /// <summary>The model's sites, once they are known.</summary>
    public SiteFile? Sites { get; set; }

    /// <summary>
    /// The names along the first input that has any, which stand in for the data's when there is none.
    /// </summary>
    public string[]? Labels =>
        inputs
            .Values.Select(input =>
                input switch
                {
                    ColumnValues values => values.Names,
                    InTime { IsList: true } table => table.Series.Columns,
                    MatrixFile matrix => matrix.Matrix.RowCount == matrix.Matrix.ColumnCount
                        ? matrix.ColumnLabels
                        : null,
                    _ => null,
                }
            )
            .FirstOrDefault(names => names is not null)
        ?? inputs.Values.OfType<GraphFile>().FirstOrDefault(graph => !graph.Nodes.All(Cells.IsWhole))?.Nodes;

    /// <summary>How many columns the inputs are for, if they show it.</summary>
    public int? Width =>
        Labels?.Length
        ?? inputs
            .Values.Select(input =>
                input switch
                {
                    ColumnValues values => values.Values.Length,
                    InTime { IsList: true } table => table.Series.Width,
                    MatrixFile matrix => matrix.Matrix.ColumnCount,
                    GraphFile graph => graph.Nodes.Length,
                    _ => (int?)null,
                }
            )
            .FirstOrDefault(width => width is not null);

    /// <summary>The columns of the data that a model file's inputs take.</summary>
    public static string[] DataColumns(TomlSection root)
    {
        TomlSection inputs = root.Section("inputs");
        return
        [
            .. inputs
                .Keys.Where(name => inputs[name] is TomlTable)
                .Select(inputs.Section)
                .Where(input => input["file"] is null)
                .Select(input => input.Text("column"))
                .OfType<string>()
                .Distinct(),
        ];
    }

    /// <summary>The first matrix file that a formula uses.</summary>
    public MatrixFile? MatrixIn(Formula formula) =>
        formula.Names.Select(name => inputs.GetValueOrDefault(name)).OfType<MatrixFile>().FirstOrDefault();

    /// <param name="rows">What a list has a number for, and a matrix a row.</param>
    /// <param name="across">What a matrix has a column for, if its size allows.</param>
    /// <param name="isReadings">Whether the rows are the readings.</param>
    public Vocabulary For(Side rows, Side across, bool isReadings) =>
        new(rows.Count, [.. parameters.Select(parameter => parameter.Name), .. inputs.Keys], name =>
        {
            if (Array.Find(parameters, parameter => parameter.Name == name) is { } parameter)
                return new Computed(QuantityKind.Number, false, scope => new Quantity(scope.Parameters[parameter]));
            if (!bound.TryGetValue((name, rows, across), out Computed? known))
                bound[(name, rows, across)] = known = Placed(name, () => Bind(name, rows, across, isReadings));
            return known;
        });

    /// <summary>
    /// The name and the place among a step's inputs of a missing one that these formulas use, the member's own first.
    /// </summary>
    public (string Name, int Slot)? Missing(IEnumerable<Formula> formulas, Side side, int member, Scope scope)
    {
        var found =
            from name in formulas.SelectMany(formula => formula.Names)
            from slot in slots.GetValueOrDefault((name, side), []).Index()
            where double.IsNaN(scope.Inputs[slot.Item])
            orderby slot.Index != member && slots[(name, side)].Length > 1
            select ((string, int)?)(name, slot.Item);
        return found.FirstOrDefault();
    }

    private T Placed<T>(string name, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (InputException error) when (!error.Message.StartsWith(section.Place(name), StringComparison.Ordinal))
        {
            throw new InputException($"{section.Place(name)}: {error.Message}");
        }
    }

    private object Read(string name, string[] names, int[] counts)
    {
        if (section[name] is string file)
            return ReadFile(file, null, names, counts);
        if (section[name] is not TomlTable)
            throw section.Bad(
                name,
                "must be the path of a file, or a table such as { column = \"...\" }; "
                    + "a number belongs under [parameters]"
            );
        TomlSection keys = section.Section(name).Allow("file", "column", "graph", "matrix");
        return (keys.Text("file"), keys.Text("column"), keys.Text("graph"), keys.Text("matrix")) switch
        {
            ({ } path, var column, null, null) => ReadFile(path, column, names, counts),
            (null, { } column, null, null) => FromData(column),
            (null, null, { } path, null) => new GraphFile(
                files.Source(section, path),
                options with
                {
                    MayLackValues = false,
                },
                names
            ),
            (null, null, null, { } path) => MatrixFile.Read(
                files.Source(section, path),
                options with
                {
                    MayLackValues = false,
                },
                files.Names,
                isVector: false
            ),
            _ => throw section.Bad(name, "takes a file, a column, both of those, a graph or a matrix"),
        };
    }

    private object ReadFile(string given, string? column, string[] names, int[] counts)
    {
        string path = files.Source(section, given);
        if (NetCdfFile.Matches(TextFile.Head(path, path)))
            return FromVariable(Series.Open(path, options with { Variable = column, KeepsMasked = true }).Gridded!);

        if (ColumnValues.TryRead(path, column, names, counts, options) is { } values)
        {
            if (values.Names is null && values.Values.Length > 1 && values.Values.Length == data?.StepCount)
                options.Warn(
                    DiagnosticCode.InputRepeated,
                    $"{path} is taken as a number for each column of the data; "
                        + "if it has one for each step, give it a time column"
                );
            return values;
        }

        ReadOptions picked = options with { Columns = column is null ? [] : [column] };
        Series series;
        try
        {
            series = Series.Open(path, picked with { DateFormat = dataOptions.DateFormat });
        }
        catch (InputException) when (dataOptions.DateFormat is not null)
        {
            // The data's format of dates is only a guess at another file's.
            series = Series.Open(path, picked);
        }

        return new InTime(series, Steps.Add(series));
    }

    /// <summary>A field without time, or with one time beside longer data, holds at every step.</summary>
    private object FromVariable(NetCdfSeries variable)
    {
        bool hasTime = variable.Time.Along >= 0;
        if (hasTime && !(variable.StepCount == 1 && data?.StepCount > 1))
            return new InTime(variable, Steps.Add(variable));
        if (hasTime)
            options.Warn(
                DiagnosticCode.InputRepeated,
                $"{variable.Name} has one time, whose values are taken for every step"
            );
        string[] places = Array.ConvertAll(variable.Columns!, cell =>
            $"{variable.Name}, cell {InputException.Quote(cell)}"
        );
        return new ColumnValues(variable.Name, variable.Columns, [.. variable.Steps().First().Values], places)
        {
            Grid = variable,
        };
    }

    /// <summary>
    /// The place of each member among an input's numbers. A NetCDF variable is matched by its coordinates, wherever the
    /// members have any.
    /// </summary>
    private int[] Match(Side side, NetCdfSeries? variable, string[]? labels, int length, string path)
    {
        bool Names(string[]? names) => names is not null && side.Names is not null && names.SequenceEqual(side.Names);
        IEnumerable<NetCdfSeries?> grids = inputs.Values.Select(input =>
            (input as InTime)?.Series.Gridded ?? (input as ColumnValues)?.Grid
        );
        (CfSpace Space, int[] Cells)? members =
            variable is null ? null
            : grids
                .Prepend(data?.Gridded)
                .FirstOrDefault(grid => Names(grid?.Columns) && (grid == data?.Gridded || data is null))
                is { } own
                ? (own.Space, own.Kept)
            : Names(Sites?.Names) ? (Sites!.AsSpace(), Indices.Range(0, side.Count))
            : null;
        if (members is not var (space, cells))
            return side.Match(labels, length, path);
        if (CellMatch.Find(space, cells, variable!.Space, path) is { } places)
            return places;

        // Without coordinates in common, a grid's shape is all that can show which way round it is stored.
        int[] Shape(CfSpace of) => [.. of.Sizes.Where(size => size > 1)];
        if (Shape(space).Length < 2)
            return side.Match(labels, length, path);
        if (!Shape(space).SequenceEqual(Shape(variable.Space)))
            throw new InputException($"{path} has neither the coordinates nor the shape of the data's grid");
        options.Warn(
            DiagnosticCode.MatchedByPosition,
            $"{path} has no coordinate in common with the data, so it is matched by position"
        );
        return cells;
    }

    private object FromData(string column)
    {
        if (data is null)
            throw new InputException("a column of the data is no input where there is no data; give it a file");
        ReadOptions picked = data.Gridded is null
            ? dataOptions with
            {
                Columns = [column],
            }
            : dataOptions with
            {
                Variable = column,
                KeepsMasked = true,
                Columns = [],
                IsInput = true,
            };
        Series series = data.Reopen(picked with { InputColumns = [], Warn = (_, _) => { } });
        return series.Gridded is { } variable ? FromVariable(variable) : new InTime(series, Steps.Add(series));
    }

    private Computed Bind(string name, Side rows, Side across, bool isReadings)
    {
        switch (inputs[name])
        {
            case ColumnValues values:
                return Computed.Constant(
                    values.For(Match(rows, values.Grid, values.Names, values.Values.Length, values.Path), j =>
                        isReadings && data?.Steps().All(step => double.IsNaN(step.Values[j])) == true
                    )
                );
            case GraphFile graph:
                return Computed.Constant(graph.Laplacian(rows, mayLackNodes: dataOptions.Columns.Length > 0));
            case MatrixFile { Matrix: var matrix } file:
                Side columns = matrix.ColumnCount == across.Count ? across : rows;
                bool fits = matrix.RowCount == rows.Count && matrix.ColumnCount == columns.Count;
                return Computed.Constant(
                    fits ? ModelMatrices.InOrder(file, rows, columns, section.Place(name)) : matrix
                );
            case InTime { IsList: false, Start: var start }:
                slots[(name, rows)] = [start];
                return new Computed(QuantityKind.Number, true, scope => new Quantity(scope.Inputs[start]));
            default:
                (Series series, int first) = (InTime)inputs[name];
                int[] places = slots[(name, rows)] = Array.ConvertAll(
                    Match(rows, series.Gridded, series.Columns, series.Width, series.Name),
                    k => first + k
                );
                return new Computed(QuantityKind.List, true, scope => new Quantity(
                    Array.ConvertAll(places, k => scope.Inputs[k])
                ));
        }
    }

    /// <param name="Start">Where its values start among a step's inputs.</param>
    private sealed record InTime(Series Series, int Start)
    {
        public bool IsList => Series.Width > 1;
    }
}
