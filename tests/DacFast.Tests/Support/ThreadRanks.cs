using System.Collections.Concurrent;
using DacFast.Execution;

namespace DacFast.Tests.Support;

/// <summary>Ranks that are threads of this process, so that the spread filters are tested without MPI.</summary>
internal sealed unsafe class ThreadRanks(int rank, BlockingCollection<byte[]>[,] wires) : Communicator
{
    private readonly List<(nint Buffer, int Bytes, int Peer)> receives = [];

    public override int Rank => rank;

    public override int Size => wires.GetLength(0);

    /// <summary>Runs a body on every rank, and returns each one's result.</summary>
    public static T[] Run<T>(int size, Func<Communicator, T> body)
    {
        var wires = new BlockingCollection<byte[]>[size, size];
        for (int k = 0; k < size * size; k++)
            wires[k / size, k % size] = [];
        Task<T>[] tasks =
        [
            .. Enumerable
                .Range(0, size)
                .Select(rank =>
                    Task.Factory.StartNew(() => body(new ThreadRanks(rank, wires)), TaskCreationOptions.LongRunning)
                ),
        ];
        Task.WaitAll(tasks);
        return [.. tasks.Select(task => task.Result)];
    }

    public override void Wait()
    {
        foreach ((nint buffer, int bytes, int peer) in receives)
        {
            Assert.True(
                wires[peer, rank].TryTake(out byte[] message, TimeSpan.FromSeconds(20)),
                "a rank waits for a message that never comes"
            );
            Assert.Equal(bytes, message.Length);
            message.CopyTo(new Span<byte>((void*)buffer, bytes));
        }

        receives.Clear();
    }

    protected override void Post(void* buffer, int bytes, bool send, int peer)
    {
        if (send)
            wires[rank, peer].Add(new Span<byte>(buffer, bytes).ToArray());
        else
            receives.Add(((nint)buffer, bytes, peer));
    }

    protected override void SumCore(double* values, int count)
    {
        if (rank > 0)
            Post(values, 8 * count, send: true, 0);
        fixed (double* theirs = new double[count + 1])
        {
            for (int peer = 1; rank == 0 && peer < Size; peer++)
            {
                Post(theirs, 8 * count, send: false, peer);
                Wait();
                for (int k = 0; k < count; k++)
                    values[k] += theirs[k];
            }
        }

        BroadcastCore(values, 8 * count);
    }

    protected override void BroadcastCore(void* buffer, int bytes)
    {
        for (int peer = 1; rank == 0 && peer < Size; peer++)
            Post(buffer, bytes, send: true, peer);
        if (rank > 0)
            Post(buffer, bytes, send: false, 0);
        Wait();
    }
}
