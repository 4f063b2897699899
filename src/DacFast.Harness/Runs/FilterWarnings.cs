using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.IO.Data;
using DacFast.IO.Text;

namespace DacFast.Harness.Runs;

/// <summary>What a user should know before trusting a filter's estimates.</summary>
internal static class FilterWarnings
{
    public static IEnumerable<string> Of(FilterJob job, Filter filter, CalibrationResults calibration)
    {
        if (calibration.Warning() is { } misfit)
            yield return misfit;
        if (job.Problem.Guess is { } guess)
            yield return guess;
        if (
            (Level.Collapse(filter.Method!.Name, Level.Of(filter)) ?? Degeneracy(job, filter.Diagnostics)) is
            { } collapse
        )
            yield return collapse;
        foreach (string doubt in filter.Doubts)
            yield return doubt;
        if (
            filter.ParticleCount > 0
            && job.Quantiles.Where(p => Math.Min(p, 1 - p) * filter.ParticleCount < 1).ToArray() is [var far, ..]
        )
            yield return $"the quantile {far} lies beyond all of the {filter.ParticleCount} particles, "
                + "so it is drawn in towards the middle; use more --particles";
        if (filter.Caveat is { } caveat)
            yield return caveat;
        if (Catalogue.Find(job.Filter).LikelihoodIgnores is { } parts && job.Data.Width > 1)
            yield return $"the log-likelihood of {job.Filter} ignores the dependence between {parts}, "
                + "so it is no basis for choosing between models";
    }

    /// <summary>One such weighting spoils a step, however many others were sound.</summary>
    private static string? Degeneracy(FilterJob job, Diagnostics diagnostics)
    {
        if (diagnostics.Degenerate == 0)
            return null;
        Step first = job.Data.Steps().ElementAt(diagnostics.FirstDegenerateStep - 1);
        return $"the weights of {job.Filter} collapsed onto one or two particles "
            + $"{Wording.Count(diagnostics.Degenerate, "time")}, "
            + $"first at {first.Place} (time {first.Label}), "
            + "so some estimates there may be far off with too small a variance; "
            + "look for an outlier, which the student-t family allows for, or use more --particles";
    }
}
