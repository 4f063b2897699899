using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Harness.Cluster;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Arrays;
using DacFast.IO.ModelFiles;
using DacFast.Models;

namespace DacFast.Native;

/// <summary>
/// The settings and arrays that a caller has given a job. The model's text and arrays become files in a private folder,
/// so that they pass through the one loader of model files.
/// </summary>
internal sealed class JobInputs : IDisposable
{
    private const string FilePrefix = "file:";
    private const string AheadPrefix = "ahead:";

    private static readonly string[] Plain =
    [
        "model",
        "toml",
        "dim",
        "set",
        "filter",
        "particles",
        "seed",
        "threads",
        "quantiles",
        "ahead",
        "draws",
        "free",
        "steps",
        "columns",
        "no-gaps",
        "calendar",
        "times-ahead",
    ];

    private readonly Dictionary<string, string> texts = [];
    private readonly Dictionary<string, string> files = [];
    private readonly Dictionary<string, NamedArray> later = [];
    private DirectoryInfo? folder;

    public NamedArray? Data { get; private set; }

    public Func<int, Dynamics>? Callback { get; set; }

    /// <summary>The model as the command line would name it.</summary>
    public string Model =>
        texts.GetValueOrDefault("model") ?? throw new InputException("there is no model; set model or toml");

    public string? this[string key] => texts.GetValueOrDefault(key);

    public void Set(string key, string value)
    {
        if (key.StartsWith(FilePrefix, StringComparison.Ordinal))
        {
            files[key[FilePrefix.Length..]] = Write(key[FilePrefix.Length..], stream =>
                stream.Write(Encoding.UTF8.GetBytes(value))
            );
            return;
        }

        string[] known = [.. Plain, .. TuningFlag.All.Select(tuning => tuning.Name)];
        if (!known.Contains(key))
            throw InputException.Unknown("setting", key, known);
        if (key == "toml")
            texts["model"] = Write("model.toml", stream => stream.Write(Encoding.UTF8.GetBytes(value)));
        else if (key == "model")
            texts.Remove("toml");
        texts[key] = value;
    }

    public void Add(string name, NamedArray array)
    {
        if (name == "data")
            Data = array;
        else if (name.StartsWith(AheadPrefix, StringComparison.Ordinal))
            later[name[AheadPrefix.Length..]] = array;
        else
            files[name] = Write(name, array.Write);
    }

    public void AddSparse(string name, int rows, int columns, int[] places, int[] others, double[] values) =>
        files[name] = Write(name, stream =>
        {
            using var writer = new StreamWriter(stream);
            Matrix matrix = Matrix.FromEntries(rows, columns, places.Zip(others, values));
            writer.Write($"%%MatrixMarket matrix coordinate real general\n{rows} {columns} {matrix.EntryCount}\n");
            foreach ((int i, int j, double value) in matrix.Entries())
                writer.Write(string.Create(CultureInfo.InvariantCulture, $"{i + 1} {j + 1} {value}\n"));
        });

    public string[] List(string key) => this[key] is { Length: > 0 } text ? Parse.List(key, text) : [];

    public int Count(string key, int fallback, int least) =>
        this[key] is { } text ? Parse.Count(key, text, least) : fallback;

    /// <summary>In a model's text, a name is an array's or else a path from the working folder.</summary>
    public ReadOptions Reading(Warner warn) =>
        ModelCatalogue.ForModels(
            [Model],
            new ReadOptions
            {
                Warn = warn,
                Columns = this["columns"] is { } columns ? [columns] : [],
                FillGaps = !Parse.Flag("no-gaps", this["no-gaps"] ?? "no"),
                Calendar = this["calendar"] is { } calendar ? Parse.Choice<StepCalendar>("calendar", calendar) : null,
                Ahead = Count("ahead", 0, 1),
                LaterTimes = this["times-ahead"]?.Split('\n'),
                LaterInputs = later.ToDictionary(
                    input => input.Key,
                    input => new LaterInput(
                        [.. input.Value.Values.Chunk(Math.Max(1, input.Value.Columns))],
                        input.Value.ColumnLabels,
                        input.Value.RowLabels
                    )
                ),
                Locate = this["toml"] is null ? null : name => files.GetValueOrDefault(name, name),
                Callback = Callback,
            }
        );

    public FilterOptions Options()
    {
        var options = new FilterOptions
        {
            Particles = Count("particles", 1000, 2),
            Seed = Parse.Seed(this["seed"] ?? "1"),
            Threads = Count("threads", Launch.Current.DefaultThreads(false), 1),
        };
        return TuningFlag
            .All.Where(tuning => this[tuning.Name] is not null)
            .Aggregate(options, (known, tuning) => tuning.Apply(known, this[tuning.Name]!))
            .Validated();
    }

    /// <summary>A message without the private folder, which means nothing to the caller.</summary>
    public string Tidy(string message) =>
        folder is null
            ? message
            : message.Replace(folder.FullName + Path.DirectorySeparatorChar, "", StringComparison.Ordinal);

    public void Dispose() => folder?.Delete(recursive: true);

    private string Write(string name, Action<Stream> write)
    {
        if (name is "" or "." or ".." || name != Path.GetFileName(name))
            throw new InputException($"{InputException.Quote(name)} cannot name an array");
        folder ??= Directory.CreateTempSubdirectory("dacfast-");
        string path = Path.Combine(folder.FullName, name);
        using FileStream stream = File.Create(path);
        write(stream);
        return path;
    }
}
