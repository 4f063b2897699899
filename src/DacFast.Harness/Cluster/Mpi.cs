using System.Runtime.InteropServices;
using DacFast.Execution;
using DacFast.IO;

namespace DacFast.Harness.Cluster;

/// <summary>
/// The system's MPI library, loaded at run time. Open MPI's handles are addresses of exported objects and the MPICH
/// family's are fixed integers; either fits a native integer argument on the 64-bit calling conventions.
/// </summary>
internal sealed unsafe class Mpi : Communicator
{
    private const int Funnelled = 1;
    private static readonly string[] OpenMpi = ["libmpi.so.40"];
    private static readonly string[] Mpich = ["libmpich.so.12", "libmpi.so.12", "libmpi_cray.so.12"];
    private readonly nint library;
    private readonly nint world;
    private readonly nint byteType;
    private readonly nint doubleType;
    private readonly nint sum;
    private readonly nint inPlace;
    private readonly nint noStatuses;
    private readonly nint isend;
    private readonly nint irecv;
    private readonly nint waitAll;
    private readonly nint allReduce;
    private readonly nint broadcast;
    private readonly int requestSize;
    private readonly int rank;
    private readonly int size;
    private byte[] requests = GC.AllocateArray<byte>(4096, pinned: true);
    private int posted;

    private Mpi(nint library)
    {
        this.library = library;
        if (NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out world))
        {
            byteType = Export("ompi_mpi_byte");
            doubleType = Export("ompi_mpi_double");
            sum = Export("ompi_mpi_op_sum");
            inPlace = 1;
            noStatuses = 0;
            requestSize = sizeof(nint);
        }
        else
        {
            world = 0x44000000;
            byteType = 0x4c00010d;
            doubleType = 0x4c00080b;
            sum = 0x58000003;
            inPlace = -1;
            noStatuses = 1;
            requestSize = sizeof(int);
        }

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
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_rank"))(world, &place));
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_size"))(world, &count));
        rank = place;
        size = count;
    }

    public override int Rank => rank;

    public override int Size => size;

    /// <summary>The number of ranks that a launcher says it started, if one did.</summary>
    public static int? LaunchedRanks =>
        int.TryParse(
            Environment.GetEnvironmentVariable("OMPI_COMM_WORLD_SIZE")
                ?? Environment.GetEnvironmentVariable("PMI_SIZE"),
            out int count
        )
            ? count
            : null;

    /// <summary>Loads the library that suits the launcher, or the one that DACFAST_MPI_LIBRARY names, and joins the job.</summary>
    public static Mpi Start()
    {
        NativeLibraries.RequireDynamic("MPI");
        bool mpich =
            Environment.GetEnvironmentVariable("OMPI_COMM_WORLD_SIZE") is null
            && Environment.GetEnvironmentVariable("PMI_SIZE") is not null;
        string[] names =
            Environment.GetEnvironmentVariable("DACFAST_MPI_LIBRARY") is { Length: > 0 } named ? [named]
            : mpich ? [.. Mpich, .. OpenMpi, "libmpi.so"]
            : [.. OpenMpi, .. Mpich, "libmpi.so"];
        foreach (string name in names)
        {
            if (!NativeLibrary.TryLoad(name, out nint library))
                continue;
            var mpi = new Mpi(library);
            int expected = LaunchedRanks
                ?? (
                    int.TryParse(Environment.GetEnvironmentVariable("SLURM_STEP_NUM_TASKS"), out int tasks) ? tasks : 1
                );
            return mpi.Size > 1 || expected == 1
                ? mpi
                : throw new InputException(
                    $"{expected} ranks were launched, but {name} sees one: the launcher belongs to another MPI. Set DACFAST_MPI_LIBRARY to its library, or give srun the right --mpi"
                );
        }

        throw new InputException(
            $"--mpi found no MPI library (it tried {string.Join(", ", names)}); load your site's MPI module or set DACFAST_MPI_LIBRARY"
        );
    }

    public void Finish() => Check(((delegate* unmanaged<int>)Export("MPI_Finalize"))());

    /// <summary>Ends every rank, so that none waits for this one.</summary>
    public void Abort(int status) => ((delegate* unmanaged<nint, int, int>)Export("MPI_Abort"))(world, status);

    public override void Wait()
    {
        if (posted == 0)
            return;
        fixed (byte* first = requests)
            Check(((delegate* unmanaged<int, void*, nint, int>)waitAll)(posted, first, noStatuses));
        posted = 0;
    }

    protected override void Post(void* buffer, int bytes, bool send, int peer)
    {
        if ((posted + 1) * requestSize > requests.Length)
            Array.Resize(ref requests, 2 * requests.Length);
        fixed (byte* request = &requests[posted++ * requestSize])
        {
            Check(
                ((delegate* unmanaged<void*, int, nint, int, int, nint, void*, int>)(send ? isend : irecv))(
                    buffer,
                    bytes,
                    byteType,
                    peer,
                    0,
                    world,
                    request
                )
            );
        }
    }

    protected override void SumCore(double* values, int count) =>
        Check(
            ((delegate* unmanaged<nint, void*, int, nint, nint, nint, int>)allReduce)(
                inPlace,
                values,
                count,
                doubleType,
                sum,
                world
            )
        );

    protected override void BroadcastCore(void* buffer, int bytes) =>
        Check(((delegate* unmanaged<void*, int, nint, int, nint, int>)broadcast)(buffer, bytes, byteType, 0, world));

    private static void Check(int status)
    {
        if (status != 0)
            throw new IOException($"an MPI call failed with code {status}");
    }

    private nint Export(string name) =>
        NativeLibrary.TryGetExport(library, name, out nint address)
            ? address
            : throw new InputException($"the MPI library lacks {name}");
}
