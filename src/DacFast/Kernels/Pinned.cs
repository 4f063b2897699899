using System.Runtime.CompilerServices;

namespace DacFast.Kernels;

/// <summary>Memory that never moves and starts on a cache line.</summary>
internal static unsafe class Pinned
{
    /// <summary>Returns zeroed memory that lives as long as <paramref name="owners"/>.</summary>
    public static T* Allocate<T>(long length, List<object> owners)
        where T : unmanaged
    {
        T[] slab = GC.AllocateUninitializedArray<T>(checked((int)(length + 64)), pinned: true);
        slab.AsSpan().Clear(); // Touches every page now, so that no step pays for it.
        owners.Add(slab);
        return (T*)(((nint)Unsafe.AsPointer(ref slab[0]) + 63) & ~(nint)63);
    }
}
