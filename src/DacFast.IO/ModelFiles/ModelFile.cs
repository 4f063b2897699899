using DacFast.Algebra;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.Text;
using DacFast.Models;
using Tomlyn.Model;

namespace DacFast.IO.ModelFiles;

/// <summary>Reads a TOML model file, and matches it to the data's columns.</summary>
internal sealed class ModelFile : IFamilyKeys
{
    private static readonly string[] FamilyKeys =
    [
        .. FamilyDescriptor.All.SelectMany(family => family.Keys).Distinct(),
    ];
    private readonly string path;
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
        options = new ReadOptions
        {
            Warn = given.Warn,
            Encoding = given.Encoding,
            Decimal = given.Decimal,
            MayLackValues = false,
        };
        values = new ModelMatrices(path, data?.Columns, options);
        TomlSection root = TomlSection
            .Read(path, options with { Encoding = null })
            .Allow("version", "state", "initial", "transition", "observation");
        state = root.Section("state").Allow("dim", "names", "sites");
        initial = root.Section("initial").Allow("mean", "covariance", "precision");
        transition = root.Section("transition").Allow("matrix", "offset", "plugin", "covariance", "precision");
        observation = root.Section("observation").Allow(["family", "matrix", "offset", .. FamilyKeys]);

        (int Rows, int Columns)? design = values.Shape(observation, "matrix");
        if ((state.Text("sites") ?? SitesOfKernel(transition) ?? SitesOfKernel(initial)) is { } file)
            sites = ReadSites(file, IsDirect ? data?.Columns : null);
        string[]? listed = state.Words("names");
        string[]? names = listed ?? sites?.Names ?? (IsDirect ? data?.Columns : DesignColumnNames());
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
        components = new Side(d, names, options.Warn);
        readings = new Side(design?.Rows ?? d, data?.Columns, options.Warn);
        CheckSizes(dimension, data);
    }

    /// <summary>True where each reading sees one component of its own.</summary>
    private bool IsDirect => observation["matrix"] is not (string or TomlArray and [TomlArray, ..]);

    public static Problem Read(string path, int? dimension, Series? data, ReadOptions options) =>
        new ModelFile(path, dimension, data, options).Build();

    double IFamilyKeys.Number(string key, string meaning) =>
        observation.Number(key) ?? throw observation.Bad(key, $"is missing: {meaning}");

    bool IFamilyKeys.Flag(string key) => observation.Flag(key) ?? false;

    Noise IFamilyKeys.Noise(bool optional) => ReadNoise(observation, optional);

    private static string? SitesOfKernel(TomlSection section) =>
        section["covariance"] is TomlTable ? section.Section("covariance").Text("sites") : null;

    private string[]? DesignColumnNames() =>
        observation["matrix"] is string file ? values.Load(observation, "matrix", file).ColumnLabels : null;

    private int DimensionOfMatrices()
    {
        (int Rows, int Columns)?[] shapes =
        [
            values.Shape(transition, "matrix"),
            values.Shape(transition, "covariance"),
            values.Shape(transition, "precision"),
            values.Shape(initial, "covariance"),
            values.Shape(initial, "precision"),
            values.Shape(initial, "mean"),
        ];
        return shapes.FirstOrDefault(shape => shape is not null) is var (rows, columns)
            ? Math.Max(rows, columns)
            : throw state.Bad("dim", "is needed, since no matrix and no data show the dimension");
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
            );

        double kernelEntries = new[] { initial, transition, observation }
            .Where(section => section["covariance"] is TomlTable)
            .Sum(section => Math.Pow(SideOf(section).Count, 2));
        int kernelSites = Math.Max(d, readings.Count);
        if (kernelEntries == 0 || kernelSites <= CovarianceKernel.MostSites)
            InputException.Guard(path, () => ModelMemory.Require(d, kernelEntries));
    }

    private Problem Build()
    {
        double[] mean = values.Vector(initial, "mean", components);
        Noise initialNoise = ReadNoise(initial);
        Dynamics dynamics = ReadDynamics();
        Noise noise = ReadNoise(transition);
        var model = new StateSpaceModel(mean, initialNoise, dynamics, noise, ReadObservation())
        {
            Sites = sites?.Sites,
        };
        string hash = $"{Files.Hash(string.Concat(values.Sources.Select(Files.HashOfFile))):x16}";
        string[]? names = components.Names?.Length == components.Count ? components.Names : null;
        return new Problem(Path.GetFileName(path), $"{components.Count}", model, hash, names)
        {
            Sources = values.Sources,
            Map = sites?.Axes,
            IsGeographic = sites?.IsGeographic ?? false,
        };
    }

    private Side SideOf(TomlSection section) => section == observation ? readings : components;

    private SiteFile ReadSites(string given, string[]? names)
    {
        SiteFile all = SiteFile.Read(values.Source(state, given), options, names ?? state.Words("names"));
        return names is null ? all : all.For(names);
    }

    private Noise ReadNoise(TomlSection section, bool optional = false)
    {
        Side side = SideOf(section);
        if (section["covariance"] is not null && section["precision"] is not null)
            throw section.Bad("precision", "stands in place of covariance; give one of them");
        if (values.Matrix(section, "precision", side, side) is { } precision)
            return InputException.Guard(section.Place("precision"), () => Noise.FromPrecision(precision));

        Matrix? covariance =
            section["covariance"] is TomlTable
                ? Kernel(section, side)
                : values.Matrix(section, "covariance", side, side);
        covariance ??= optional ? Matrix.Scalar(side.Count, 1) : throw section.Bad("covariance", "is missing");
        return InputException.Guard(section.Place("covariance"), () => Noise.FromCovariance(covariance));
    }

    private Matrix Kernel(TomlSection section, Side side)
    {
        SiteFile? where = SitesOfKernel(section) is { } own ? ReadSites(own, side.Names) : sites;
        if (where?.Names.Length != side.Count)
            throw section.Bad(
                "covariance",
                $"is a kernel, and needs a file of {side.Count} sites: set state.sites, or sites in the kernel"
            );
        return InputException.Guard(section.Place("covariance"), () =>
            CovarianceKernel.Build(section.Section("covariance"), where.Sites)
        );
    }

    private Dynamics ReadDynamics()
    {
        if (transition.Text("plugin") is not { } library)
        {
            Matrix matrix = values.Matrix(transition, "matrix", components, components)
                ?? throw transition.Bad("matrix", "is missing; 1 gives a random walk");
            return Dynamics.Linear(matrix, values.Vector(transition, "offset", components));
        }

        if (transition["matrix"] is not null || transition["offset"] is not null)
            throw transition.Bad("plugin", "stands in place of matrix and offset");
        var plugin = new Plugin(values.Source(transition, library));
        return plugin.Dynamics(plugin.Dimension(components.Count));
    }

    private Observation ReadObservation()
    {
        values.Names = readings.Names ?? [];
        Matrix design = values.Matrix(observation, "matrix", readings, components)
            ?? Matrix.Scalar(components.Count, 1);
        if (observation["matrix"] is null)
            design = ByName();
        double[] offset = values.Vector(observation, "offset", readings);
        string name = observation.Text("family") ?? GaussianFamily.Descriptor.Name;
        FamilyDescriptor descriptor = FamilyDescriptor.All.FirstOrDefault(known => known.Name == name)
            ?? throw InputException.Unknown(
                "family",
                name,
                FamilyDescriptor.All.Select(known => known.Name),
                observation.Place("family")
            );
        if (observation.Keys.Intersect(FamilyKeys).Except(descriptor.Keys).FirstOrDefault() is { } key)
            throw observation.Bad(key, $"does not apply to the {name} family");

        return InputException.Guard(observation.Place("family"), () =>
        {
            (Family family, Noise noise) = descriptor.Read(this);
            return new Observation(family, noise, design, offset);
        });
    }

    /// <summary>
    /// Each column sees the component of its name or, if the names have nothing in common, of its place.
    /// </summary>
    private Matrix ByName()
    {
        int d = components.Count;
        int[]? order = readings.Names is null
            ? null
            : new Side(d, readings.Names, _ => { }).Find([components.Names], state.Place("names"));
        return order is null ? Matrix.Scalar(d, 1) : Matrix.FromEntries(d, d, order.Select((i, j) => (j, i, 1.0)));
    }
}
