namespace DacFast.Harness.Results;

/// <summary>How well a run's one-step forecasts fitted its readings, as <c>summary.json</c> holds it.</summary>
internal sealed record CalibrationSummary
{
    /// <summary>The share of the checked readings inside their central 95% interval.</summary>
    public required double Coverage { get; init; }

    /// <summary>The share inside their central 50% interval.</summary>
    public required double HalfCoverage { get; init; }

    /// <summary>The mean product of a column's normal scores at consecutive steps.</summary>
    public double? Persistence { get; init; }

    public required long Checked { get; init; }

    /// <summary>The share of readings in each twentieth of their forecast laws.</summary>
    public required double[] Histogram { get; init; }

    /// <summary>The coverage in equal stretches of the run. It is null where nothing was read.</summary>
    public required double?[] CoverageInTime { get; init; }

    public required WorstReading[] WorstReadings { get; init; }

    /// <summary>The columns that fit their forecasts far worse than chance allows.</summary>
    public required WorstColumn[] WorstColumns { get; init; }
}

/// <param name="Deviations">The standard normal score that has the same chance of being passed.</param>
internal sealed record WorstReading(string Time, string Column, double Value, double Deviations);

internal sealed record WorstColumn(string Column, double Coverage);
