using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Inference;

/// <summary>A series of observations, with NaN for a missing reading.</summary>
/// <param name="Observations">One for each step.</param>
/// <param name="Inputs">Each step's inputs, if the model takes any.</param>
public sealed record DataSet(IReadOnlyList<double[]> Observations, IReadOnlyList<double[]>? Inputs = null)
{
    internal double[] InputsAt(int step) =>
        Inputs is null ? []
        : step < Inputs.Count ? Inputs[step]
        : throw new ArgumentException($"there are no inputs for step {step + 1}");
}

/// <summary>The law of some quantities at each step.</summary>
/// <param name="Mean">By step, and then by component or reading.</param>
/// <param name="Variance">Likewise.</param>
public sealed record Trajectory(IReadOnlyList<double[]> Mean, IReadOnlyList<double[]> Variance);

/// <summary>Every state given all the data.</summary>
/// <param name="States">Their means and variances.</param>
/// <param name="Draws">Whole paths: by step, then by path, and then by component.</param>
/// <param name="LogLikelihood">The filter's.</param>
/// <param name="Warnings">What to know before trusting them.</param>
public sealed record SmoothResult(
    Trajectory States,
    IReadOnlyList<double[][]> Draws,
    double LogLikelihood,
    IReadOnlyList<string> Warnings
);

/// <summary>The steps after the data.</summary>
/// <param name="States">The states' means and variances.</param>
/// <param name="Readings">The readings'.</param>
public sealed record ForecastResult(Trajectory States, Trajectory Readings)
{
    /// <summary>What to know before trusting them.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];
}

/// <summary>
/// Smooths, forecasts and fits. Each takes a filter's name and options, and throws as <see cref="Filter"/> does.
/// </summary>
public static class Analysis
{
    /// <summary>Gives every state given all the data, and some whole paths.</summary>
    public static SmoothResult Smooth(
        StateSpaceModel model,
        DataSet data,
        int draws = 0,
        string filter = Catalogue.Auto,
        FilterOptions? options = null
    )
    {
        ArgumentOutOfRangeException.ThrowIfNegative(draws);
        FilterDescriptor descriptor = Choose(filter, model, data, options ??= new FilterOptions());
        Filter running = descriptor.Create(model, options);
        using Smoother smoother = Smoother.For(
            running,
            descriptor,
            new SmoothingPlan(data.Observations.Count, draws, [], new Spill(null))
        );
        foreach ((int step, double[] observation) in data.Observations.Index())
        {
            running.StepWith(observation, data.InputsAt(step));
            smoother.Take(observation);
        }

        double[][][] steps = [.. smoother.Run().Select(step => step.Parts.Select(part => part.ToArray()).ToArray())];
        return new SmoothResult(
            Collect(steps, 0),
            Array.ConvertAll(steps, parts => parts[2..]),
            running.LogLikelihood,
            [.. running.Warnings, .. smoother.Diagnostics.Select(found => found.Message)]
        );
    }

    /// <summary>Gives the states and readings of some steps past the data, whose inputs must cover those too.</summary>
    public static ForecastResult Forecast(
        StateSpaceModel model,
        DataSet data,
        int ahead,
        string filter = Catalogue.Auto,
        FilterOptions? options = null
    )
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(ahead, 1);
        Filter running = Choose(filter, model, data, options ??= new FilterOptions())
            .Create(model, options with { KeepsForecasts = true });
        foreach ((int step, double[] observation) in data.Observations.Index())
            running.StepWith(observation, data.InputsAt(step));
        var laws = new ReadingLaws(running, []);
        double[][][] steps = new double[ahead][][];
        for (int k = 0; k < ahead; k++)
        {
            running.StepAhead(data.InputsAt(running.Steps));
            laws.Take();
            steps[k] =
            [
                [.. running.Mean],
                [.. running.Variance],
                [.. laws.Means],
                [.. laws.Variances],
            ];
        }

        return new ForecastResult(Collect(steps, 0), Collect(steps, 2)) { Warnings = running.Warnings };
    }

    /// <summary>Estimates a model's parameters by maximum likelihood, starting from the values that it has.</summary>
    /// <param name="model">A built-in model, or one from <see cref="StateSpaceModel.Parametric"/> or <see
    /// cref="StateSpaceModel.Varying"/>.</param>
    /// <param name="data">The data.</param>
    /// <param name="free">The parameters to estimate, with their bounds, which may be infinite. The default is all,
    /// with the model's own.</param>
    /// <param name="filter">The filter whose likelihood is used.</param>
    /// <param name="options">Its options.</param>
    public static FitResult Fit(
        StateSpaceModel model,
        DataSet data,
        IReadOnlyDictionary<string, (double Lower, double Upper)>? free = null,
        string filter = Catalogue.Auto,
        FilterOptions? options = null
    )
    {
        FilterDescriptor descriptor = Choose(filter, model, data, options ??= new FilterOptions());
        Parameters given = model.Source?.Parameters ?? new Parameters([]);
        Parameter Bounded(Parameter parameter) =>
            free?.TryGetValue(parameter.Name, out (double Lower, double Upper) bounds) == true
                ? parameter with
                {
                    Lower = bounds.Lower,
                    Upper = bounds.Upper,
                }
                : parameter;
        Parameters start = new Parameters([.. given.Declared.Select(Bounded)]).With(given.ByName);
        double[][] inputs = [.. Enumerable.Range(0, data.Observations.Count).Select(data.InputsAt)];
        descriptor.Check(model, options);
        return Fitter.Run(
            new FitProblem(
                model,
                [.. data.Observations],
                inputs,
                descriptor,
                options,
                new FreeParameters(start, free?.Keys.ToArray())
            )
        );
    }

    private static FilterDescriptor Choose(string filter, StateSpaceModel model, DataSet data, FilterOptions options) =>
        data.Observations.Count == 0
            ? throw new ArgumentException("there is no data")
            : Catalogue.Find(filter == Catalogue.Auto ? Choice.Auto(model, options).Name : filter);

    private static Trajectory Collect(double[][][] steps, int first) =>
        new(Array.ConvertAll(steps, parts => parts[first]), Array.ConvertAll(steps, parts => parts[first + 1]));
}
