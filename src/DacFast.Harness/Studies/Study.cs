using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;
using DacFast.Models;

namespace DacFast.Harness.Studies;

/// <summary>A grid of cells with repeats, from flags, a study file or both.</summary>
internal sealed class Study : IDisposable
{
    private readonly ReadOptions reading;

    /// <summary>By model, shape and parameters, so that grids which share a problem load it once.</summary>
    private readonly Dictionary<string, Problem> problems = [];

    /// <param name="flags">Values by flag name, without the dashes.</param>
    public Study(Dictionary<string, string[]> flags, string? file, ReadOptions reading)
    {
        this.reading = reading;
        StudyKeys keys = StudyKeys.Read(flags, file, reading);
        Title = keys.Root?.Text("title");
        Repeats = Parse.Count("repeats", keys.One("repeats") ?? "5");
        Seed = Parse.Seed(keys.One("seed") ?? "1");
        BurnIn = Parse.Count("burn-in", keys.One("burn-in") ?? "0", 0);
        TimeLimit = keys.One("time-limit") is { } limit ? Parse.Positive("time-limit", limit) : double.PositiveInfinity;
        Data = keys.One("data") is { } data
            ? ModelCatalogue.OpenData(data, keys.Grids.SelectMany(grid => grid["model"] ?? []), reading)
            : null;
        NamesFilters = keys.Grids.Any(grid => grid["filter"] is not null);
        Cells = [.. keys.Grids.SelectMany(Expand).DistinctBy(cell => cell.Id)];
        Sources =
        [
            .. new[] { file, Data?.Source }.OfType<string>(),
            .. problems.Values.SelectMany(problem => problem.Sources),
        ];
    }

    public static string[] DefaultFilters { get; } = ["dac-local", "ep", "letkf", "dac-adaptive", "guided"];

    /// <summary>One model that soon forgets its past, and one that remembers it.</summary>
    public static string[] DefaultModels { get; } = ["chain", "heat"];

    public string? Title { get; }

    /// <summary>False if the filters are the default ones, among which some are there to show how they fail.</summary>
    public bool NamesFilters { get; }

    public int Repeats { get; }

    public ulong Seed { get; }

    /// <summary>The first steps, which the scores leave out.</summary>
    public int BurnIn { get; }

    /// <summary>Seconds of filtering that one run may take.</summary>
    public double TimeLimit { get; }

    public Series? Data { get; }

    public Cell[] Cells { get; }

    /// <summary>Every file that the study reads.</summary>
    public string[] Sources { get; }

    /// <summary>Seeds stay below 2^53, which every JSON reader holds exactly.</summary>
    public ulong SeedOf(string purpose) => Files.Hash($"{Seed}|{purpose}") >> 11;

    public FilterOptions OptionsOf(Cell cell, int repeat, int defaultThreads) =>
        cell.Options with
        {
            Seed = SeedOf($"{cell.Design}|{repeat}"),
            Threads = cell.Threads ?? defaultThreads,
        };

    /// <summary>What must be the same for two commands to share a folder.</summary>
    public StudyManifest Manifest()
    {
        IEnumerable<string> models = Cells.Select(cell =>
            $"{cell.Case.Problem.Name} {cell.Case.Problem.Identity}".TrimEnd()
        );
        IEnumerable<string> cells = Cells.Select(cell =>
            $"{cell} {cell.Case.Problem.Identity}".TrimEnd() + cell.ThreadsSuffix
        );
        var settings = new Dictionary<string, string>
        {
            ["seed"] = $"{Seed}",
            ["steps"] = string.Join(',', Cells.Select(cell => cell.Case.Steps).Distinct()),
            ["burn-in"] = $"{BurnIn}",
            ["model"] = string.Join(", ", models.Distinct().Order(StringComparer.Ordinal)),
            ["data"] = Data?.Hash ?? "simulated",
        };
        return new StudyManifest(Files.SchemaVersion, Title, settings, [.. cells.Order(StringComparer.Ordinal)]);
    }

    public void Dispose() => Data?.Dispose();

    /// <summary>Every combination of the tuning values that concern a filter, with its name=value words.</summary>
    private static IEnumerable<(FilterOptions Options, string Words)> Variants(
        string filter,
        int particles,
        StudyKeys keys
    )
    {
        List<(FilterOptions Options, string Words)> variants = [(new FilterOptions { Particles = particles }, "")];
        foreach (TuningFlag tuning in TuningFlag.All.Where(tuning => keys[tuning.Name] is not null))
        {
            // Every value is checked, even one that no filter of the study uses.
            variants =
            [
                .. from variant in variants
                from value in keys[tuning.Name]!
                let tuned = tuning.Apply(variant.Options, value)
                let words = $"{variant.Words} {tuning.Name}={tuning.Show(tuned)}".Trim()
                select tuning.Concerns(filter) ? (tuned, words) : variant,
            ];
        }

        return variants.Select(variant => InputException.Guard("", () => (variant.Options.Validated(), variant.Words)));
    }

    /// <summary>
    /// Every combination of the assignments. A number on its own is one more value of the name before it.
    /// </summary>
    private static IEnumerable<string[]> Sweep(string[] words)
    {
        List<List<string>> choices = [];
        foreach (string word in words.SelectMany(text => Parse.List("set", text)))
        {
            if (choices.Count > 0 && IO.Text.Cells.IsNumber(word))
                choices[^1].Add($"{choices[^1][0].Split('=')[0]}={word}");
            else
                choices.Add([word]);
        }

        return choices.Aggregate<List<string>, IEnumerable<string[]>>(
            [
                [],
            ],
            (sets, choice) => sets.SelectMany(_ => choice, (set, word) => (string[])[.. set, word])
        );
    }

    /// <summary>
    /// One count serves a rival without particles. By default, it is also all that a quadratic filter gets.
    /// </summary>
    private static int[] Counts(FilterDescriptor filter, Model model, int[] particles, bool isDefault)
    {
        bool ignoresThem = !filter.Samples(model) && !filter.IsReference;
        return ignoresThem || (isDefault && filter.CostExponent(model, new FilterOptions()) > 1)
            ? particles[..1]
            : particles;
    }

    private IEnumerable<Cell> Expand(StudyKeys keys)
    {
        string[] models = keys["model"]
            ?? (
                Data is null
                    ? (keys["dim"] is null && keys["set"] is null ? DefaultModels : DefaultModels[..1])
                    : throw new InputException("comparing on data needs --model")
            );
        string[] filters = [.. (keys["filter"] ?? DefaultFilters).Select(TuningFlag.KnownFilter)];
        int[] particles = [.. (keys["particles"] ?? ["100", "1000"]).Select(text => Parse.Count("particles", text, 2))];
        int?[] threads = keys["threads"]?.Select(text => (int?)Parse.Count("threads", text)).ToArray() ?? [null];
        int steps = Steps(keys);
        return from model in models
            from shape in keys["dim"] ?? DefaultShapes(model)
            from set in Sweep(keys["set"] ?? [])
            let problem = Load(model, shape, set, models)
            from asked in filters
            let filter = asked == Catalogue.Auto ? Choice.Auto(problem.Model, new FilterOptions()).Name : asked
            where keys["filter"] is not null || Catalogue.Find(filter).Accepts(problem.Model, new FilterOptions())
            from count in Counts(
                Catalogue.Find(filter),
                problem.Model,
                particles,
                keys["filter"] is null && keys["particles"] is null
            )
            from variant in Variants(filter, count, keys)
            from thread in threads
            select new Cell(new Case(problem, steps), filter, variant.Options, variant.Words, thread);
    }

    /// <summary>A null shape is the model's or the data's own.</summary>
    private string?[] DefaultShapes(string model) => model == "chain" && Data is null ? ["32", "256"] : [null];

    private int Steps(StudyKeys keys)
    {
        int steps = keys["steps"] is { } given ? Parse.Count("steps", string.Join(',', given)) : Data?.StepCount ?? 10;
        if (steps > Data?.StepCount)
            throw new InputException($"steps is {steps}, but {Data.Name} has only {Data.StepCount}");
        return BurnIn < steps ? steps : throw new InputException($"burn-in must be below the {steps} steps");
    }

    /// <summary>Among several models, an assignment goes to those that have its parameter.</summary>
    private Problem Load(string model, string? shape, string[] set, string[] allModels)
    {
        static bool Has(string model, string assignment) =>
            ModelCatalogue.ParameterNames(model).Contains(assignment.Split('=')[0].Trim());

        string[] own =
        [
            .. set.Where(assignment => Has(model, assignment) || !allModels.Any(other => Has(other, assignment))),
        ];
        string key = $"{model}|{shape}|{string.Join(' ', own)}";
        if (!problems.TryGetValue(key, out Problem? problem))
            problems[key] = problem = ModelCatalogue.Load(model, shape, own, Data, reading);
        return problem;
    }
}
