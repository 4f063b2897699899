using DacFast.Execution;
using DacFast.Models;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>Brings each rank's means and variances to rank 0, in one message a rank.</summary>
internal sealed class EstimateGather
{
    private readonly int[] order;
    private readonly Communicator ranks;

    /// <summary>Where each rank's stretch of the tree's order starts.</summary>
    private readonly int[] starts;
    private readonly (double Mean, double Variance)[] buffer;

    public EstimateGather(Tree tree, TreeRanks shares)
    {
        order = tree.Order;
        ranks = shares.Ranks;
        starts = new int[ranks.Size + 1];
        foreach (int owner in shares.Owners)
            starts[owner + 1]++;
        for (int rank = 0; rank < ranks.Size; rank++)
            starts[rank + 1] += starts[rank];
        buffer = GC.AllocateArray<(double, double)>(ranks.Size == 1 ? 0 : order.Length, pinned: true);
    }

    public void ToFirstRank(double[] means, double[] variances)
    {
        if (ranks.Size == 1)
            return;
        for (int place = starts[ranks.Rank]; place < starts[ranks.Rank + 1]; place++)
            buffer[place] = (means[order[place]], variances[order[place]]);
        for (int rank = 1; rank < ranks.Size; rank++)
            ranks.Move(buffer.AsSpan(starts[rank]..starts[rank + 1]), rank, 0);
        ranks.Wait();
        for (int place = 0; ranks.Rank == 0 && place < order.Length; place++)
            (means[order[place]], variances[order[place]]) = buffer[place];
    }
}
