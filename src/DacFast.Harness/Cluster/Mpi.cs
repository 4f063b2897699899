using System.Runtime.InteropServices;
using DacFast.Execution;
using DacFast.IO;

namespace DacFast.Harness.Cluster;

/// <summary>The system's MPI library, loaded at run time.</summary>
internal sealed unsafe class Mpi : Communicator
{
    private const int Funnelled = 1;
    private static readonly string[] OpenMpi = ["libmpi.so.40"];
    private static readonly string[] Mpich = ["libmpich.so.12", "libmpi.so.12", "libmpi_cray.so.12"];
    private readonly nint library;
    private readonly MpiAbi abi;
    private readonly nint isend;
    private readonly nint irecv;
    private readonly nint waitAll;
    private readonly nint allReduce;
    private readonly nint broadcast;

    private readonly int rank;
    private readonly int size;
    private byte[] requests = GC.AllocateArray<byte>(4096, pinned: true);
    private int posted;

    private Mpi(nint library, string name)
    {
        this.library = library;
        abi = MpiAbi.Of(library, name);
        isend = Export("MPI_Isend");
        irecv = Export("MPI_Irecv");
        waitAll = Export("MPI_Waitall");
        allReduce = Export("MPI_Allreduce");
        broadcast = Export("MPI_Bcast");
        int provided;
        int place;
        int count;
        Check(
            ((delegate* unmanaged<void*, void*, int, int*, int>)Export("MPI_Init_thread"))(
                null,
                null,
                Funnelled,
                &provided
            )
        );
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_rank"))(abi.World, &place));
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_size"))(abi.World, &count));
        AllowsThreads = provided >= Funnelled;
        rank = place;
        size = count;
    }

    public override int Rank => rank;

    public override int Size => size;

    /// <summary>Whether the library lets the process run other threads beside the one that calls it.</summary>
    public bool AllowsThreads { get; }

    /// <summary>
    /// Loads the library that suits the launcher, or the one that DACFAST_MPI_LIBRARY names, and joins the job.
    /// </summary>
    public static Mpi Start()
    {
        NativeLibraries.RequireDynamic("MPI");

        string[] names =
            Environment.GetEnvironmentVariable("DACFAST_MPI_LIBRARY") is { Length: > 0 } named ? [named]
            : Launch.Current.SuitsMpich ? [.. Mpich, .. OpenMpi, "libmpi.so"]
            : [.. OpenMpi, .. Mpich, "libmpi.so"];
        foreach (string name in names)
        {
            if (!NativeLibrary.TryLoad(name, out nint library))
                continue;
            Mpi mpi = StopSignals.KeepThrough(() => new Mpi(library, name));
            int expected = Launch.Current.Tasks;
            return mpi.Size > 1 || expected == 1
                ? mpi
                : throw new InputException(
                    $"{expected} ranks were launched, but {name} sees one: the launcher belongs to another MPI. "
                        + "Set DACFAST_MPI_LIBRARY to its library, or give srun the right --mpi"
                );
        }

        throw new InputException(
            $"--mpi found no MPI library (it tried {string.Join(", ", names)}); "
                + "load your site's MPI module or set DACFAST_MPI_LIBRARY"
        );
    }

    public void Finish() => Check(((delegate* unmanaged<int>)Export("MPI_Finalize"))());

    /// <summary>Ends every rank, so that none waits for this one.</summary>
    public void Abort(int status) => ((delegate* unmanaged<nint, int, int>)Export("MPI_Abort"))(abi.World, status);

    public override void Wait()
    {
        if (posted == 0)
            return;
        fixed (byte* first = requests)
            Check(((delegate* unmanaged<int, void*, nint, int>)waitAll)(posted, first, abi.NoStatuses));
        posted = 0;
    }

    protected override void Post(void* buffer, int bytes, bool send, int peer)
    {
        if ((posted + 1) * abi.RequestSize > requests.Length)
            Array.Resize(ref requests, 2 * requests.Length);
        fixed (byte* request = &requests[posted++ * abi.RequestSize])
        {
            Check(
                ((delegate* unmanaged<void*, int, nint, int, int, nint, void*, int>)(send ? isend : irecv))(
                    buffer,
                    bytes,
                    abi.Byte,
                    peer,
                    0,
                    abi.World,
                    request
                )
            );
        }
    }

    protected override void SumCore(double* values, int count) =>
        Check(
            ((delegate* unmanaged<nint, void*, int, nint, nint, nint, int>)allReduce)(
                abi.InPlace,
                values,
                count,
                abi.Double,
                abi.Sum,
                abi.World
            )
        );

    protected override void BroadcastCore(void* buffer, int bytes) =>
        Check(
            ((delegate* unmanaged<void*, int, nint, int, nint, int>)broadcast)(buffer, bytes, abi.Byte, 0, abi.World)
        );

    private static void Check(int status)
    {
        if (status != 0)
            throw new IOException($"an MPI call failed with code {status}");
    }

    private nint Export(string name) => MpiAbi.Export(library, name);
}
