using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The part of a pair's log weight that needs no sum over the past: -e' M e / 2 for the node's residuals e, and the
/// readings' terms that enter at the node. What depends on one child alone is computed once, so a pair costs only the
/// coupling between the two.
/// </summary>
internal sealed class Seam
{
    private const int Term = 0;
    private const int Statistic = 1;
    private const int FirstCoupled = 2;
    private readonly Readings readings;
    private readonly QuadraticForm leftOwn;
    private readonly QuadraticForm rightOwn;
    private readonly Matrix coupling;
    private readonly int[] coupled;
    private readonly ReadingSet leftReadings;
    private readonly ReadingSet rightReadings;

    /// <param name="form">The entries of M, by component.</param>
    /// <param name="residualRow">The row of its child's tile that holds a component's residual.</param>
    /// <param name="stateRow">The row of its child's tile that holds a component's value.</param>
    public Seam(
        Tree tree,
        Node node,
        (int Row, int Column, double Value)[] form,
        ReadingLayout layout,
        Func<int, int> residualRow,
        Func<int, int> stateRow
    )
    {
        bool IsLeft(int i) => tree.Holds(node.Left, i);
        QuadraticForm Own(bool left) =>
            QuadraticForm.Of(
                form.Where(e => IsLeft(e.Row) == left && IsLeft(e.Column) == left)
                    .Select(e => (residualRow(e.Row), residualRow(e.Column), e.Value))
            );
        (int Row, int Column, double Value)[] across = [.. form.Where(e => !IsLeft(e.Row) && IsLeft(e.Column))];
        readings = layout.Readings;
        leftOwn = Own(true);
        rightOwn = Own(false);
        coupled = [.. across.Select(e => residualRow(e.Row)).Distinct()];
        Func<int, int> place = Indices.PlaceIn(coupled);
        coupling = Matrix.FromEntries(
            coupled.Length,
            int.MaxValue,
            across.Select(e => (place(residualRow(e.Row)), residualRow(e.Column), e.Value))
        );
        leftReadings = layout.Terms(node, i => IsLeft(i) ? stateRow(i) : -1);
        rightReadings = layout.Terms(node, i => IsLeft(i) ? -1 : stateRow(i));
    }

    /// <summary>The readings whose terms enter here.</summary>
    public int[] Members => leftReadings.Members;

    /// <summary>The rows that a <see cref="Workspace"/> needs for this seam.</summary>
    public int WorkspaceRows => FirstPredictor + Members.Length;

    /// <summary>
    /// Joint Student t noise is the one family whose log g is not a sum, so the children's statistics matter.
    /// </summary>
    private bool IsJoint => readings.Family.SharesScale;

    private int FirstPredictor => FirstCoupled + coupled.Length;

    /// <summary>
    /// Computes each child's part, and puts the right child's in the given order. The caller has set the workspace's
    /// terms and statistics.
    /// </summary>
    public void Prepare(
        Tile leftResiduals,
        Tile leftStates,
        Tile rightResiduals,
        Tile rightStates,
        ReadOnlySpan<int> order,
        Workspace work
    )
    {
        for (int t = 0; t < Tile.CountFor(order.Length); t++)
        {
            Tile left = work.Left.All.Part(t);
            Tile scratch = work.Tiles.First(left.Width);
            leftOwn.Add(-0.5, leftResiduals.Part(t), scratch, left[Term]);
            rightOwn.Add(-0.5, rightResiduals.Part(t), scratch, work.Unordered.All.Part(t)[Term]);
            coupling.Apply(leftResiduals.Part(t), left.Skip(FirstCoupled));
        }

        Arrange(work.Unordered[Term], order, work.Right[Term]);
        if (IsJoint)
            Arrange(work.Unordered[Statistic], order, work.Right[Statistic]);
        for (int k = 0; k < coupled.Length; k++)
            Arrange(rightResiduals.Values(coupled[k]), order, work.Right[FirstCoupled + k]);
        for (int k = 0; k < Members.Length; k++)
        {
            leftReadings.Predict(k, leftStates, work.Left.All[FirstPredictor + k]);
            rightReadings.Predict(k, rightStates, work.RightTerm, biased: false);
            Arrange(work.Unordered[Term], order, work.Right[FirstPredictor + k]);
        }
    }

    /// <summary>
    /// target[n] = or += the log weight of left particle n with the right particle at place n + shift.
    /// </summary>
    /// <param name="seen">How many readings of the whole node were seen.</param>
    public void Weigh(int shift, int seen, Workspace work, Span<Lane> target, bool add)
    {
        Tile lefts = work.Left.All;
        Tile rights = work.Right.All.Slice(shift, lefts.Width);
        if (add)
            Simd.AddScaled(target, 1, lefts[Term], target);
        Simd.AddScaled(add ? target : lefts[Term], 1, rights[Term], target);
        for (int k = FirstCoupled; k < FirstPredictor; k++)
            Simd.AddProduct(-1, lefts[k], rights[k], target);
        for (int t = 0; (IsJoint || Members.Length > 0) && t < Tile.CountFor(lefts.Width); t++)
        {
            Tile left = lefts.Part(t);
            Tile right = rights.Part(t);
            Tile scratch = work.Tiles.First(left.Width);
            if (IsJoint)
                Simd.AddScaled(left[Statistic], 1, right[Statistic], scratch[0]);
            else
                scratch[0].Clear();
            for (int k = 0; k < Members.Length; k++)
                Simd.AddScaled(left[FirstPredictor + k], 1, right[FirstPredictor + k], scratch[1 + k]);
            leftReadings.AddFromPredictors(scratch.Skip(1), scratch[0]);
            readings.AddLink(1, scratch[0], seen, Tile.Part(target, t));
        }
    }

    /// <summary>The joint statistic of the pairs that a matcher chose.</summary>
    public void ChosenStatistic(Matcher matcher, Workspace work, Span<double> target)
    {
        for (int first = 0; first < target.Length; first += Tile.Full)
        {
            int count = Math.Min(Tile.Full, target.Length - first);
            Tile scratch = work.Tiles.First(Rows.Pad(count));
            for (int k = 0; k <= Members.Length; k++)
            {
                int row = k == 0 ? Statistic : FirstPredictor + k - 1;
                Simd.Gather<double>(work.Left[row], matcher.Left.AsSpan(first, count), scratch.Values(k));
                Simd.Gather<double>(work.Right[row], matcher.RightPlace.AsSpan(first, count), scratch.Values(k + 1));
                Simd.AddScaled(scratch[k], 1, scratch[k + 1], scratch[k]);
            }

            leftReadings.AddFromPredictors(scratch.Skip(1), scratch[0]);
            scratch.Values(0)[..count].CopyTo(target[first..]);
        }
    }

    /// <summary>Repeating the start after the end turns a cyclic shift into an offset.</summary>
    private static void Arrange(ReadOnlySpan<double> source, ReadOnlySpan<int> order, Span<double> target)
    {
        Simd.Gather(source, order, target);
        Simd.CopyCyclic(target[..order.Length], 0, target[order.Length..]);
    }

    /// <summary>One worker's rows for seams of up to a given size.</summary>
    internal sealed class Workspace(int rows, int particles, int shifts)
    {
        public Rows Left { get; } = new(rows, particles);

        public Rows Right { get; } = new(rows, Rows.Pad(particles) + shifts);

        public Rows Unordered { get; } = new(FirstCoupled, particles);

        public Rows Tiles { get; } = new(rows + QuadraticForm.ScratchRows, Tile.Full);

        /// <summary>What each left particle adds to the log weight of its pairs.</summary>
        public Span<Lane> LeftTerm => Left.All[Term];

        public Span<Lane> RightTerm => Unordered.All[Term];

        /// <summary>Each left particle's statistic, for joint Student t noise.</summary>
        public Span<Lane> LeftStatistic => Left.All[Statistic];

        public Span<Lane> RightStatistic => Unordered.All[Statistic];
    }
}
