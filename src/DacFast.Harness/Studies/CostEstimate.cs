using System.Diagnostics;
using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Harness.Studies;

/// <summary>What one run of a cell should cost, from a short pilot with few particles. The pilot also warms the code up.</summary>
/// <param name="Obstacle">Why the cell cannot run: a status and a reason.</param>
internal sealed record CostEstimate(double Seconds, double Bytes, (string Status, string Reason)? Obstacle = null)
{
    public const string NotApplicable = "not applicable";
    public const string TooCostly = "too costly";
    public const string Failed = "failed";
    private const int PilotParticles = 256;

    public static CostEstimate Of(Cell cell, FilterOptions options, IEnumerable<double[]> observations)
    {
        StateSpaceModel model = cell.Case.Problem.Model;
        double bytes = 0;
        try
        {
            bytes = Catalogue.Check(cell.Filter, model, options);
            Footprint.Require(cell.Filter, model, options, bytes);
            int few = Math.Min(options.Particles, PilotParticles);
            Filter pilot = Filter.Create(
                cell.Filter,
                model,
                options with
                {
                    Particles = few,
                    Permutations = options.Permutations is { } theta ? Math.Min(theta, few) : null,
                }
            );
            double step = 0;
            foreach (double[] y in observations.Take(2))
            {
                long start = Stopwatch.GetTimestamp();
                pilot.Step(y);
                step = Stopwatch.GetElapsedTime(start).TotalSeconds;
            }

            return new CostEstimate(
                cell.Case.Steps * step * Math.Pow((double)options.Particles / few, Exponent(cell, model)),
                bytes
            );
        }
        catch (NotSupportedException error)
        {
            return new CostEstimate(0, bytes, (NotApplicable, error.Message));
        }
        catch (ArgumentException error)
        {
            return new CostEstimate(0, bytes, (TooCostly, error.Message));
        }
        catch (FilterException)
        {
            // The run itself, with all its particles, may fare better.
            return new CostEstimate(0, bytes);
        }
    }

    /// <summary>How time grows with the particles beyond the pilot's, where parts linear in them still weigh in.</summary>
    private static double Exponent(Cell cell, StateSpaceModel model) =>
        cell.Filter switch
        {
            "dac-adaptive" or "dac-linear" => 1.7,
            "dac-light" => 2,
            "dac-full" => 2.5,
            "marginal" when cell.Options.Proposal == Proposal.Adapted => 1.9,
            "exact" when Catalogue.IsKalman(model) => 0,
            _ => 1,
        };
}
