using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.IO.Data;
using DacFast.IO.Text;

namespace DacFast.Harness.Runs;

/// <summary>What a user should know before trusting a filter's estimates.</summary>
internal static class FilterWarnings
{
    public static IEnumerable<Diagnostic> Of(FilterJob job, Filter filter, CalibrationResults calibration)
    {
        if (calibration.Warning() is { } misfit)
            yield return misfit;
        if (job.Problem.Guess is { } guess)
            yield return new Diagnostic(DiagnosticCode.DimensionAssumed, guess);
        if (Level.Collapse(filter.Method!.Name, Level.Of(filter)) is { } collapse)
            yield return new Diagnostic(DiagnosticCode.WeightsCollapsed, collapse);
        else if (Degeneracy(job, filter.WeightHistory) is { } degeneracy)
            yield return degeneracy;
        foreach (Diagnostic found in filter.Diagnostics)
            yield return found;
        if (
            filter.ParticleCount > 0
            && job.Quantiles.Where(p => Math.Min(p, 1 - p) * filter.ParticleCount < 1).ToArray() is [var far, ..]
        )
            yield return new Diagnostic(
                DiagnosticCode.QuantileBeyondSample,
                $"the quantile {far} lies beyond all of the {filter.ParticleCount} particles, "
                    + "so it is drawn in towards the middle; use more --particles"
            );
        if (filter.Caveat is { } caveat)
            yield return caveat;
        if (Catalogue.Find(job.Filter).LikelihoodIgnores is { } parts && job.Data.Width > 1)
            yield return new Diagnostic(
                DiagnosticCode.LikelihoodComposite,
                $"the log-likelihood of {job.Filter} ignores the dependence between {parts}, "
                    + "so it is no basis for choosing between models"
            );
    }

    /// <summary>One such weighting spoils a step, however many others were sound.</summary>
    private static Diagnostic? Degeneracy(FilterJob job, WeightHistory weightHistory)
    {
        if (weightHistory.Degenerate == 0)
            return null;
        Step first = job.Data.Steps().ElementAt(weightHistory.FirstDegenerateStep - 1);
        return new Diagnostic(
            DiagnosticCode.WeightsCollapsed,
            $"the weights of {job.Filter} collapsed onto one or two particles "
                + $"{Wording.Count(weightHistory.Degenerate, "time")}, "
                + $"first at {first.Place} (time {first.Label}), "
                + "so some estimates there may be far off with too small a variance; "
                + "look for an outlier, which the student-t family allows for, or use more --particles"
        )
        {
            Step = weightHistory.FirstDegenerateStep,
        };
    }
}
