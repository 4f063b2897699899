using DacFast.Execution;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// The targets of a <see cref="PointwiseModel"/>: the paper's formulas as they stand, at N calls of f_u a pair.
/// </summary>
internal sealed class PointwiseTargets : ITargets
{
    private readonly PointwiseModel model;
    private readonly Tree tree;
    private readonly Rows states;
    private readonly Rows previous;
    private readonly double[] y;
    private readonly Workers<NodeWorker> workers;
    private bool isFirst;

    public PointwiseTargets(PointwiseModel model, Tree tree, Rows states, MatchRule rule, FilterOptions options)
    {
        if (options.Proposal == Proposal.Adapted)
            throw new NotSupportedException("a pointwise model draws its own leaves, so it has no adapted proposal");
        this.model = model;
        this.tree = tree;
        this.states = states;
        previous = new Rows(states.Length, states.Count);
        y = new double[model.ReadingCount];
        workers = new Workers<NodeWorker>(options.Threads, () => new NodeWorker(new Worker(this), rule, options));
    }

    public void Observe(ReadOnlySpan<double> observation) => observation.CopyTo(y);

    public (double LogNormaliser, Workers<NodeWorker> Workers) Begin(int step)
    {
        isFirst = step == 0;
        Transposition.Copy(states, 1, previous);
        return (0, workers);
    }

    private ReadOnlySpan<double> Previous(int n) => isFirst ? [] : previous[n];

    private sealed class Worker(PointwiseTargets shared) : NodeTargets
    {
        private readonly double[] point = new double[shared.states.Count];
        private readonly double[] terms = new double[shared.states.Length];
        private readonly Rows densities = new(2, shared.states.Length);
        private (Node Node, int[] Order)? pairs;

        public override bool FavoursBatches => false;

        public override (double LogEvidence, double Ess) DrawLeaf(Node leaf, Resampler resampler, RandomSource random)
        {
            int i = shared.tree.Order[leaf.Start];
            for (int n = 0; n < terms.Length; n++)
                shared.states[i][n] = shared.model.SampleLeaf(i, shared.Previous(n), ref random);
            return (0, terms.Length);
        }

        public override void LogProposal(Node leaf, Rows states, Tile target)
        {
            for (int n = 0; n < terms.Length; n++)
                target.Values(0)[n] = Evaluate(leaf, states, n, n, observed: false);
        }

        public override void LogLeafWeight(Node leaf, Rows states, Tile target)
        {
            ReadOnlySpan<int> component = shared.tree.Order.AsSpan(leaf.Start, 1);
            for (int n = 0; n < terms.Length; n++)
                target.Values(0)[n] = shared.model.LogObservation(
                    component,
                    states[component[0]].Slice(n, 1),
                    shared.y
                );
        }

        public override void LogTarget(Node node, Rows states, Tile target)
        {
            for (int n = 0; n < terms.Length; n++)
                target.Values(0)[n] = Evaluate(node, states, n, n, observed: true);
        }

        public override void PreparePairs(
            Node node,
            int[] order,
            ReadOnlySpan<Lane> leftDensity,
            ReadOnlySpan<Lane> rightDensity
        )
        {
            pairs = (node, order);
            leftDensity.CopyTo(densities.All[0]);
            rightDensity.CopyTo(densities.All[1]);
        }

        public override void Weigh(int first, int count, Tile target)
        {
            (Node node, int[] order) = pairs!.Value;
            for (int k = 0; k < count; k++)
            {
                for (int n = 0; n < terms.Length; n++)
                {
                    int right = order[(n + first + k) % terms.Length];
                    target.Values(k)[n] =
                        Evaluate(node, shared.states, n, right, observed: true) - densities[0][n] - densities[1][right];
                }
            }
        }

        private double Evaluate(Node node, Rows states, int left, int right, bool observed)
        {
            ReadOnlySpan<int> components = shared.tree.Order.AsSpan(node.Start, node.Size);
            Span<double> z = point.AsSpan(0, node.Size);
            Span<double> logs = terms.AsSpan(0, shared.isFirst ? 1 : terms.Length);
            for (int k = 0; k < z.Length; k++)
                z[k] = states[components[k]][node.IsLeaf || k < node.Left.Size ? left : right];
            for (int n = 0; n < logs.Length; n++)
                logs[n] = shared.model.LogTransition(components, shared.Previous(n), z);
            return LogWeights.Exponentiate(logs, logs).LogMean
                + (observed ? shared.model.LogObservation(components, z, shared.y) : 0);
        }
    }
}
