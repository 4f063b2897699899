using DacFast.Execution;
using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Inference;

/// <summary>
/// The log-likelihood of the settled <c>ep</c> smoother. Its maximum is nearer the true one than the filter's is, and
/// one pass gives its whole gradient.
/// </summary>
internal sealed class SmootherLikelihood : ISmoothLikelihood, IDisposable
{
    /// <summary>The model's values are differenced over this share of a parameter's scale.</summary>
    private const double Difference = 1e-5;

    // The factors' misses, in deviations, at which passes end. The value's error is of second order in them.
    private const double Fine = 1e-3;
    private const double Rough = 1e-2;

    private readonly FitProblem problem;
    private readonly Group[] groups;
    private readonly GroupSmoother[] smoothers;
    private readonly Workers<NoScratch> workers;

    public SmootherLikelihood(FitProblem problem)
    {
        this.problem = problem;
        groups = Groups.Of(problem.Model);
        workers = NoScratch.Workers(problem.Options.Threads);
        int threads = groups.Length == 1 ? problem.Options.Threads : 1;
        Spill spill = groups.Length == 1 ? problem.Spill : new Spill(null);
        smoothers = Array.ConvertAll(groups, group => new GroupSmoother(
            Own(group, [problem.Model.Values])[0],
            group.ReadingsOf(problem.Observations),
            0,
            threads,
            spill
        ));
    }

    public double Precision => 5e-4;

    /// <summary>
    /// The dense <c>ep</c> has it for readings that cannot widen a law, under dynamics that are a matrix.
    /// </summary>
    public static bool Applies(FitProblem problem) =>
        problem.Options.Form == CovarianceForm.Dense
        && problem.Filter.Settings.Contains(FilterSetting.Form)
        && problem.Model is { Observation.Family.IsLogConcave: true, Dynamics.Matrix: not null }
        && !StartsTooWide(problem);

    public double[] WithGradient(double[] point, double[] scales, bool isRough) =>
        problem.Journal.Next(() => Evaluate(point, scales, isRough ? Rough : Fine));

    public double[] Values(double[][] points) =>
        Array.ConvertAll(points, point => problem.Journal.Next(() => Evaluate(point, null, 5 * Rough))[0]);

    public void Dispose()
    {
        foreach (GroupSmoother smoother in smoothers)
            smoother.Dispose();
    }

    /// <summary>
    /// The score comes from the plain recursion, which cannot follow a prior far wider than a reading.
    /// </summary>
    private static bool StartsTooWide(FitProblem problem)
    {
        StateSpaceModel model = problem.Model;
        double sharpest = model.Observation.Family.IsDiscrete
            ? problem.Observations.Max(row => row.Append(1).Max())
            : 1;
        double weight = model
            .Observation.Matrix.Entries()
            .Select(entry => Math.Abs(entry.Value))
            .DefaultIfEmpty()
            .Max();
        return model.InitialNoise.Scales.Max() * weight * weight * sharpest > GroupSmoother.MostShrinking;
    }

    private ModelValues[] Own(Group group, ModelValues[] whole) => groups.Length == 1 ? whole : group.SelectAll(whole);

    private ModelValues[] ValuesAt(double[] point)
    {
        StateSpaceModel model = problem.Model.Copy();
        model.SetParameters(problem.Parameters.At(point));
        var values = new ModelValues[problem.Observations.Length];
        for (int step = 0; step < values.Length; step++)
        {
            model.EnterStep(step, problem.Inputs[step], problem.Observations[step]);
            values[step] = model.Values;
        }

        return values;
    }

    /// <summary>A trial that fails leaves the factors as the last good one did.</summary>
    private double[] Evaluate(double[] point, double[]? scales, double tolerance)
    {
        double[] result = new double[1 + (scales?.Length ?? 0)];
        try
        {
            ModelValues[] values = ValuesAt(point);
            ModelValues[][] nudged =
            [
                .. (scales ?? []).Select(
                    (scale, k) =>
                        ValuesAt([.. point.Select((value, i) => i == k ? value + (Difference * scale) : value)])
                ),
            ];
            double[][] parts = new double[groups.Length][];
            MoveFactors(toSmoothers: true);
            workers.For(groups.Length, workers.Threads, 0, (_, g, _) =>
                parts[g] = Settle(g, values, nudged, tolerance)
            );
            foreach (double[] part in parts)
                TensorPrimitives.Add(result, part, result);
        }
        catch (Exception error) when (error is InvalidValuesException or ArithmeticException)
        {
            result[0] = double.NaN;
        }

        if (!TensorPrimitives.IsFiniteAll<double>(result))
            return [double.NegativeInfinity, .. new double[result.Length - 1]];
        MoveFactors(toSmoothers: false);
        for (int k = 1; k < result.Length; k++)
            result[k] /= Difference * scales![k - 1];
        return result;
    }

    private double[] Settle(int g, ModelValues[] values, ModelValues[][] nudged, double tolerance)
    {
        SmoothedScore? score =
            nudged.Length == 0 ? null : new SmoothedScore(Array.ConvertAll(nudged, steps => Own(groups[g], steps)));
        (double logLikelihood, bool hasSettled) = smoothers[g].Settle(Own(groups[g], values), tolerance, score);
        return [hasSettled ? logLikelihood : double.NaN, .. score?.Changes ?? []];
    }

    private void MoveFactors(bool toSmoothers)
    {
        if (problem.Journal.Carried.Length == 0)
            problem.Journal.Carried = new double[smoothers.Sum(smoother => smoother.Factors.Length)];
        Span<double> carried = problem.Journal.Carried;
        foreach (GroupSmoother smoother in smoothers)
        {
            if (toSmoothers)
                carried[..smoother.Factors.Length].CopyTo(smoother.Factors);
            else
                smoother.Factors.CopyTo(carried);
            carried = carried[smoother.Factors.Length..];
        }
    }
}
