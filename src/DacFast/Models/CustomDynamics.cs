using CommunityToolkit.HighPerformance;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>Dynamics that are a user's code, which gets whole states in plain arrays.</summary>
internal sealed class CustomDynamics(int size, BatchSimulator advance, bool isRandom, bool isContinuous)
    : Dynamics(size)
{
    internal override bool IsSeparable => false;

    internal override bool IsRandom => isRandom;

    internal override bool IsContinuous => isContinuous;

    internal override bool HasStructureOf(Dynamics other) => base.HasStructureOf(other) && isRandom == other.IsRandom;

    internal override Scratch CreateScratch() =>
        new(new Rows(0, 0), new double[Sizes.Product(Size, 2 * Tile.Full)])
        {
            Seeds = new ulong[isRandom ? Tile.Full : 0],
            Impossible = new int[Tile.Full],
        };

    internal override IEnumerable<int> Sources(int first, int end) => Enumerable.Range(0, Size);

    internal override void Advance(int step, int first, int end, Tile previous, Tile next, int count, Scratch scratch)
    {
        Span<double> input = scratch.Values.AsSpan(0, Size * count);
        Span<double> output = scratch.Values.AsSpan(Size * count, Size * count);
        Span<int> impossible = scratch.Impossible.AsSpan(0, count);
        Span2D<double> from = input.AsSpan2D(Size, count);
        Span2D<double> to = output.AsSpan2D(Size, count);
        for (int i = 0; i < Size; i++)
            previous.Values(i)[..count].CopyTo(from.GetRowSpan(i));
        impossible.Clear();
        advance(step, count, input, output, scratch.Seeds.AsSpan(0, isRandom ? count : 0), impossible);

        // What was written for a particle that is ruled out means nothing.
        for (int n = 0; n < count; n++)
        {
            if (impossible[n] != 0)
                from.GetColumn(n).CopyTo(to.GetColumn(n));
        }

        if (!TensorPrimitives.IsFiniteAll<double>(output))
            throw new ArithmeticException("the dynamics returned a value that is not finite");
        for (int i = first; i < end; i++)
            to.GetRowSpan(i).CopyTo(next.Values(i));
    }
}
