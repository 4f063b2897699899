using System.Runtime.InteropServices;
using DacFast.IO;

namespace DacFast.Harness.Cluster;

/// <summary>
/// The constants of an MPI library. Open MPI's handles are addresses of exported objects and the MPICH family's are
/// fixed integers; either fits a native integer argument on the 64-bit calling conventions.
/// </summary>
internal sealed unsafe record MpiAbi(
    nint World,
    nint Byte,
    nint Double,
    nint Sum,
    nint InPlace,
    nint NoStatuses,
    int RequestSize
)
{
    /// <summary>MPICH's MPI_MAX_LIBRARY_VERSION_STRING, which is the largest of any implementation.</summary>
    private const int LongestVersion = 8192;

    private static readonly string[] MpichFamily = ["MPICH", "Intel(R) MPI", "MVAPICH", "ParaStation MPI"];

    /// <summary>Refuses a library of any other kind, since a wrong handle would crash it.</summary>
    public static MpiAbi Of(nint library, string name)
    {
        if (NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out nint world))
        {
            nint Address(string symbol) => Export(library, symbol);
            return new MpiAbi(
                world,
                Address("ompi_mpi_byte"),
                Address("ompi_mpi_double"),
                Address("ompi_mpi_op_sum"),
                InPlace: 1,
                NoStatuses: 0,
                sizeof(nint)
            );
        }

        string version = Version(library);
        if (
            MpichFamily.Any(family => version.Contains(family, StringComparison.Ordinal))
            && !HasStandardAbi(library, name)
        )
            return new MpiAbi(0x44000000, 0x4c00010d, 0x4c00080b, 0x58000003, InPlace: -1, NoStatuses: 1, sizeof(int));
        throw new InputException(
            $"the MPI library {name} ({InputException.Quote(version.Split('\n')[0])}) has an ABI that DacFast does "
                + "not know; "
                + "set DACFAST_MPI_LIBRARY to Open MPI's library or to one with the MPICH ABI"
        );
    }

    public static nint Export(nint library, string name) =>
        NativeLibrary.TryGetExport(library, name, out nint address)
            ? address
            : throw new InputException($"the MPI library lacks {name}");

    /// <summary>The standard allows this call before MPI is started.</summary>
    private static string Version(nint library)
    {
        byte* text = stackalloc byte[LongestVersion + 1];
        int length;
        bool told =
            NativeLibrary.TryGetExport(library, "MPI_Get_library_version", out nint call)
            && ((delegate* unmanaged<byte*, int*, int>)call)(text, &length) == 0;
        return told ? Marshal.PtrToStringUTF8((nint)text)! : "no version";
    }

    /// <summary>MPICH can also be built with the ABI of MPI 5, whose handles differ.</summary>
    private static bool HasStandardAbi(nint library, string name)
    {
        int major = -1;
        int minor;
        if (NativeLibrary.TryGetExport(library, "MPI_Abi_get_version", out nint call))
            ((delegate* unmanaged<int*, int*, int>)call)(&major, &minor);
        return major >= 0 || name.Contains("libmpi_abi", StringComparison.Ordinal);
    }
}
