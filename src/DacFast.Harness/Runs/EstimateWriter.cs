using DacFast.Filters;
using DacFast.Inference;
using DacFast.IO.Disk;
using DacFast.IO.Text;
using DacFast.Metrics;

namespace DacFast.Harness.Runs;

/// <summary>
/// Turns a filter's state into rows of the result tables. Every rank takes part, and only rank 0 has tables.
/// </summary>
internal sealed class EstimateWriter(FilterJob job, Filter filter)
{
    private readonly double[][] quantiles = [.. job.Quantiles.Select(_ => new double[filter.Mean.Length])];
    private Marginals? marginals;
    private ReadingLaws? laws;

    /// <summary>For the report of a forecast: some readings' quantiles at each step ahead.</summary>
    public Fan Fan { get; } = new(job.Data.Width);

    /// <summary>Writes the readings' law at a step past the data.</summary>
    public void WriteReadings(IStepTables? tables, string label)
    {
        laws ??= new ReadingLaws(filter, job.Quantiles);
        laws.Take();
        Fan.Take(laws);
        foreach ((string file, double[] row) in job.LawTables.Zip([laws.Means, laws.Variances, .. laws.Quantiles]))
            tables?.Write(ResultFolder.ReadingsPrefix + file, label, row);
    }

    public void WriteSmoothed(IStepTables tables, string label, SmoothedStep step)
    {
        foreach ((string file, double[] row) in job.LawTables.Zip(step.Parts))
            tables.Write(file, label, row);
        for (int k = 0; k < step.Draws.Length; k++)
            tables.Write(ResultFolder.DrawsFile, label, [k + 1, .. step.Draws[k]]);
    }

    public void WriteStep(IStepTables? tables, string label)
    {
        tables?.Write(ResultFolder.MeanFile, label, filter.Mean);
        tables?.Write(ResultFolder.VarianceFile, label, filter.Variance);
        if (quantiles.Length == 0)
            return;

        marginals ??= new Marginals(filter);
        for (int i = 0; i < filter.Mean.Length; i++)
        {
            Marginals marginal = marginals.Of(i);
            for (int k = 0; k < quantiles.Length; k++)
                quantiles[k][i] = marginal.Quantile(job.Quantiles[k]);
        }

        for (int k = 0; k < quantiles.Length; k++)
            tables?.Write(ResultFolder.QuantileFile(job.Quantiles[k]), label, quantiles[k]);
    }

    /// <summary>A row a particle, after its weight where the weights are unequal.</summary>
    /// <param name="path">Null on the ranks that only hand their particles over.</param>
    public void WriteParticles(string? path)
    {
        double[][] columns = new double[filter.Mean.Length][];
        for (int i = 0; i < columns.Length; i++)
        {
            columns[i] = i == 0 || path is not null ? new double[filter.ParticleCount] : columns[0];
            filter.CopyParticles(i, columns[i]);
        }

        if (path is null)
            return;
        bool weighted = !filter.Weights.IsEmpty;
        double[][] all = weighted ? [filter.Weights.ToArray(), .. columns] : columns;
        Files.WriteAtomically(path, stream =>
        {
            Csv.WriteHeader(stream, weighted ? ["weight", .. job.Problem.Names] : job.Problem.Names);
            for (int n = 0; n < filter.ParticleCount; n++)
                Csv.WriteRow(stream, null, Array.ConvertAll(all, column => column[n]));
        });
    }
}
