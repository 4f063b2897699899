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
        FilterDescriptor descriptor = Catalogue.Find(cell.Filter);
        double bytes = 0;
        try
        {
            double own = descriptor.Check(model, options);
            bytes = own + Overhead(model);
            descriptor.RequireRoom(model, options, own);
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
                cell.Case.Steps
                    * step
                    * Math.Pow((double)options.Particles / few, descriptor.CostExponent(model, options)),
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

    /// <summary>What the process holds beside the filter: the runtime, the model, and set-up's garbage not yet collected.</summary>
    private static double Overhead(StateSpaceModel model)
    {
        var size = new Footprint(model, new FilterOptions());
        return 20e6
            + Math.Min(50e6, 10e3 * model.Dimension)
            + (500.0 * model.Dimension)
            + (35 * (size.NoiseEntries + size.ReadingEntries));
    }
}
