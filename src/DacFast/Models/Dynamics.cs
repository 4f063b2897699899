using CommunityToolkit.HighPerformance;
using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>
/// The transition mean of a batch of particles. Component i of particle n is at <c>i * count + n</c> in both spans.
/// <paramref name="step"/> is the zero-based index of the state being predicted, so the first call has 1.
/// Several threads call it at once, and a particle's result must not depend on the rest of its batch.
/// </summary>
public delegate void BatchDynamics(int step, int count, ReadOnlySpan<double> previous, Span<double> next);

/// <summary>The mean of the next state given the previous one.</summary>
public abstract class Dynamics
{
    private protected Dynamics(int size) => Size = size;

    internal int Size { get; }

    /// <summary>True where the mean is a fixed matrix times the state, plus a fixed offset.</summary>
    internal virtual bool IsLinear => false;

    /// <summary>The matrix of linear dynamics, where one is stored.</summary>
    internal virtual Matrix? Matrix => null;

    internal virtual double[]? Offset => null;

    /// <summary>False where components cannot be computed apart, so that a call must cover them all.</summary>
    internal virtual bool IsSeparable => true;

    /// <summary>The most particles in one call. Sparse dynamics stream long rows faster than short ones.</summary>
    internal virtual int Width => Tile.Full;

    /// <summary>matrix times the previous state, plus an offset.</summary>
    public static Dynamics Linear(Matrix matrix, double[]? offset = null) => new LinearDynamics(matrix, offset);

    /// <summary>Any function of the previous state.</summary>
    public static Dynamics Custom(int dimension, BatchDynamics advance) => new CustomDynamics(dimension, advance);

    /// <summary>True where the two need the same scratch, and read the same components.</summary>
    internal virtual bool HasStructureOf(Dynamics other) =>
        GetType() == other.GetType() && Size == other.Size && (Matrix is null || Matrix.HasPatternOf(other.Matrix!));

    internal virtual Scratch CreateScratch() => new(new Rows(0, 0), []);

    /// <summary>The previous components that <see cref="Advance"/> reads for components [first, end).</summary>
    internal abstract IEnumerable<int> Sources(int first, int end);

    /// <summary>
    /// Writes components [first, end) of a tile at most <see cref="Width"/> wide. A value does not depend on the range
    /// asked for.
    /// </summary>
    internal abstract void Advance(int step, int first, int end, Tile previous, Tile next, int count, Scratch scratch);

    /// <summary>The component at any index, counted round a ring.</summary>
    private protected int Wrap(int i) => ((i % Size) + Size) % Size;

    internal sealed record Scratch(Rows Rows, double[] Values);

    private sealed class LinearDynamics : Dynamics
    {
        public LinearDynamics(Matrix matrix, double[]? offset)
            : base(matrix.RowCount)
        {
            if (matrix.ColumnCount != Size)
                throw new ArgumentException(
                    $"the transition matrix is {Size} x {matrix.ColumnCount}, and must be square"
                );
            if (offset is not null && (offset.Length != Size || !offset.All(double.IsFinite)))
                throw new ArgumentException($"the transition offset must be {Size} finite numbers");
            Matrix = matrix;
            Offset = offset?.ToArray();
        }

        internal override bool IsLinear => true;

        internal override int Width => Matrix.EntryCount <= 8L * Size ? 8 * Tile.Full : Tile.Full;

        internal override Matrix Matrix { get; }

        internal override double[]? Offset { get; }

        internal override IEnumerable<int> Sources(int first, int end) =>
            Matrix.ColumnsOf(Enumerable.Range(first, end - first));

        internal override void Advance(
            int step,
            int first,
            int end,
            Tile previous,
            Tile next,
            int count,
            Scratch scratch
        ) => Matrix.Apply(first, end, previous, Offset, next.Skip(first));
    }

    private sealed class CustomDynamics(int size, BatchDynamics advance) : Dynamics(size)
    {
        internal override bool IsSeparable => false;

        internal override Scratch CreateScratch() =>
            new(new Rows(0, 0), new double[Sizes.Product(Size, 2 * Tile.Full)]);

        internal override IEnumerable<int> Sources(int first, int end) => Enumerable.Range(0, Size);

        internal override void Advance(
            int step,
            int first,
            int end,
            Tile previous,
            Tile next,
            int count,
            Scratch scratch
        )
        {
            Span<double> input = scratch.Values.AsSpan(0, Size * count);
            Span<double> output = scratch.Values.AsSpan(Size * count, Size * count);
            Span2D<double> from = input.AsSpan2D(Size, count);
            for (int i = 0; i < Size; i++)
                previous.Values(i)[..count].CopyTo(from.GetRowSpan(i));

            advance(step, count, input, output);
            if (!TensorPrimitives.IsFiniteAll<double>(output))
                throw new ArithmeticException("the dynamics returned a value that is not finite");
            Span2D<double> to = output.AsSpan2D(Size, count);
            for (int i = first; i < end; i++)
                to.GetRowSpan(i).CopyTo(next.Values(i));
        }
    }
}
