using DacFast.Execution;
using DacFast.Filters;
using DacFast.Models;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace DacFast.Inference;

/// <summary>
/// Picks the search that suits a filter's likelihood, and turns its peak into estimates, errors and warnings.
/// </summary>
internal sealed class Fitter
{
    private const double Score95 = 1.959963984540054;

    /// <summary>Estimates that are correlated beyond this are hardly told apart.</summary>
    private const double Entangled = 0.995;

    /// <summary>A ridge that curves shows less correlation, and a very wide interval beside it.</summary>
    private const double LooselyEntangled = 0.9;

    private readonly FreeParameters free;
    private readonly Peak peak;
    private readonly List<Diagnostic> diagnostics = [];

    /// <summary>The covariance of the unbounded estimates, with zeros for those that have none.</summary>
    private readonly Matrix<double> covariance;

    private Fitter(FreeParameters free, Peak peak)
    {
        this.free = free;
        this.peak = peak;
        covariance = CreateMatrix.Dense<double>(free.Count, free.Count);
        if (!peak.HasConverged)
            Warn(
                DiagnosticCode.NotConverged,
                [],
                "the fit has not converged, so these are only the best values found and their errors mean little; "
                    + "start from others with --set, give bounds to those that have them, fit fewer with --free, "
                    + "or use more --particles if the filter has any"
            );
        foreach (int k in peak.OnBounds)
            Warn(DiagnosticCode.OnBound, [k], OnBound(k));
        foreach ((int onBound, int other) in peak.StandIns)
            Warn(
                DiagnosticCode.Confounded,
                [onBound, other],
                $"the data can hardly tell {Names([onBound, other])} apart, "
                    + "since either can stand in for the other; consider fixing one"
            );
        Invert();
    }

    /// <summary>
    /// A filter's defaults suit the values that it starts from. If the estimates call for others, the search goes on
    /// from them under those.
    /// </summary>
    public static FitResult Run(FitProblem problem)
    {
        FitResult first = Search(problem);
        Parameters estimates = problem.Parameters.Given.With(first.Values);
        StateSpaceModel fitted = problem.Model.Rebuilt(estimates, problem.Inputs[0], problem.Observations[0]);
        FilterOptions atStart = problem.Filter.WithDefaults(problem.Model, problem.Asked);
        FilterOptions suited = problem.Filter.Accepts(fitted, problem.Asked with { Ranks = Communicator.Single })
            ? problem.Filter.WithDefaults(fitted, problem.Asked)
            : atStart;
        if (suited == atStart)
            return first with { Filter = (problem.Model, problem.Options) };
        var again = new FreeParameters(estimates, [.. problem.Parameters.Free.Select(parameter => parameter.Name)]);
        return Search(problem with { Model = fitted, Options = suited, Parameters = again }) with
        {
            Filter = (fitted, suited),
        };
    }

    private static FitResult Search(FitProblem problem)
    {
        var byFilter = new FilterLikelihood(problem);
        using SmootherLikelihood? bySmoother = SmootherLikelihood.Applies(problem)
            ? new SmootherLikelihood(problem)
            : null;
        ISmoothLikelihood likelihood = bySmoother ?? (ISmoothLikelihood)byFilter;
        bool isRandom = problem.Filter.Samples(problem.Model);

        // The sparse form picks its regressors anew for each trial, which puts small jumps in its likelihood.
        Peak peak =
            isRandom || problem.Filter.IsSparse(problem.Options)
                ? new ResponseSurface(byFilter, problem.Parameters, isRandom).Run()
                : new QuasiNewton(likelihood, problem.Parameters).Run();
        var fitter = new Fitter(problem.Parameters, peak);
        (double, double)[][] profiles = fitter.Profiles(likelihood);
        return new FitResult
        {
            Estimates = [.. profiles.Select((profile, k) => fitter.Estimate(k) with { Profile = profile })],
            Values = problem.Parameters.At(peak.Point).ByName,
            Converged = peak.HasConverged,
            LogLikelihood = byFilter.Values([peak.Point])[0],
            Warnings = [.. fitter.diagnostics.Select(found => found.Message)],
            Diagnostics = fitter.diagnostics,
        };
    }

    private void Warn(DiagnosticCode code, IEnumerable<int> parameters, string message)
    {
        string names = string.Join(',', parameters.Select(k => free.Free[k].Name));
        diagnostics.Add(new Diagnostic(code, message) { Parameters = names.Length > 0 ? names : null });
    }

    private string OnBound(int k)
    {
        Parameter parameter = free.Free[k];
        bool isLow = peak.Point[k] < free.Start[k];
        double bound = isLow ? parameter.Lower : parameter.Upper;
        return double.IsFinite(bound)
            ? $"the estimate of {parameter.Name} sits on its bound of {bound}, so it has no standard error; "
                + "the others' errors take it as known"
            : $"the likelihood levels off as {parameter.Name} {(isLow ? "falls" : "grows")} without bound, "
                + "so its estimate stands for infinity and has no standard error";
    }

    private string Names(IEnumerable<int> indices) => string.Join(" and ", indices.Select(k => free.Free[k].Name));

    /// <summary>
    /// Inverts the information in the directions that have any. A parameter that moves along another has no error.
    /// </summary>
    private void Invert()
    {
        Matrix<double> information = peak.Information;
        int[] inner = [.. Enumerable.Range(0, free.Count).Except(peak.OnBounds)];
        int[] untold =
        [
            .. inner.Where(k =>
                !(information[k, k] * Math.Pow(free.IsBounded(k) ? 10 : 1e8 * (1 + Math.Abs(peak.Point[k])), 2) > 1)
            ),
        ];
        if (untold.Length > 0)
            Warn(
                DiagnosticCode.Uninformed,
                untold,
                $"the data say next to nothing of {Names(untold)}; "
                    + "check that the model uses it, and that the data can tell it apart from the others, or fix it"
            );
        inner = [.. inner.Except(untold)];
        if (inner.Length == 0)
            return;

        double[] scales = Array.ConvertAll(inner, k => 1 / Math.Sqrt(information[k, k]));
        Evd<double> parts = CreateMatrix
            .Dense(inner.Length, inner.Length, (a, b) => information[inner[a], inner[b]] * scales[a] * scales[b])
            .Evd(Symmetricity.Symmetric);
        ILookup<bool, int> isFlat = Enumerable
            .Range(0, inner.Length)
            .ToLookup(e => parts.EigenValues[e].Real < peak.Resolution);
        int[] tangled =
        [
            .. Enumerable
                .Range(0, inner.Length)
                .Where(a => isFlat[true].Any(e => Math.Abs(parts.EigenVectors[a, e]) > 0.05)),
        ];
        if (tangled.Length > 0)
            Warn(
                DiagnosticCode.Confounded,
                tangled.Select(a => inner[a]),
                $"the data cannot tell {Names(tangled.Select(a => inner[a]))} apart, so they have no standard errors; "
                    + "fix one of them"
            );
        int[] told = [.. Enumerable.Range(0, inner.Length).Except(tangled)];
        foreach ((int a, int b) in told.SelectMany(_ => told, (a, b) => (a, b)))
            covariance[inner[a], inner[b]] =
                scales[a]
                * scales[b]
                * isFlat[false]
                    .Sum(e => parts.EigenVectors[a, e] * parts.EigenVectors[b, e] / parts.EigenValues[e].Real);

        foreach ((int a, int b) in inner.SelectMany(_ => inner, (a, b) => (a, b)).Where(pair => pair.a < pair.b))
        {
            if (
                Correlation(a, b) is { } correlation
                && Math.Abs(correlation) > (IsLoose(a) || IsLoose(b) ? LooselyEntangled : Entangled)
            )
                Warn(
                    DiagnosticCode.Confounded,
                    [a, b],
                    $"the data can hardly tell {Names([a, b])} apart, since their estimates have a correlation of "
                        + $"{correlation:F4}; consider fixing one"
                );
        }
    }

    /// <summary>True if a bounded parameter's interval spans over five orders of magnitude.</summary>
    private bool IsLoose(int k) => free.IsBounded(k) && covariance[k, k] > 9;

    private double? Correlation(int a, int b) =>
        covariance[a, a] > 0 && covariance[b, b] > 0
            ? covariance[a, b] / Math.Sqrt(covariance[a, a] * covariance[b, b])
            : null;

    private ParameterEstimate Estimate(int k)
    {
        double at = peak.Point[k];
        var plain = new ParameterEstimate
        {
            Name = free.Free[k].Name,
            Estimate = free.Value(k, at),
            IsOnBound = peak.OnBounds.Contains(k),
        };
        double error = Math.Sqrt(covariance[k, k]);
        return error == 0
            ? plain
            : plain with
            {
                StandardError = error * free.Slope(k, at),
                Lower = free.Value(k, at - (Score95 * error)),
                Upper = free.Value(k, at + (Score95 * error)),
                MonteCarloError = peak.Noise?[k] * free.Slope(k, at),
                Correlations = [.. Enumerable.Range(0, free.Count).Select(other => Correlation(k, other))],
            };
    }

    /// <summary>
    /// Moves each parameter by one and two standard errors each way, and the others by their regression on it.
    /// </summary>
    private (double Value, double LogRatio)[][] Profiles(ISmoothLikelihood likelihood)
    {
        double top = likelihood.Values([peak.Point])[0];
        (double, double)[] Along(int k)
        {
            double[][] points =
            [
                .. new[] { 1, 2, -1, -2 }.Select(errors =>
                    peak.Point.Select((value, i) => value + (errors * covariance[i, k] / Math.Sqrt(covariance[k, k])))
                        .ToArray()
                ),
            ];
            return
            [
                .. points
                    .Zip(likelihood.Values(points), (point, value) => (free.Value(k, point[k]), value - top))
                    .Append((free.Value(k, peak.Point[k]), 0))
                    .Where(pair => double.IsFinite(pair.Item2))
                    .Order(),
            ];
        }

        return [.. Enumerable.Range(0, free.Count).Select(k => covariance[k, k] > 0 ? Along(k) : [])];
    }
}
