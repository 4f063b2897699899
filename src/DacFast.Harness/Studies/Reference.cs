using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.Metrics;
using DacFast.Models;

namespace DacFast.Harness.Studies;

/// <summary>
/// A case's data, and what estimates are scored against: the simulated truth, an exact answer, or both.
/// </summary>
internal sealed class Reference
{
    /// <summary>
    /// The exact filters cost d^3, so beyond these dimensions a study scores against the truth alone.
    /// </summary>
    public const int MostKalman = 4096;
    public const int MostMixture = 1024;

    private const int MixtureParticles = 20_000;

    public Reference(Study study, Case of, int threads)
    {
        StateSpaceModel model = of.Problem.Model;
        if (study.Data is { } data)
        {
            Steps =
            [
                .. of
                    .Problem.Inputs.Beside(data)
                    .Take(of.Steps)
                    .Select(step => step with { Values = [.. step.Values] }),
            ];
        }
        else
        {
            (Step Step, double[] State)[] path = [.. of.Problem.Simulate(study.SeedOf($"data|{of.Key}"), of.Steps)];
            Steps = [.. path.Select(drawn => drawn.Step)];
            Truth = [.. path.Select(step => step.State)];
        }

        if (
            !ExactFilters.Apply(model)
            || (
                ExactFilters.IsKalman(model)
                    ? Groups.Largest(model) > MostKalman
                    : model.Dimension > MostMixture || model.Source?.Varies == true
            )
        )
            return;
        var options = new FilterOptions
        {
            Particles = MixtureParticles,
            Seed = study.SeedOf("exact"),
            Threads = threads,
        };
        Filter exact = InputException.Guard("the exact answer", () => ExactFilters.Descriptor.Create(model, options));
        Moments = new (double[], double[])[of.Steps];
        for (int t = 0; t < of.Steps; t++)
        {
            InputException.Guard($"step {t + 1}", () => exact.StepWith(Steps[t].Values, Steps[t].Inputs));
            Moments[t] = (exact.Mean.ToArray(), exact.Variance.ToArray());
        }

        LogLikelihood = exact.LogLikelihood;
        Last = [.. Enumerable.Range(0, model.Dimension).Select(i => Marginals.Exact(exact, i))];
    }

    public Step[] Steps { get; }

    public double[][]? Truth { get; }

    public (double[] Mean, double[] Variance)[]? Moments { get; }

    /// <summary>The exact marginals at the last step.</summary>
    public Distribution[]? Last { get; }

    public double? LogLikelihood { get; }
}
