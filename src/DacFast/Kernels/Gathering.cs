using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace DacFast.Kernels;

/// <summary><see cref="Simd.Gather"/> for several rows, which then share the reading of each index.</summary>
internal static unsafe class Gathering
{
    /// <summary>Row k of the target gets the indexed particles of a source row.</summary>
    /// <param name="rows">The source row for each k. If it is empty, that is row k.</param>
    public static void Rows(Tile source, ReadOnlySpan<int> rows, int count, ReadOnlySpan<int> indices, Tile target)
    {
        Debug.Assert(!indices.ContainsAnyExceptInRange(0, source.Width - 1), "An index lies outside the source.");
        Debug.Assert(indices.Length <= target.Width, "The target is too narrow.");
        double** pointers = stackalloc double*[8];
        int k = 0;
        for (; k + 4 <= count; k += 4)
        {
            for (int j = 0; j < 4; j++)
            {
                pointers[j] = source.Pointer(rows.IsEmpty ? k + j : rows[k + j]);
                pointers[4 + j] = target.Pointer(k + j);
            }

            fixed (int* first = indices)
                Four(pointers, first, indices.Length);
        }

        for (; k < count; k++)
            Simd.Gather<double>(source.Values(rows.IsEmpty ? k : rows[k]), indices, target.Values(k));
    }

    /// <param name="pointers">Four sources, and then their targets.</param>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Four(double** pointers, int* indices, nint count)
    {
        long* a = (long*)pointers[0];
        long* b = (long*)pointers[1];
        long* c = (long*)pointers[2];
        long* d = (long*)pointers[3];
        long* toA = (long*)pointers[4];
        long* toB = (long*)pointers[5];
        long* toC = (long*)pointers[6];
        long* toD = (long*)pointers[7];
        for (nint n = 0; n < count; n++)
        {
            nint index = indices[n];
            toA[n] = a[index];
            toB[n] = b[index];
            toC[n] = c[index];
            toD[n] = d[index];
        }
    }
}
