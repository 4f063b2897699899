using DacFast.Execution;
using DacFast.Filters;
using DacFast.Models;

namespace DacFast.Inference;

/// <summary>
/// The log-likelihood that a filter gives. Evaluations are shared among ranks and threads, which changes no bit of any.
/// </summary>
internal sealed class FilterLikelihood : ISmoothLikelihood
{
    /// <summary>A filter that needs more memory than this runs one evaluation at a time, on all threads.</summary>
    private const double LargeBytes = 5e8;

    /// <summary>A central difference spans this share of a parameter's scale on each side.</summary>
    private const double Difference = 1e-3;

    private readonly FitProblem problem;
    private readonly FilterOptions options;
    private readonly Workers<Slot> workers;

    public FilterLikelihood(FitProblem problem)
    {
        bool isLarge =
            problem.Filter.Bytes(new Footprint(problem.Model, problem.Options with { Ranks = Communicator.Single }))
            > LargeBytes;
        this.problem = problem;
        options = problem.Options with
        {
            Threads = isLarge ? problem.Options.Threads : 1,
            Ranks = Communicator.Single,
            KeepsForecasts = false,
        };
        workers = new Workers<Slot>(isLarge ? 1 : problem.Options.Threads, () => new Slot());
    }

    public double Precision => problem.Model.Observation.Family.IsGaussian ? 1e-7 : 1e-4;

    public double[] WithGradient(double[] point, double[] scales, bool isRough)
    {
        double[] Moved(int k, int sign) =>
            [.. point.Select((value, i) => i == k ? value + (sign * Difference * scales[k]) : value)];
        double[] values = Values([
            point,
            .. Enumerable.Range(0, point.Length).SelectMany(k => new[] { Moved(k, -1), Moved(k, 1) }),
        ]);

        // Beside the edge of the valid models only one side can be used.
        double Slope(int k) =>
            (values[(2 * k) + 1], values[(2 * k) + 2]) switch
            {
                (double.NegativeInfinity, double.NegativeInfinity) => 0,
                (double.NegativeInfinity, var above) => above - values[0],
                (var below, double.NegativeInfinity) => values[0] - below,
                var (below, above) => (above - below) / 2,
            } / (Difference * scales[k]);
        return [values[0], .. Enumerable.Range(0, point.Length).Select(Slope)];
    }

    public double[] Values(double[][] points) => Values(points, 0);

    /// <param name="replicate">Which of the independent sets of random numbers to use.</param>
    public double[] Values(double[][] points, int replicate) =>
        problem.Journal.Next(() =>
        {
            Communicator ranks = problem.Options.Ranks;
            double[] values = new double[points.Length];
            int[] own = [.. Enumerable.Range(0, points.Length).Where(k => k % ranks.Size == ranks.Rank)];
            workers.For(own.Length, workers.Threads, 0, (_, k, slot) =>
                values[own[k]] = Evaluate(points[own[k]], replicate, slot)
            );
            ranks.Sum(values);
            return values;
        });

    private double Evaluate(double[] point, int replicate, Slot slot)
    {
        if (problem.IsStopping())
            return double.NaN;
        if (slot.Filter is null || slot.Replicate != replicate)
            slot.Filter = problem.Filter.Create(problem.Model, options with { Seed = options.Seed + (ulong)replicate });
        slot.Replicate = replicate;
        try
        {
            slot.Filter.Reset(problem.Parameters.At(point));
            for (int step = 0; step < problem.Observations.Length; step++)
            {
                if (problem.IsStopping())
                    return double.NaN;
                slot.Filter.StepWith(problem.Observations[step], problem.Inputs[step]);
            }
            return slot.Filter.LogLikelihood;
        }
        catch (Exception error)
            when (error is InvalidValuesException or FilterException or ArithmeticException or NotSupportedException)
        {
            // A filter that failed while it took new values may hold some of each.
            slot.Filter = null;
            return double.NegativeInfinity;
        }
    }

    private sealed class Slot
    {
        public Filter? Filter { get; set; }

        public int Replicate { get; set; }
    }
}
