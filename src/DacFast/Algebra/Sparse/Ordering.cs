namespace DacFast.Algebra;

/// <summary>The order of a sparse law's components, and what each is regressed on.</summary>
/// <param name="Patches">The order, cut into runs of near components of one scale. A patch is one worker's
/// task.</param>
/// <param name="Places">Each component's place in an order whose stretches are compact.</param>
/// <param name="Candidates">By component, some of its predecessors, in the order.</param>
internal sealed record Ordering(int[][] Patches, int[] Places, int[][] Candidates);
