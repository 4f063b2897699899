using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>
/// The mean of the chain model: m(1) = p(1) / 2 and m(i) = past p(i) + carry m(i - 1). The recursion restarts for
/// each segment, early enough to have forgotten its start to rounding, so threads and ranks need not wait in line.
/// Its values change only in a fit, whose filters hold every component, so how far it reaches is no part of its
/// structure.
/// </summary>
internal sealed class ChainDynamics(int size, double past, double carry) : Dynamics(size)
{
    private const int Segment = 256;
    private readonly int memory = carry == 0 ? 0 : (int)Math.Min(size, Math.Ceiling(Math.Log(1e-17) / Math.Log(carry)));

    internal override bool IsLinear => true;

    internal override int Width => 8 * Tile.Full;

    internal override Scratch CreateScratch() => new(new Rows(1, Width), []);

    internal override IEnumerable<int> Sources(int first, int end) =>
        Enumerable.Range(Restart(first), end - Restart(first));

    internal override void Advance(int step, int first, int end, Tile previous, Tile next, int count, Scratch scratch)
    {
        Span<Lane> spare = scratch.Rows.First(previous.Width)[0];
        for (int stop; first < end; first = stop)
        {
            stop = Math.Min(end, ((first / Segment) + 1) * Segment);
            spare.Clear();
            Span<Lane> before = spare;
            for (int i = Restart(first); i < stop; i++)
            {
                Span<Lane> from = previous[i];
                Span<Lane> to = i < first ? spare : next[i];
                Lane a = new(i == 0 ? 0.5 : past);
                Lane b = new(carry);
                for (int v = 0; v < to.Length; v++)
                    to[v] = Simd.Fma(b, before[v], a * from[v]);
                before = to;
            }
        }
    }

    private int Restart(int component) => Math.Max(0, (component / Segment * Segment) - memory);
}
