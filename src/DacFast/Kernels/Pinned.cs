using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DacFast.Kernels;

/// <summary>Memory that never moves and starts on a cache line.</summary>
internal static unsafe partial class Pinned
{
    private const int HugePage = 2 << 20;
    private const int UseHugePages = 14;

    /// <summary>Returns memory, by default zeroed, that lives as long as <paramref name="owners"/>.</summary>
    public static T* Allocate<T>(long length, List<object> owners, bool clear = true)
        where T : unmanaged
    {
        T[] slab =
            length + 64 <= Array.MaxLength
                ? GC.AllocateUninitializedArray<T>((int)length + 64, pinned: true)
                : throw new ArgumentException(
                    "the particles times the dimension exceed what one of this filter's buffers can index; "
                        + "use fewer particles"
                );
        nint first = (nint)Unsafe.AsPointer(ref slab[0]);
        nint start = (first + HugePage - 1) & ~(nint)(HugePage - 1);
        nint end = (first + (nint)(length * sizeof(T))) & ~(nint)(HugePage - 1);

        // Huge pages spare address translation in passes over the whole state. It is advice, so a refusal changes
        // nothing.
        if (OperatingSystem.IsLinux() && end > start)
            _ = Advise(start, end - start, UseHugePages);
        // This touches every page now, so that no step pays for it.
        if (clear)
            slab.AsSpan().Clear();
        owners.Add(slab);
        return (T*)((first + 63) & ~(nint)63);
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nint length, int advice);
}
