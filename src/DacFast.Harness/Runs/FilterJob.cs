using DacFast.Filters;
using DacFast.Harness.Settings;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;

namespace DacFast.Harness.Runs;

/// <summary>What <c>dacfast filter</c> was asked to do.</summary>
internal sealed record FilterJob(Series Data, Problem Problem, string Filter, FilterOptions Options, string Folder)
{
    /// <summary>Why <c>auto</c> picked the filter, if it was asked to.</summary>
    public string? FilterReason { get; init; }

    public double[] Quantiles { get; init; } = [];

    public bool SaveParticles { get; init; }

    public TimeSpan CheckpointEvery { get; init; } = TimeSpan.FromMinutes(5);

    public bool Restart { get; init; }

    /// <summary>The steps of the data, with the model's inputs.</summary>
    public IEnumerable<Step> Steps() => Problem.Inputs.Beside(Data);

    /// <summary>The tables that gain a row at each step.</summary>
    public string[] StepTables =>
        [ResultFolder.MeanFile, ResultFolder.VarianceFile, .. Quantiles.Select(ResultFolder.QuantileFile)];

    /// <summary>Everything that the results depend on, given the options with their defaults filled in.</summary>
    public Dictionary<string, string> Settings(FilterOptions inForce) =>
        new(TuningFlag.Describe(Filter, inForce))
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
}
