using System.Runtime.InteropServices;

namespace DacFast.Execution;

/// <summary>
/// The limits that <c>ulimit</c> sets on this process, in bytes. Each is infinite where none is known.
/// </summary>
internal static partial class ProcessLimits
{
    private const int DataResource = 2;
    private const int StackResource = 3;
    private const int AddressSpaceResource = 9;

    public static double Data => Soft(DataResource);

    public static double Stack => Soft(StackResource);

    public static double AddressSpace => Soft(AddressSpaceResource);

    private static double Soft(int resource)
    {
        Span<ulong> limits = [0, 0];
        bool known = OperatingSystem.IsLinux() && Environment.Is64BitProcess && GetLimits(resource, limits) == 0;
        return known && limits[0] != ulong.MaxValue ? limits[0] : double.PositiveInfinity;
    }

    [LibraryImport("libc", EntryPoint = "getrlimit")]
    private static partial int GetLimits(int resource, Span<ulong> softAndHard);
}
