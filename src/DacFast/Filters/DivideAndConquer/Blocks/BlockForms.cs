using DacFast.Algebra;

namespace DacFast.Filters.DivideAndConquer;

/// <summary>Lets a filter's blocks share what they have in common, and finds room for what they may not.</summary>
internal sealed class BlockForms
{
    private const int LargestSlab = 1 << 24;

    private readonly BlockForm?[] recent = new BlockForm?[512];
    private double[] slab = [];
    private int used;

    /// <summary>The form of a recent block that is like this one, or else a new one.</summary>
    /// <param name="weights">The readings' usual weights.</param>
    public BlockForm Of(Matrix precision, Matrix design, Matrix coupling, double[] weights)
    {
        int hash = HashCode.Combine(precision.HashOfEntries(), design.HashOfEntries());
        ref BlockForm? slot = ref recent[(uint)hash % recent.Length];
        if (slot is null || !slot.IsOf(precision, design, coupling))
            slot = new BlockForm(precision, design, coupling);
        else
            slot.Share(weights);
        return slot;
    }

    /// <summary>Room for a block's own frame. It takes no pages until it is written.</summary>
    public BlockFrame Reserve(BlockForm form)
    {
        int length = BlockFrame.LengthFor(form);
        if (slab.Length - used < length)
        {
            // A small slab may get pages that the process holds already, so they grow fast.
            int wanted = Math.Max(length, Math.Min(LargestSlab, 8 * slab.Length));
            slab = GC.AllocateUninitializedArray<double>(wanted, pinned: true);
            used = 0;
        }

        used += length;
        return new BlockFrame(form, new ArraySegment<double>(slab, used - length, length));
    }
}
