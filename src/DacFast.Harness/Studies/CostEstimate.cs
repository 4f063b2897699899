using System.Diagnostics;
using DacFast.Filters;
using DacFast.Harness.Results;
using DacFast.IO.Data;
using DacFast.Models;

namespace DacFast.Harness.Studies;

/// <summary>
/// What one run of a cell should cost, from a short pilot with few particles. The pilot also warms the code up.
/// </summary>
/// <param name="Obstacle">Why the cell cannot run: a status and a reason.</param>
internal sealed record CostEstimate(double Seconds, double Bytes, (string Status, string Reason)? Obstacle = null)
{
    private const int PilotParticles = 256;

    public static CostEstimate Of(Cell cell, FilterOptions options, IEnumerable<Step> observations)
    {
        StateSpaceModel model = cell.Case.Problem.Model;
        FilterDescriptor descriptor = Catalogue.Find(cell.Filter);
        double bytes = 0;
        try
        {
            double own = descriptor.Check(model, options);
            bytes = own + Overhead(model);
            descriptor.RequireRoom(model, options, own);
            int few = Math.Min(options.Particles, PilotParticles);
            double growth = Math.Pow((double)options.Particles / few, descriptor.CostExponent(model, options));
            FilterOptions small = options with
            {
                Particles = few,
                Permutations = options.Permutations > few ? few : options.Permutations,
            };
            return new CostEstimate(
                cell.Case.Steps * SecondStep(descriptor.Create(model, small), observations) * growth,
                bytes
            );
        }
        catch (NotSupportedException error)
        {
            return new CostEstimate(0, bytes, (RunRecord.NotApplicable, error.Message));
        }
        catch (ArgumentException error)
        {
            return new CostEstimate(0, bytes, (RunRecord.TooCostly, error.Message));
        }
        catch (FilterException)
        {
            // The run itself, with all its particles, may fare better.
            return new CostEstimate(0, bytes);
        }
    }

    /// <summary>The seconds of a step once the first, which has no past and meets cold code, is over.</summary>
    private static double SecondStep(Filter pilot, IEnumerable<Step> observations)
    {
        double seconds = 0;
        foreach (Step step in observations.Take(2))
        {
            long start = Stopwatch.GetTimestamp();
            pilot.StepWith(step.Values, step.Inputs);
            seconds = Stopwatch.GetElapsedTime(start).TotalSeconds;
        }

        return seconds;
    }

    /// <summary>
    /// What the process holds beside the filter: the runtime, the model, and set-up's garbage. The command line
    /// collects that every 4 MB, so little of it is left.
    /// </summary>
    private static double Overhead(StateSpaceModel model)
    {
        var size = new Footprint(model, new FilterOptions());
        return 20e6
            + Math.Min(15e6, 10e3 * model.Dimension)
            + (500.0 * model.Dimension)
            + (35 * (size.NoiseEntries + size.ReadingEntries));
    }
}
