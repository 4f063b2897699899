using DacFast.Filters;
using DacFast.Harness.Settings;
using DacFast.Inference;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;
using DacFast.IO.Text;

namespace DacFast.Harness.Runs;

/// <summary>The commands that run one filter over data.</summary>
internal enum RunKind
{
    Filter,
    Smooth,
    Forecast,
    Fit,
}

/// <summary>What such a command was asked to do.</summary>
/// <param name="Data">For a forecast it includes the steps ahead.</param>
internal sealed record FilterJob(Series Data, Problem Problem, string Filter, FilterOptions Options, string Folder)
{
    /// <summary>Why <c>auto</c> picked the filter, if it was asked to.</summary>
    public string? FilterReason { get; init; }

    public RunKind Kind { get; init; }

    public ResultFormat Format { get; init; }

    /// <summary>The steps past the data that a forecast covers.</summary>
    public int Ahead { get; init; }

    /// <summary>The whole paths that smoothing draws.</summary>
    public int Draws { get; init; }

    /// <summary>The parameters that a fit estimates, if the user named them.</summary>
    public string[]? Free { get; init; }

    public bool Smooths => Kind is RunKind.Smooth or RunKind.Fit;

    public string[] ReadingNames => Data.Columns ?? Labels.Numbered("y", Data.Width);

    public double[] Quantiles { get; init; } = [];

    public bool SaveParticles { get; init; }

    public TimeSpan CheckpointEvery { get; init; } = TimeSpan.FromMinutes(5);

    public bool Restart { get; init; }

    /// <summary>The steps of the data, with the model's inputs.</summary>
    public IEnumerable<Step> Steps() => Problem.Inputs.Beside(Data);

    /// <summary>The tables of a law's moments and quantiles.</summary>
    public string[] LawTables =>
        [ResultFolder.MeanFile, ResultFolder.VarianceFile, .. Quantiles.Select(ResultFolder.QuantileFile)];

    /// <summary>The tables that grow step by step, each with its header.</summary>
    public Dictionary<string, string[]> StepTables()
    {
        Dictionary<string, string[]> tables = LawTables.ToDictionary(
            file => file,
            _ => (string[])[Data.TimeName, .. Problem.Names]
        );
        foreach (string file in Ahead > 0 ? LawTables : [])
            tables[ResultFolder.ReadingsPrefix + file] = [Data.TimeName, .. ReadingNames];
        if (Draws > 0)
            tables[ResultFolder.DrawsFile] = [Data.TimeName, "draw", .. Problem.Names];
        return tables;
    }

    public Dictionary<string, TableFormat> Formats() =>
        StepTables().ToDictionary(table => table.Key, table => new TableFormat(this, table.Key, table.Value));

    /// <summary>Every file that the run writes beside its report and its summary.</summary>
    public string[] Outputs() =>
        [
            .. Formats().Values.Select(format => format.FileName),
            .. SaveParticles ? [ResultFolder.ParticlesFile] : Array.Empty<string>(),
            .. Kind == RunKind.Fit ? [ResultFolder.ModelFile] : Array.Empty<string>(),
        ];

    /// <summary>
    /// Where a long history goes: a file without a name, so that nothing is left however the run ends.
    /// </summary>
    public Spill Spill() =>
        new(() =>
        {
            Files.CreateFolder(Folder);
            string path = Path.Combine(Folder, $".history-{Guid.NewGuid():N}");
            var file = new FileStream(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Delete, 1 << 16);
            File.Delete(path);
            return file;
        });

    /// <summary>Everything that the results depend on, given the options with their defaults filled in.</summary>
    public Dictionary<string, string> Settings(FilterOptions inForce) =>
        new(
            TuningFlag
                .Describe(Filter, inForce)
                .Concat(CommandSettings())
                .Concat(
                    Format == ResultFormat.Csv ? [] : [KeyValuePair.Create("format", $"{Format}".ToLowerInvariant())]
                )
        )
        {
            ["filter"] = Filter,
            ["particles"] = $"{Options.Particles}",
            ["seed"] = $"{Options.Seed}",
            ["model"] = Problem.Name,
            ["parameters"] = Problem.Identity,
            ["dim"] = Problem.Shape,
            ["dataHash"] = Data.Hash,
            ["steps"] = $"{Data.StepCount}",
            ["quantiles"] = string.Join(',', Quantiles),
        };

    /// <summary>Those of <c>filter</c> have none of these, as in the checkpoints of every release.</summary>
    private Dictionary<string, string> CommandSettings() =>
        Kind switch
        {
            RunKind.Smooth => new() { ["draws"] = $"{Draws}" },
            RunKind.Forecast => new() { ["ahead"] = $"{Ahead}" },
            RunKind.Fit => new() { ["free"] = string.Join(',', Free ?? ["all"]) },
            _ => [],
        };
}
