using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DacFast.Execution;

/// <summary>
/// The processes (ranks) that share one run. Messages between two ranks arrive in the order posted. A posted buffer
/// must be pinned, and left alone until <see cref="Wait"/> returns. Only the calling thread communicates.
/// </summary>
internal abstract unsafe class Communicator
{
    /// <summary>A process on its own.</summary>
    public static Communicator Single { get; } = new Alone();

    public abstract int Rank { get; }

    public abstract int Size { get; }

    /// <summary>The bytes that this rank has posted or contributed to sums and broadcasts.</summary>
    public long BytesSent { get; private set; }

    /// <summary>Posts this rank's part, if it has one, in moving a buffer from one rank to another.</summary>
    public void Move<T>(Span<T> buffer, int from, int to)
        where T : unmanaged
    {
        if (from == to || (Rank != from && Rank != to))
            return;
        Debug.Assert((uint)from < (uint)Size && (uint)to < (uint)Size, "There is no such rank.");
        int bytes = checked(buffer.Length * sizeof(T));
        if (Rank == from)
            BytesSent += bytes;
        Post(
            Unsafe.AsPointer(ref MemoryMarshal.GetReference(buffer)),
            bytes,
            send: Rank == from,
            peer: Rank == from ? to : from
        );
    }

    /// <summary>Replaces the values on every rank by their sum over ranks, taken in any order.</summary>
    public void Sum(Span<double> values)
    {
        if (Size == 1)
            return;
        BytesSent += (long)values.Length * sizeof(double);
        fixed (double* first = values)
            SumCore(first, values.Length);
    }

    /// <summary>Copies rank 0's values to every rank.</summary>
    public void Broadcast<T>(Span<T> values)
        where T : unmanaged
    {
        if (Size == 1)
            return;
        if (Rank == 0)
            BytesSent += (long)values.Length * sizeof(T);
        fixed (T* first = values)
            BroadcastCore(first, checked(values.Length * sizeof(T)));
    }

    /// <summary>True on every rank if it is true on one. No rank returns before all have called.</summary>
    public bool Any(bool flag)
    {
        Span<double> votes = [flag ? 1 : 0];
        Sum(votes);
        return votes[0] > 0;
    }

    /// <summary>Completes everything that this rank has posted.</summary>
    public abstract void Wait();

    protected abstract void Post(void* buffer, int bytes, bool send, int peer);

    protected abstract void SumCore(double* values, int count);

    protected abstract void BroadcastCore(void* buffer, int bytes);

    private sealed class Alone : Communicator
    {
        public override int Rank => 0;

        public override int Size => 1;

        public override void Wait() { }

        protected override void Post(void* buffer, int bytes, bool send, int peer) =>
            throw new InvalidOperationException("There is no other rank.");

        protected override void SumCore(double* values, int count) { }

        protected override void BroadcastCore(void* buffer, int bytes) { }
    }
}
