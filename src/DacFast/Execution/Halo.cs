using DacFast.Kernels;

namespace DacFast.Execution;

/// <summary>
/// The rows of a table, or entries of a vector, that this rank reads from other ranks, and they from it.
/// </summary>
internal sealed class Halo
{
    private readonly Communicator ranks;
    private readonly Message[] messages;
    private double[] buffer = [];

    /// <param name="reads">
    /// Which rank reads which row, over all ranks. Repeats and a rank's own rows are ignored.
    /// </param>
    public Halo(Communicator ranks, int[] owners, IEnumerable<(int Rank, int Row)> reads)
        : this(ranks, reads.Select(read => (read.Row, owners[read.Row], read.Rank))) { }

    public Halo(Communicator ranks, IEnumerable<(int Row, int From, int To)> moves)
    {
        this.ranks = ranks;
        messages =
        [
            .. (ranks.Size == 1 ? [] : moves)
                .Where(move => move.From != move.To && (move.From == ranks.Rank || move.To == ranks.Rank))
                .Distinct()
                .GroupBy(move => (move.From, move.To), move => move.Row)
                .Select(rows => new Message(rows.Key.From, rows.Key.To, [.. rows.Order()])),
        ];
    }

    /// <summary>The rows that this rank needs memory for.</summary>
    public IEnumerable<int> Rows => messages.SelectMany(message => message.Rows);

    public void Exchange(Rows rows) => Exchange(rows.All);

    public void Exchange(Tile rows)
    {
        foreach (Message message in messages)
        {
            foreach (int row in message.Rows)
                ranks.Move(rows.Values(row), message.From, message.To);
        }

        ranks.Wait();
    }

    /// <summary>Exchanges entries of a vector, packed into one message for each pair of ranks.</summary>
    /// <param name="starts">Where each row's entries start. By default a row is one entry.</param>
    public void Exchange(double[] values, int[]? starts = null)
    {
        if (messages.Length == 0)
            return;
        int total = 0;
        foreach (Message message in messages)
            total += message.Length(starts);
        if (buffer.Length < total)
            buffer = GC.AllocateArray<double>(total, pinned: true);

        Copy(values, starts, packing: true);
        int at = 0;
        foreach (Message message in messages)
        {
            int length = message.Length(starts);
            ranks.Move(buffer.AsSpan(at, length), message.From, message.To);
            at += length;
        }

        ranks.Wait();
        Copy(values, starts, packing: false);
    }

    private void Copy(double[] values, int[]? starts, bool packing)
    {
        int at = 0;
        foreach (Message message in messages)
        {
            bool sends = message.From == ranks.Rank;
            foreach (int row in message.Rows)
            {
                Span<double> entries = starts is null
                    ? values.AsSpan(row, 1)
                    : values.AsSpan(starts[row]..starts[row + 1]);
                if (packing && sends)
                    entries.CopyTo(buffer.AsSpan(at));
                else if (!packing && !sends)
                    buffer.AsSpan(at, entries.Length).CopyTo(entries);
                at += entries.Length;
            }
        }
    }

    private sealed record Message(int From, int To, int[] Rows)
    {
        public int Length(int[]? starts)
        {
            if (starts is null)
                return Rows.Length;
            int length = 0;
            foreach (int row in Rows)
                length += starts[row + 1] - starts[row];
            return length;
        }
    }
}
