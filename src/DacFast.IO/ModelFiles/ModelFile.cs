using DacFast.Algebra;
using DacFast.Filters;
using DacFast.IO.Arrays;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.Text;
using DacFast.Models;
using Tomlyn.Model;

namespace DacFast.IO.ModelFiles;

/// <summary>Reads a TOML model file, and matches it to the data's columns.</summary>
internal sealed class ModelFile
{
    private const string StationaryWord = "stationary";

    private readonly string path;
    private readonly Series? data;
    private readonly ModelInputs inputs;
    private readonly TomlSection state;
    private readonly TomlSection initial;
    private readonly TomlSection transition;
    private readonly TomlSection observation;
    private readonly ReadOptions options;
    private readonly ModelMatrices values;
    private readonly SiteFile? sites;
    private readonly Side components;
    private readonly Side readings;

    private ModelFile(string path, int? dimension, Series? data, ReadOptions given)
    {
        this.path = path;
        this.data = data;
        options = new ReadOptions
        {
            Warn = given.Warn,
            Encoding = given.Encoding,
            Decimal = given.Decimal,
            MayLackValues = false,
            Locate = given.Locate,
            Callback = given.Callback,
        };
        values = new ModelMatrices(path, data?.Columns, options);
        TomlSection root = Root(path, options);
        state = root.Section("state").Allow("dim", "names", "sites");
        initial = root.Section("initial").Allow("mean", "covariance", "precision");
        transition = root.Section("transition")
            .Allow("matrix", "offset", "next", "rate", "dt", "substeps", "plugin", "covariance", "precision");
        observation = root.Section("observation").Allow(["family", "matrix", "offset", .. ObservationKeys.FamilyKeys]);
        string[]? listed = state.Words("names");
        int[] counts =
        [
            .. new[] { data?.Width, state.Whole("dim"), listed?.Length, dimension }.OfType<int>().DefaultIfEmpty(0),
        ];
        inputs = new ModelInputs(root, values, data, given, [.. (data?.Columns ?? []).Union(listed ?? [])], counts);
        (int Rows, int Columns)? design = Shape(observation, "matrix");
        string[]? columns = data is null ? inputs.Labels : data.Columns;
        if ((state.Text("sites") ?? SitesOfKernel(transition) ?? SitesOfKernel(initial)) is { } file)
            sites = ReadSites(file, IsDirect ? data?.Columns : null);
        else if (IsDirect && data?.Gridded is { } grid)
            sites = SiteFile.Of(grid);
        string[]? names = listed ?? sites?.Names ?? (IsDirect ? columns : DesignFile()?.ColumnLabels);
        int d = state.Whole("dim")
            ?? listed?.Length
            ?? sites?.Names.Length
            ?? design?.Columns
            ?? data?.Width
            ?? dimension
            ?? DimensionOfMatrices();
        if (sites is not null && listed is not null)
            sites = sites.For(listed);

        values.Names = names ?? values.Names;
        inputs.Sites = sites;
        components = new Side(d, names, options.Warn);
        if (data is null)
            columns = IsDirect ? names : columns;
        int p = design?.Rows ?? d;
        readings = new Side(p, data is not null || columns?.Length == p ? columns : null, options.Warn);
        CheckSizes(dimension, data);
    }

    /// <summary>True where each reading sees one component of its own.</summary>
    private bool IsDirect => observation["matrix"] is not (TomlArray and [TomlArray, ..]) && DesignFile() is null;

    private bool StartsStationary =>
        initial["covariance"] is StationaryWord
        && initial["precision"] is null
        && !values.NamesFile(initial, StationaryWord);

    /// <param name="set">Values for some of the file's parameters.</param>
    public static Problem Read(
        string path,
        int? dimension,
        Series? data,
        ReadOptions options,
        SortedDictionary<string, double>? set = null
    ) => InputException.Guard("", () => new ModelFile(path, dimension, data, options).Build(set ?? []));

    public static TomlSection Root(string path, ReadOptions options) =>
        TomlSection
            .Read(path, options with { Encoding = null })
            .Allow("version", "builtin", "parameters", "inputs", "state", "initial", "transition", "observation");

    private static string? SitesOfKernel(TomlSection section) =>
        section["covariance"] is TomlTable ? section.Section("covariance").Text("sites") : null;

    private MatrixFile? DesignFile() => FileOf(observation, "matrix");

    /// <summary>The file that a key names, or the first matrix among the inputs of its formula.</summary>
    private MatrixFile? FileOf(TomlSection section, string key) =>
        section[key] is not string text ? null
        : values.NamesFile(section, text) ? values.Load(section, key, text)
        : inputs.MatrixIn(new Formula(text, section.Place(key)));

    private (int Rows, int Columns)? Shape(TomlSection section, string key) =>
        FileOf(section, key)?.Matrix is { } matrix ? (matrix.RowCount, matrix.ColumnCount) : values.Shape(section, key);

    private int DimensionOfMatrices()
    {
        (int Rows, int Columns)?[] shapes =
        [
            Shape(transition, "matrix"),
            Shape(transition, "next"),
            Shape(transition, "rate"),
            Shape(transition, "covariance"),
            Shape(transition, "precision"),
            Shape(initial, "covariance"),
            Shape(initial, "precision"),
            Shape(initial, "mean"),
        ];
        return shapes.FirstOrDefault(shape => shape is not null) is var (rows, columns)
            ? Math.Max(rows, columns)
            : inputs.Width ?? throw state.Bad("dim", "is needed, since no matrix and no data show the dimension");
    }

    private void CheckSizes(int? dimension, Series? data)
    {
        int d = components.Count;
        if (d < 1)
            throw state.Bad("dim", "must be at least 1");
        if (dimension is { } asked && asked != d)
            throw new InputException($"{path} has dimension {d}, but --dim is {asked}");
        if (state.Words("names") is { } listed && listed.Length != d)
            throw state.Bad("names", $"lists {listed.Length} names, and the dimension is {d}");
        if (sites is not null && sites.Names.Length != d)
            throw new InputException(
                $"{sites.Path} has {sites.Names.Length} sites for the state, but {path} has dimension {d}"
            );
        if (data is not null && data.Width != readings.Count)
            throw new InputException(
                $"{data.Name} has {data.Width} columns of readings, but {path} has {readings.Count} "
                    + $"({(IsDirect ? "state.dim" : "the rows of observation.matrix")})"
                    + (
                        IsDirect && observation["matrix"] is TomlArray
                            ? "; a plain list is a diagonal, so write one row as [[1, 0]]"
                            : ""
                    )
            );

        double kernelEntries = new[] { initial, transition, observation }
            .Where(section => section["covariance"] is TomlTable)
            .Select(section => (double)SideOf(section).Count)
            .Sum(count => count * Math.Min(count, CovarianceKernel.MostDenseSites / 5));
        InputException.Guard(path, () => ModelMemory.Require(d, kernelEntries));
    }

    private Problem Build(SortedDictionary<string, double> set)
    {
        Parameters parameters = set.Aggregate(new Parameters(inputs.Parameters), (known, pair) =>
            known.With(pair.Key, pair.Value)
        );
        Scope[] opening =
        [
            .. (data is null ? inputs.Steps.Alone() : inputs.Steps.Beside(data))
                .Take(2)
                .Select(
                    (step, k) =>
                        new Scope(parameters, k + 1, step.Inputs)
                        {
                            Observation = data is null ? null : [.. step.Values],
                        }
                ),
        ];
        StateSpaceModel model;
        try
        {
            ValueSource source = ReadSource(opening[0], opening[^1]);
            model = new StateSpaceModel(source.Evaluate(opening[0]), isPart: false)
            {
                Sites = sites?.Sites,
                Source = source,
            };
        }
        catch (BadValueException error) when (error.MissingInput is { } slot)
        {
            throw new InputException($"{error.Message}, but {inputs.Steps.Lack(data, error.Step - 1, slot)}");
        }
        string hash = $"{Files.Hash(string.Concat(values.Sources.Select(Files.HashOfFile))):x16}";
        string[]? names = components.Names?.Length == components.Count ? components.Names : null;
        return new Problem(
            Path.GetFileName(path),
            $"{components.Count}",
            model,
            $"{hash} {ModelCatalogue.Describe(set)}".TrimEnd(),
            names
        )
        {
            Origin = path,
            Inputs = inputs.Steps,
            ReadingNames = readings.Names,
            Sources = values.Sources,
            Map = sites?.Layers is null ? sites?.Axes : null,
            IsGeographic = sites?.IsGeographic ?? false,
        };
    }

    /// <summary>
    /// Nothing moves into the first step, so that takes the transition of the second, whose inputs must be there.
    /// </summary>
    private ValueSource ReadSource(Scope first, Scope second)
    {
        // Files are read in the order of their sections, which the identity in stored checkpoints and studies depends
        // on.
        Part<double[]> initialMean = Keys(initial).Vector("mean");
        Part<Noise>? initialNoise = StartsStationary ? null : ReadNoise(initial, null);
        var moves = new TransitionKeys(Keys(transition), values, options.Callback);
        Part<Dynamics> dynamics = moves.Read();
        Part<Noise> noise = ReadNoise(transition, moves.IsRandom ? 0 : null);
        Part<Tuple<double[], Noise>> start = Start(first, initialMean, initialNoise, dynamics, noise);

        values.Names = readings.Names ?? [];
        Part<Matrix> design = Keys(observation).Matrix("matrix", components) ?? Part.Constant(ByName());
        Part<Observation> seen = new ObservationKeys(Keys(observation), optional =>
            ReadNoise(observation, optional ? 1 : null)
        ).Read(design, first);
        ModelValues Evaluate(Scope scope)
        {
            Scope moving = scope.Step == 1 ? second with { Parameters = scope.Parameters } : scope;
            (double[] mean, Noise spread) = start.At(scope);
            return new ModelValues(mean, spread, dynamics.At(moving), noise.At(moving), seen.At(scope));
        }

        return new ValueSource(first.Parameters, Evaluate)
        {
            InputCount = inputs.Steps.Count,
            Varies = dynamics.Varies || noise.Varies || seen.Varies,
            VariesCouplings = moves.VariesCouplings || noise.Varies || design.Varies,
        };
    }

    /// <summary>The initial mean and noise. A mean that is given stands in place of the stationary one.</summary>
    private Part<Tuple<double[], Noise>> Start(
        Scope first,
        Part<double[]> mean,
        Part<Noise>? given,
        Part<Dynamics> dynamics,
        Part<Noise> noise
    )
    {
        return new Part<Tuple<double[], Noise>>(false, any =>
        {
            Scope scope = first with { Parameters = any.Parameters };
            if (given is not null)
                return Tuple.Create(mean.At(scope), given.At(scope));
            (double[] level, Noise spread) = Part.Blame(initial.Place("covariance"), () =>
                Stationary.Of(dynamics.At(scope), noise.At(scope))
            );
            return Tuple.Create(initial["mean"] is null ? level : mean.At(scope), spread);
        });
    }

    private ModelKeys Keys(TomlSection section) =>
        new(section, SideOf(section), section == observation, values, inputs);

    private Side SideOf(TomlSection section) => section == observation ? readings : components;

    private SiteFile ReadSites(string given, string[]? names)
    {
        SiteFile all = SiteFile.Read(values.Source(state, given), options, names ?? state.Words("names"));
        return names is null ? all : all.For(names);
    }

    /// <param name="fallback">The variance if the section gives none, or null if it must.</param>
    private Part<Noise> ReadNoise(TomlSection section, double? fallback)
    {
        Side side = SideOf(section);
        if (section["covariance"] is not null && section["precision"] is not null)
            throw section.Bad("precision", "stands in place of covariance; give one of them");
        if (Keys(section).Matrix("precision", side, neutral: 1) is { } precision)
            return precision.Then(matrix => Part.Blame(section.Place("precision"), () => Noise.FromPrecision(matrix)));
        if (section["covariance"] is TomlTable)
            return Kernel(section, side);
        Part<Matrix>? covariance = Keys(section).Matrix("covariance", side, neutral: 1);
        covariance ??= Part.Constant(
            Matrix.Scalar(side.Count, fallback ?? throw section.Bad("covariance", "is missing"))
        );
        return covariance.Then(matrix => Part.Blame(section.Place("covariance"), () => Noise.FromCovariance(matrix)));
    }

    private Part<Noise> Kernel(TomlSection section, Side side)
    {
        SiteFile? where = SitesOfKernel(section) is { } own ? ReadSites(own, side.Names) : sites;
        if (where?.Names.Length != side.Count)
            throw section.Bad(
                "covariance",
                $"is a kernel, and needs a file of {side.Count} sites: set state.sites, or sites in the kernel"
            );
        if (where.Layers is not null)
            options.Warn(
                DiagnosticCode.SitesAssumed,
                $"{where.Path} has several cells at each site, along {Wording.List(where.LayerNames)}; "
                    + "a kernel takes each level as a field of its own, independent of the others"
            );
        return CovarianceKernel.Read(
            Keys(section).Inner("covariance"),
            where,
            section.Place("covariance"),
            section == observation
        );
    }

    /// <summary>Each column sees the component of its name or, if the names have nothing in common, of its place.
    /// </summary>
    private Matrix ByName()
    {
        int d = components.Count;
        int[]? order = readings.Names is null
            ? null
            : new Side(d, readings.Names, (_, _) => { }).Find([components.Names], state.Place("names"));
        return order is null ? Matrix.Scalar(d, 1) : Matrix.FromEntries(d, d, order.Select((i, j) => (j, i, 1.0)));
    }
}
