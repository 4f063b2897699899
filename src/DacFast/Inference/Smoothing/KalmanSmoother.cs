using DacFast.Execution;
using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Inference;

/// <summary>Smooths for <c>exact</c> and the dense <c>ep</c>, one group of components at a time.</summary>
internal sealed class KalmanSmoother : Smoother
{
    private readonly double[][] observations;
    private bool hasSettled = true;

    /// <summary>The steps up to the last that the filter took in factored form.</summary>
    private int wideSteps;

    public KalmanSmoother(Filter filter, SmoothingPlan plan)
        : base(filter, plan)
    {
        double numbers = Model.ReadingCount + (Model.Dimension * (2.0 + plan.Draws));
        MemoryBudget.Require(
            8 * numbers * plan.Steps,
            "the smoothed states",
            "ask for fewer draws, or use --filter ep --form sparse"
        );
        observations = new double[plan.Steps][];
    }

    public override IEnumerable<Diagnostic> Diagnostics =>
        hasSettled
            ? []
            :
            [
                new Diagnostic(
                    DiagnosticCode.EpUnsettled,
                    "the readings' factors did not settle in smoothing, so the estimates may be off; "
                        + "check them against --filter dac-local"
                ),
            ];

    private protected override void Record(int step, ReadOnlySpan<double> observation)
    {
        observations[step] = observation.ToArray();
        Filter.DropKnown(observations[step]);
        wideSteps = Filter.TookFactoredStep ? step + 1 : wideSteps;
    }

    public override void GoBack()
    {
        int d = Model.Dimension;
        Group[] groups = Groups.Of(Model);
        double[][][] kept =
        [
            .. observations.Select(_ => Enumerable.Range(0, 2 + Plan.Draws).Select(_ => new double[d]).ToArray()),
        ];
        // Each pass goes through the steps twice. How many passes the readings' factors need is not known ahead.
        int done = 0;
        int total = Model.Observation.Family.IsGaussian
            ? (int)Math.Min(int.MaxValue, 2L * Plan.Steps * groups.Length)
            : 0;

        foreach ((int number, Group group) in groups.Index())
        {
            void Receive(int step, Rows states, double[] variances)
            {
                foreach ((int k, int i) in group.Components.Index())
                {
                    kept[step][0][i] = variances[k];
                    for (int column = 0; column < states.Length; column++)
                        kept[step][1 + column][i] = states[k][column];
                }
            }

            ModelValues[] own = groups.Length == 1 ? Values : group.SelectAll(Values);
            using var smoother = new GroupSmoother(
                own[0],
                group.ReadingsOf(observations),
                Plan.Draws,
                Filter.Options.Threads,
                Plan.Spill,
                wideSteps
            )
            {
                AfterStep = _ => Plan.Progress(++done, total),
            };
            hasSettled &= smoother.Settle(own, 1e-4).HasSettled;
            smoother.Report(own, Random.Fork(number), Receive);
        }

        foreach ((int step, double[][] rows) in kept.Index())
        {
            foreach ((double[] row, double[] part) in rows.Zip([Current.Variance, Current.Mean, .. Current.Draws]))
                row.CopyTo(part, 0);
            SetGaussianQuantiles();
            Keep(step);
        }
    }
}
