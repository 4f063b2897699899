using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Filters;

/// <summary>
/// Brings what ranks hold of the state to rank 0, which writes results and checkpoints. All ranks call together.
/// </summary>
internal sealed class FirstRank(Communicator ranks, int[] owners, int particles)
{
    private readonly Halo gather = new(ranks, owners, Enumerable.Range(0, owners.Length).Select(i => (0, i)));
    private readonly Rows transit = new(1, particles);

    public void Gather(double[] byComponent) => gather.Exchange(byComponent);

    public void CopyRow(Rows rows, int component, Span<double> destination)
    {
        if (owners[component] == ranks.Rank)
            rows[component].CopyTo(transit[0]);
        ranks.Move(transit[0], owners[component], 0);
        ranks.Wait();
        transit[0].CopyTo(destination);
    }

    /// <summary>Rows pass through rank 0 one at a time, so a checkpoint is the same for any number of ranks.</summary>
    public void Persist(IArchive archive, Rows rows)
    {
        for (int i = 0; i < rows.Count; i++)
        {
            if (!archive.IsRestoring)
                CopyRow(rows, i, transit[0]);
            archive.Transfer(transit[0]);
            if (archive.IsRestoring && owners[i] == ranks.Rank)
                transit[0].CopyTo(rows[i]);
        }
    }
}
