using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.Sparse;

/// <summary>Conditions a sparse forecast on a step's readings, and draws from the result with probing noise.</summary>
internal sealed class SparseUpdate
{
    private const int MostRounds = 40;

    /// <summary>
    /// The readings' factors have settled when their moments miss by this many deviations, in the root mean square.
    /// </summary>
    private const double Settled = 0.01;

    /// <summary>
    /// On linear models with a known answer, a mean misfit above this went with errors above about 0.01.
    /// </summary>
    private const double MostMisfit = 0.0008;

    private readonly SparseLayout layout;
    private readonly Readings readings;
    private readonly SparseForecast forecast;
    private readonly ProbingNoise noise;
    private readonly Tile draws;
    private readonly ScaleSearch scaleSearch;
    private readonly SurpriseWatch surprises;
    private readonly SkewWatch? skews;
    private readonly Workers<Scratch> workers;

    /// <summary>By reading, so that they are added up in a fixed order.</summary>
    private readonly double[] evidence;
    private readonly double[] misses;
    private double misfitSum;
    private int firstUnsettledStep;

    /// <param name="draws">Rows whose first columns, as many as the noise has, get draws of mean zero.</param>
    public SparseUpdate(
        StateSpaceModel model,
        SparseLayout layout,
        Readings readings,
        SparseForecast forecast,
        ProbingNoise noise,
        Rows draws
    )
    {
        this.layout = layout;
        this.readings = readings;
        this.forecast = forecast;
        this.noise = noise;
        this.draws = draws.First(Rows.Pad(noise.Length));
        Factors = new ReadingFactors(readings, layout);
        Posterior = new SparsePosterior(layout, forecast.Law, readings, Factors);
        scaleSearch = new ScaleSearch(readings, Factors, Posterior);
        surprises = new SurpriseWatch(readings, layout);
        skews = SkewWatch.For(model, readings);
        workers = new Workers<Scratch>(layout.Threads, () => new Scratch(new Quadrature(), new Rows(1, noise.Length)));
        evidence = new double[readings.Seen.Length];
        misses = new double[readings.Seen.Length];
    }

    public ReadingFactors Factors { get; }

    public SparsePosterior Posterior { get; }

    /// <summary>What is said of factors that did not settle.</summary>
    public static Diagnostic Unsettled(int step) =>
        new Diagnostic(
            DiagnosticCode.EpUnsettled,
            $"the readings' factors did not settle at step {step}, so the estimates there may be off; "
                + "look for readings that contradict each other, or check the run against dac-tree"
        )
        {
            Step = step,
        };

    /// <summary>Returns the observation's log predictive density.</summary>
    public double Run(int step, RandomSource random)
    {
        misfitSum += forecast.Misfit;
        noise.Shuffle(random);
        Factors.Start(forecast);
        surprises.Observe(step, Factors);
        double logEvidence = readings.Family.IsElliptical ? ConditionExactly() : ConditionByMatching(step);
        return logEvidence + readings.LogNormaliser;
    }

    /// <param name="name">What the user knows the sparse law as.</param>
    /// <param name="remedy">The flags that enrich it.</param>
    public IEnumerable<Diagnostic> Diagnostics(int steps, string name, string remedy)
    {
        if (misfitSum > MostMisfit * steps)
            yield return new Diagnostic(
                DiagnosticCode.DependenceDropped,
                $"{name} misses some dependence between far components, so the estimates may be off; "
                    + $"raise {remedy} until the answer stops moving"
            );
        if (firstUnsettledStep > 0)
            yield return Unsettled(firstUnsettledStep);
        if ((surprises.Diagnostic ?? skews?.Diagnostic) is { } surprise)
            yield return surprise;
    }

    public void Persist(IArchive archive)
    {
        misfitSum = archive.Transfer(misfitSum);
        surprises.Persist(archive);
        if (archive.Version <= 2)
            return;
        firstUnsettledStep = (int)archive.Transfer(firstUnsettledStep);
        skews?.Persist(archive, layout.Ranks, layout.OwnReadings);
    }

    public void Reset()
    {
        misfitSum = 0;
        firstUnsettledStep = 0;
        surprises.Reset();
        skews?.Reset();
    }

    private double ConditionExactly()
    {
        double logEvidence;
        if (readings.Family.SharesScale)
        {
            logEvidence = scaleSearch.Run();
        }
        else
        {
            Posterior.Update();
            logEvidence = Posterior.LogEvidence() + Posterior.GaussianFit();
            logEvidence += readings.Observation.Noise.IsSingular ? Factors.LogNormaliserOfExact(evidence) : 0;
        }

        Posterior.Law.Draw(draws, noise);
        return logEvidence;
    }

    /// <summary>
    /// Refits the readings' factors until they settle. The draws give each round the predictors' variances.
    /// </summary>
    private double ConditionByMatching(int step)
    {
        int count = layout.OwnReadings.Length;
        bool isSettled = false;
        for (int round = 0; round < MostRounds && !isSettled; round++)
        {
            Posterior.Update();
            Posterior.Law.Draw(draws, noise);
            workers.For(
                count,
                workers.ThreadsFor((long)count * noise.Length),
                (self: this, round),
                static (s, k, scratch) => s.self.Refit(s.self.layout.OwnReadings[k], s.round, scratch)
            );
            isSettled = layout.ReadingSum.Dot(misses, misses) <= Settled * Settled * readings.SeenCount;
        }

        if (!isSettled && firstUnsettledStep == 0)
            firstUnsettledStep = step + 1;
        WatchSkews(step);
        return Posterior.LogEvidence() + layout.ReadingSum.Of(evidence);
    }

    private void WatchSkews(int step)
    {
        if (skews is null)
            return;
        layout.Sweeps.Each(layout.OwnReadings, (skews, Factors, forecast, step), static (s, j) =>
            s.skews.Advance(j, s.step, s.Factors.ForecastVariances[j], s.forecast.NoiseVariance(j, s.step))
        );
        skews.Close(step, layout.Ranks);
    }

    private void Refit(int j, int round, Scratch scratch)
    {
        if (!readings.Seen[j])
        {
            evidence[j] = misses[j] = 0;
            return;
        }

        Matrix design = readings.Observation.Matrix;
        design.ApplyRow(j, draws, 0, scratch.Predictors.All[0]);
        double variance = Math.Max(noise.Weight * Simd.Dot(scratch.Predictors[0], scratch.Predictors[0]), 1e-100);
        FactorMatch match = Factors.Refit(j, design.Dot(j, Posterior.Shift), variance, round, scratch.Quadrature);
        evidence[j] = match.LogEvidence;
        misses[j] = match.Miss;
        skews?.Record(j, match);
    }

    private sealed record Scratch(Quadrature Quadrature, Rows Predictors);
}
