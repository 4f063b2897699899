using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.IO;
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
            Observations = [.. data.Steps().Take(of.Steps).Select(step => step.Values.ToArray())];
        }
        else
        {
            (double[] State, double[] Observation)[] path =
            [
                .. model.Simulate(study.SeedOf($"data|{of.Key}")).Take(of.Steps),
            ];
            Observations = [.. path.Select(step => step.Observation)];
            Truth = [.. path.Select(step => step.State)];
        }

        if (!ExactFilters.Apply(model) || model.Dimension > (ExactFilters.IsKalman(model) ? MostKalman : MostMixture))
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
            exact.Step(Observations[t]);
            Moments[t] = (exact.Mean.ToArray(), exact.Variance.ToArray());
        }

        LogLikelihood = exact.LogLikelihood;
        Last = [.. Enumerable.Range(0, model.Dimension).Select(i => Marginals.Exact(exact, i))];
    }

    public double[][] Observations { get; }

    public double[][]? Truth { get; }

    public (double[] Mean, double[] Variance)[]? Moments { get; }

    /// <summary>The exact marginals at the last step.</summary>
    public Distribution[]? Last { get; }

    public double? LogLikelihood { get; }
}
