using DacFast.Filters;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;
using DacFast.IO.Text;

namespace DacFast.Harness.Studies;

/// <summary>A model, a size and a number of steps. All of its cells see the same data.</summary>
internal sealed record Case(Problem Problem, int Steps)
{
    public string Key => $"{Problem.Name}|{Problem.Identity}|{Problem.Shape}";
}

/// <summary>One point of a study's grid.</summary>
/// <param name="Tunings">The options given that concern this filter, as name=value words.</param>
/// <param name="Threads">Null to use what the machine offers.</param>
internal sealed record Cell(Case Case, string Filter, FilterOptions Options, string Tunings, int? Threads)
{
    /// <summary>What the numbers depend on, which leaves out the threads.</summary>
    public string Design => $"{Case.Key}|{Filter}|{Options.Particles}|{Tunings}";

    public string Id => $"{Files.Hash($"{Design}|{Threads}|{Case.Steps}"):x16}";

    public override string ToString() =>
        $"{Case.Problem.Name} d={Case.Problem.Shape} {Filter} N={Options.Particles} {Tunings}".TrimEnd();
}

/// <summary>A grid of cells with repeats, from flags, a study file or both. Flags win.</summary>
internal sealed class Study : IDisposable
{
    private static readonly string[] GridKeys =
    [
        "model",
        "dim",
        "set",
        "steps",
        "filter",
        "particles",
        "threads",
        .. Tuning.All.Select(tuning => tuning.Name),
    ];
    private static readonly string[] StudyKeys = ["repeats", "seed", "burn-in", "time-limit", "data"];

    /// <param name="flags">Values by flag name, without the dashes.</param>
    public Study(Dictionary<string, string[]> flags, string? file, ReadOptions reading)
    {
        TomlSection? root = file is null
            ? null
            : TomlSection
                .Read(file, reading with { Encoding = null })
                .Allow([.. GridKeys, .. StudyKeys, "version", "title", "grid"]);
        string? One(string key) =>
            (flags.GetValueOrDefault(key) ?? root?.Words(key)) switch
            {
                null => null,
                [var only] => only,
                _ => throw new InputException($"{key} takes one value"),
            };

        Title = root?.Text("title");
        Repeats = Parse.Count("repeats", One("repeats") ?? "5");
        Seed = Parse.Seed(One("seed") ?? "1");
        BurnIn = Parse.Count("burn-in", One("burn-in") ?? "0", 0);
        TimeLimit = One("time-limit") is { } limit ? Parse.Positive("time-limit", limit) : double.PositiveInfinity;
        Data = One("data") is { } data
            ? Series.Open(flags.ContainsKey("data") ? data : root!.PathOf(data), reading)
            : null;
        TomlSection?[] grids = root?.Sections("grid").Select(grid => grid.Allow(GridKeys)).ToArray()
            is { Length: > 0 } listed
            ? listed
            : new TomlSection?[1];
        var problems = new Dictionary<string, Problem>();
        Cells =
        [
            .. grids
                .SelectMany(grid =>
                    Expand(
                        key =>
                            flags.GetValueOrDefault(key) ?? FromFile(grid?.Words(key) ?? root?.Words(key), key, root),
                        problems,
                        reading
                    )
                )
                .DistinctBy(cell => cell.Id),
        ];
        Sources =
        [
            .. new[] { file, Data?.Source }.OfType<string>(),
            .. problems.Values.SelectMany(problem => problem.Sources),
        ];
    }

    public string? Title { get; }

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

    public void Dispose() => Data?.Dispose();

    private static string[]? FromFile(string[]? values, string key, TomlSection? root) =>
        key == "model"
            ? values
                ?.Select(model =>
                    ModelCatalogue.Names.Contains(model) || !model.Contains('.', StringComparison.Ordinal)
                        ? model
                        : root!.PathOf(model)
                )
                .ToArray()
            : values;

    private IEnumerable<Cell> Expand(
        Func<string, string[]?> values,
        Dictionary<string, Problem> problems,
        ReadOptions reading
    )
    {
        string[] models = values("model")
            ?? (Data is null ? ["chain"] : throw new InputException("comparing on data needs --model"));
        string[] filters =
        [
            .. (values("filter") ?? ["dac-local", "dac-adaptive", "guided", "bootstrap"]).Select(Tuning.KnownFilter),
        ];
        string[] set = values("set") ?? [];
        int[] particles =
        [
            .. (values("particles") ?? ["100", "1000"]).Select(text => Parse.Count("particles", text, 2)),
        ];
        int?[] threads = values("threads")?.Select(text => (int?)Parse.Count("threads", text)).ToArray() ?? [null];
        int steps = values("steps") is { } given
            ? Parse.Count("steps", string.Join(',', given))
            : Data?.StepCount ?? 10;
        if (steps > Data?.StepCount)
            throw new InputException($"steps is {steps}, but {Data.Name} has only {Data.StepCount}");
        if (BurnIn >= steps)
            throw new InputException($"burn-in must be below the {steps} steps");

        Problem Load(string model, string? shape)
        {
            // Among several models, a parameter goes to those that have it.
            static bool Has(string model, string assignment) =>
                ModelCatalogue.Parameters(model).Contains(assignment.Split('=')[0].Trim());
            string[] own =
            [
                .. set.Where(assignment => Has(model, assignment) || !models.Any(other => Has(other, assignment))),
            ];
            string key = $"{model}|{shape}|{string.Join(' ', own)}";
            return problems.TryGetValue(key, out Problem? known)
                ? known
                : problems[key] = ModelCatalogue.Load(model, shape, own, Data, reading);
        }

        return from model in models
            from shape in values("dim") ?? (model == "chain" && Data is null ? ["32", "256"] : new string?[1])
            let problem = Load(model, shape)
            from filter in filters
            from count in particles
            from variant in Variants(filter, count, values)
            from thread in threads
            select new Cell(new Case(problem, steps), filter, variant.Options, variant.Words, thread);
    }

    private static IEnumerable<(FilterOptions Options, string Words)> Variants(
        string filter,
        int particles,
        Func<string, string[]?> values
    )
    {
        List<(FilterOptions Options, string Words)> variants = [(new FilterOptions() { Particles = particles }, "")];
        foreach (Tuning tuning in Tuning.All.Where(tuning => values(tuning.Name) is not null))
        {
            // Every value is checked, even one that no filter of the study uses.
            variants =
            [
                .. from variant in variants
                from value in values(tuning.Name)!
                let tuned = tuning.Apply(variant.Options, value)
                select tuning.Concerns(filter)
                    ? (tuned, $"{variant.Words} {tuning.Name}={tuning.Show(tuned)}".Trim())
                    : variant,
            ];
        }

        return variants.Select(variant => InputException.Guard("", () => (variant.Options.Validated(), variant.Words)));
    }
}
