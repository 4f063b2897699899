using DacFast.Kernels;

namespace DacFast.Execution;

/// <summary>The rows that this rank reads from other ranks, and that they read from it.</summary>
internal sealed class Halo
{
    private readonly Communicator ranks;
    private readonly (int Row, int From, int To)[] moves;

    /// <param name="reads">
    /// Which rank reads which row, over all ranks. Repeats and a rank's own rows are ignored.
    /// </param>
    public Halo(Communicator ranks, int[] owners, IEnumerable<(int Rank, int Row)> reads)
    {
        this.ranks = ranks;
        moves =
            ranks.Size == 1
                ? []
                :
                [
                    .. reads
                        .Select(read => (read.Row, From: owners[read.Row], To: read.Rank))
                        .Where(move => move.From != move.To && (move.From == ranks.Rank || move.To == ranks.Rank))
                        .Distinct()
                        .Order(),
                ];
    }

    /// <summary>The rows that this rank needs memory for.</summary>
    public IEnumerable<int> Rows => moves.Select(move => move.Row);

    public void Exchange(Rows rows)
    {
        foreach ((int row, int from, int to) in moves)
            ranks.Move(rows[row], from, to);
        ranks.Wait();
    }
}
