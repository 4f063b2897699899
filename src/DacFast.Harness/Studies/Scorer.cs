using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.Metrics;

namespace DacFast.Harness.Studies;

/// <summary>Scores one run against a reference, step by step and outside its timing.</summary>
internal sealed class Scorer(Case of, Reference reference, Filter filter, int burnIn)
{
    /// <summary>CRPS and coverage sort every component, so they are taken at no more than this many steps.</summary>
    private const int SortedSteps = 50;

    private const int MostPoints = 200;
    private const double Tail = 0.025;
    private readonly double[] relative = new double[of.Steps];
    private readonly double[] squared = new double[of.Steps];
    private readonly double[] rootMean = new double[of.Steps];
    private readonly Marginals marginals = new(filter);
    private double crps;
    private double covered;
    private long sorted;

    /// <summary>Scores the step that the filter has just taken.</summary>
    public void Take()
    {
        int t = filter.Steps - 1;
        if (reference.Moments is { } moments)
            AgainstExact(t, moments[t].Mean, moments[t].Variance);
        if (reference.Truth?[t] is not { } truth)
            return;

        for (int i = 0; i < truth.Length; i++)
            rootMean[t] += Math.Pow(filter.Mean[i] - truth[i], 2) / truth.Length;
        rootMean[t] = Math.Sqrt(rootMean[t]);
        int stride = (of.Steps - burnIn + SortedSteps - 1) / SortedSteps;
        if (reference.Moments is null && t >= burnIn && (of.Steps - 1 - t) % stride == 0)
            ScoreLaws(truth);
    }

    public RunRecord Into(RunRecord record)
    {
        if (reference.Truth is not null)
            record = record with { Rmse = rootMean[burnIn..].Average(), ErrorByStep = Thin(rootMean) };
        if (sorted > 0)
            record = record with { Crps = crps / sorted, Coverage = covered / sorted };
        if (of.Problem.Shape.Split('x') is [var rows, var columns])
            record = record with
            {
                Probes = Probes(
                    int.Parse(rows, CultureInfo.InvariantCulture),
                    int.Parse(columns, CultureInfo.InvariantCulture)
                ),
            };
        if (reference.Last is not { } exact)
            return record;

        (double Wasserstein, double Kolmogorov)[] distances =
        [
            .. exact.Select((law, i) => marginals.Of(i).DistanceTo(law)),
        ];
        return record with
        {
            RelativeMse = relative[burnIn..].Average(),
            Mse = squared[burnIn..].Average(),
            Wasserstein = distances.Average(pair => pair.Wasserstein),
            Kolmogorov = distances.Average(pair => pair.Kolmogorov),
            ErrorByStep = Thin(relative),
            ExactLogLikelihood = reference.LogLikelihood,
        };
    }

    /// <summary>A plot needs no more than single precision, which keeps the lines short.</summary>
    private static double[] Thin(double[] series) =>
        [
            .. series
                .Chunk((series.Length + MostPoints - 1) / MostPoints)
                .Select(stretch =>
                    double.Parse(
                        stretch.Average().ToString("G4", CultureInfo.InvariantCulture),
                        CultureInfo.InvariantCulture
                    )
                ),
        ];

    private void AgainstExact(int t, double[] means, double[] variances)
    {
        for (int i = 0; i < means.Length; i++)
        {
            double miss = Math.Pow(filter.Mean[i] - means[i], 2) / means.Length;
            squared[t] += miss;
            relative[t] += miss / Math.Max(variances[i], 1e-300);
        }
    }

    private void ScoreLaws(double[] truth)
    {
        for (int i = 0; i < truth.Length; i++)
        {
            Marginals marginal = marginals.Of(i);
            crps += marginal.Crps(truth[i]);
            sorted++;
            if (marginal.Quantile(Tail) <= truth[i] && truth[i] <= marginal.Quantile(1 - Tail))
                covered++;
        }
    }

    /// <summary>A corner and the middle, as in the paper's figures.</summary>
    private Probe[] Probes(int rows, int columns) =>
        [
            .. new[] { (Row: 0, Column: 0), (Row: rows / 2, Column: columns / 2) }
                .Distinct()
                .Select(site => new Probe(
                    $"({site.Row + 1}, {site.Column + 1})",
                    filter.Mean[(site.Row * columns) + site.Column],
                    reference.Moments?[^1].Mean[(site.Row * columns) + site.Column]
                )),
        ];
}
