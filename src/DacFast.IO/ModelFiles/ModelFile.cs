using DacFast.Algebra;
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
    private readonly TomlSection state;
    private readonly TomlSection initial;
    private readonly TomlSection transition;
    private readonly TomlSection observation;
    private readonly ReadOptions options;
    private readonly Dictionary<string, MatrixFile> matrices = [];
    private readonly List<string> sources;
    private readonly string[]? columns;
    private readonly string[]? stateNames;
    private readonly SiteFile? sites;
    private readonly int d;
    private readonly int p;

    private ModelFile(string path, int? dimension, Series? data, ReadOptions given)
    {
        options = new ReadOptions()
        {
            Warn = given.Warn,
            Encoding = given.Encoding,
            Decimal = given.Decimal,
        };
        sources = [path];
        columns = data?.Columns;
        TomlSection root = TomlSection
            .Read(path, options with { Encoding = null })
            .Allow("version", "state", "initial", "transition", "observation");
        state = root.Section("state").Allow("dim", "names", "sites");
        initial = root.Section("initial").Allow("mean", "covariance", "precision");
        transition = root.Section("transition").Allow("matrix", "offset", "plugin", "covariance", "precision");
        observation = root.Section("observation")
            .Allow("family", "matrix", "offset", "covariance", "precision", "nu", "independent");

        (int Rows, int Columns)? design = Shape(observation, "matrix");
        bool direct = design is null || observation["matrix"] is TomlArray and [not TomlArray, ..];
        sites = (
            state.Text("sites")
            ?? new[] { transition, initial }.Select(SitesOfKernel).FirstOrDefault(name => name is not null)
        )
            is { } file
            ? ReadSites(file, direct ? columns : null)
            : null;
        stateNames = state.Words("names")
            ?? sites?.Names
            ?? (
                direct ? columns
                : observation["matrix"] is string table ? matrices[table].ColumnNames
                : null
            );
        d = state.Whole("dim")
            ?? state.Words("names")?.Length
            ?? sites?.Names.Length
            ?? design?.Columns
            ?? data?.Width
            ?? dimension
            ?? new[]
            {
                Shape(transition, "matrix"),
                Shape(transition, "covariance"),
                Shape(transition, "precision"),
                Shape(initial, "covariance"),
                Shape(initial, "precision"),
                Shape(initial, "mean"),
            }
                .FirstOrDefault(shape => shape is not null)
                ?.Rows
            ?? throw state.Bad("dim", "is needed, since no matrix and no data show the dimension");
        if (d < 1)
            throw state.Bad("dim", "must be at least 1");
        if (dimension is { } asked && asked != d)
            throw new InputException($"{path} has dimension {d}, but --dim is {asked}");
        if (state["names"] is not null && stateNames!.Length != d)
            throw state.Bad("names", $"lists {stateNames.Length} names, and the dimension is {d}");
        if (sites is not null && state["names"] is not null)
            sites = sites.For(stateNames!);
        if (sites is not null && sites.Names.Length != d)
            throw new InputException(
                $"{sites.Path} has {sites.Names.Length} sites for the state, but {path} has dimension {d}"
            );
        p = design?.Rows ?? d;
        if (data is not null && data.Width != p)
            throw new InputException(
                $"{data.Name} has {data.Width} columns of readings, but {path} has {p} ({(direct ? "state.dim" : "the rows of observation.matrix")})"
            );
    }

    public static Problem Read(string path, int? dimension, Series? data, ReadOptions options)
    {
        var file = new ModelFile(path, dimension, data, options);
        StateSpaceModel model = new(
            file.Vector(file.initial, "mean", file.d, file.stateNames),
            file.Noise(file.initial),
            file.ReadDynamics(),
            file.Noise(file.transition),
            file.ReadObservation()
        )
        {
            Sites = file.sites?.Sites,
        };
        string hash = $"{Files.Hash(string.Concat(file.sources.Select(Files.HashOfFile))):x16}";
        return new Problem(
            Path.GetFileName(path),
            $"{file.d}",
            model,
            hash,
            file.stateNames?.Length == file.d ? file.stateNames : null
        )
        {
            Map = file.sites?.Axes,
            IsGeographic = file.sites?.IsGeographic ?? false,
        };
    }

    private static string? SitesOfKernel(TomlSection section) =>
        section["covariance"] is TomlTable ? section.Section("covariance").Text("sites") : null;

    /// <summary>Where a file's labels are the expected names in any order, the place in the file of each name.</summary>
    private static int[]? Order(string[]? labels, string[]? names) =>
        labels is not null
        && names is not null
        && labels.Length == names.Length
        && labels.Distinct().Count() == labels.Length
        && labels.ToHashSet().SetEquals(names)
            ? Array.ConvertAll(
                names,
                labels.Index().ToDictionary(pair => pair.Item, pair => pair.Index).GetValueOrDefault
            )
            : null;

    private string Source(string given)
    {
        sources.Add(state.PathOf(given));
        return sources[^1];
    }

    private SiteFile ReadSites(string given, string[]? names)
    {
        SiteFile all = SiteFile.Read(Source(given), options);
        return names is null ? all : all.For(names);
    }

    private MatrixFile Load(TomlSection section, string key, string given)
    {
        if (given.Length == 0 || Cells.IsNumber(given))
            throw section.Bad(
                key,
                $"is the text {InputException.Quote(given)}; give a number without quotes, a list, or the path of a file"
            );
        try
        {
            return matrices.TryGetValue(given, out MatrixFile? known)
                ? known
                : matrices[given] = MatrixFile.Read(Source(given), options);
        }
        catch (InputException error)
        {
            throw new InputException($"{section.Place(key)}: {error.Message}");
        }
    }

    private (int Rows, int Columns)? Shape(TomlSection section, string key) =>
        section[key] switch
        {
            TomlArray list => (list.Count, list is [TomlArray row, ..] ? row.Count : list.Count),
            string given when Load(section, key, given).Matrix is var matrix => (matrix.RowCount, matrix.ColumnCount),
            _ => null,
        };

    /// <summary>A number times the identity, a diagonal, a list of rows or a file. A labelled file is put in the order of the names.</summary>
    private Matrix? MatrixOf(
        TomlSection section,
        string key,
        (int Count, string[]? Names) rows,
        (int Count, string[]? Names) across
    )
    {
        Matrix? matrix = section[key] switch
        {
            null => null,
            string given => Load(section, key, given).Matrix,
            TomlArray and [TomlArray first, ..] and var list => list.All(row =>
                row is TomlArray same && same.Count == first.Count
            )
                ? Matrix.Dense(list.Count, first.Count, (i, j) => section.Number(key, ((TomlArray)list[i]!)[j]))
                : throw section.Bad(key, "has rows of different lengths"),
            TomlArray list => Matrix.Diagonal([.. list.Select(value => section.Number(key, value))]),
            var number => Matrix.Scalar(rows.Count, section.Number(key, number)),
        };
        if (matrix is null)
            return null;
        if (matrix.RowCount != rows.Count || matrix.ColumnCount != across.Count)
            throw section.Bad(
                key,
                $"is {matrix.RowCount} x {matrix.ColumnCount}, and must be {rows.Count} x {across.Count}"
            );
        if (section[key] is not string path)
            return matrix;
        int[]? columnOrder = Order(matrices[path].ColumnNames, across.Names);
        int[]? rowOrder = Order(matrices[path].RowNames, rows.Names) ?? (rows == across ? columnOrder : null);
        return rowOrder is null && columnOrder is null
            ? matrix
            : matrix.Select(
                rowOrder ?? Indices.Range(0, rows.Count),
                columnOrder ?? (rows == across ? rowOrder! : Indices.Range(0, across.Count))
            );
    }

    private double[] Vector(TomlSection section, string key, int length, string[]? names)
    {
        double[] values = section[key] switch
        {
            null => new double[length],
            string given
                when Load(section, key, given) is { Matrix: { RowCount: 1 } or { ColumnCount: 1 } } file
                    && file.Matrix.ToArray() is var all => (
                Order(file.RowNames, names) ?? Order(file.ColumnNames, names)
            )
                ?.Select(k => all[k])
                .ToArray()
                ?? all,
            string => throw section.Bad(key, "must be a file of one row or one column"),
            TomlArray list => [.. list.Select(value => section.Number(key, value))],
            var number => [.. Enumerable.Repeat(section.Number(key, number), length)],
        };
        return values.Length == length
            ? values
            : throw section.Bad(key, $"has {values.Length} numbers, and must have {length}");
    }

    private Noise Noise(TomlSection section, bool optional = false)
    {
        (int Count, string[]? Names) side = section == observation ? (p, columns) : (d, stateNames);
        if (section["covariance"] is not null && section["precision"] is not null)
            throw section.Bad("precision", "stands in place of covariance; give one of them");
        if (MatrixOf(section, "precision", side, side) is { } precision)
            return InputException.Guard(section.Place("precision"), () => Models.Noise.FromPrecision(precision));
        Matrix covariance = (
            section["covariance"] is TomlTable ? Kernel(section, side) : MatrixOf(section, "covariance", side, side)
        ) ?? (optional ? Matrix.Scalar(side.Count, 1) : throw section.Bad("covariance", "is missing"));
        return InputException.Guard(section.Place("covariance"), () => Models.Noise.FromCovariance(covariance));
    }

    private Matrix Kernel(TomlSection section, (int Count, string[]? Names) side)
    {
        SiteFile? where = SitesOfKernel(section) is { } own ? ReadSites(own, side.Names) : sites;
        return where?.Names.Length == side.Count
            ? CovarianceKernel.Build(section.Section("covariance"), where.Sites)
            : throw section.Bad(
                "covariance",
                $"is a kernel, and needs a file of {side.Count} sites: set state.sites, or sites in the kernel"
            );
    }

    private Dynamics ReadDynamics()
    {
        if (transition.Text("plugin") is not { } library)
        {
            return Dynamics.Linear(
                MatrixOf(transition, "matrix", (d, stateNames), (d, stateNames))
                    ?? throw transition.Bad("matrix", "is missing; 1 gives a random walk"),
                Vector(transition, "offset", d, stateNames)
            );
        }

        if (transition["matrix"] is not null || transition["offset"] is not null)
            throw transition.Bad("plugin", "stands in place of matrix and offset");
        var plugin = new Plugin(Source(library));
        return plugin.Dynamics(plugin.Dimension(d));
    }

    private Observation ReadObservation()
    {
        Matrix design = MatrixOf(observation, "matrix", (p, columns), (d, stateNames)) ?? Direct();
        double[] offset = Vector(observation, "offset", p, columns);
        string family = observation.Text("family") ?? "gaussian";
        foreach (
            string key in observation.Keys.Intersect(
                family switch
                {
                    "student-t" => [],
                    "poisson" => ["nu", "independent", "covariance", "precision"],
                    "gaussian" or "volatility" => ["nu", "independent"],
                    _ => [],
                }
            )
        )
        {
            throw observation.Bad(key, $"does not apply to the {family} family");
        }

        return InputException.Guard(observation.Place("family"), () => family switch
            {
                "gaussian" => Observation.Gaussian(Noise(observation), design, offset),
                "student-t" => Observation.StudentT(
                    observation.Number("nu")
                        ?? throw observation.Bad("nu", "is missing: the student-t family needs its degrees of freedom"),
                    Noise(observation),
                    observation.Flag("independent") ?? false,
                    design,
                    offset
                ),
                "poisson" => Observation.Poisson(design, offset),
                "volatility" => Observation.Volatility(Noise(observation, optional: true), design, offset),
                _ => throw InputException.Unknown(
                    "family",
                    family,
                    ["gaussian", "student-t", "poisson", "volatility"],
                    observation.Place("family")
                ),
            });
    }

    /// <summary>Each column sees the component of its name, or else of its place.</summary>
    private Matrix Direct() =>
        Order(stateNames, columns) is { } order
            ? Matrix.FromEntries(d, d, order.Select((i, j) => (j, i, 1.0)))
            : Matrix.Scalar(d, 1);
}
