using System.Globalization;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>
/// The transition mean of a batch of particles. Component i of particle n is at <c>i * count + n</c> in both spans.
/// <paramref name="step"/> is the zero-based index of the state being predicted, so the first call has 1.
/// Several threads call it at once, and a particle's result must not depend on the rest of its batch.
/// </summary>
public delegate void BatchDynamics(int step, int count, ReadOnlySpan<double> previous, Span<double> next);

/// <summary>Draws the next state of a batch of particles, laid out as for <see cref="BatchDynamics"/>.</summary>
/// <param name="step">The zero-based index of the state being drawn.</param>
/// <param name="count">The particles in the batch.</param>
/// <param name="previous">Their states.</param>
/// <param name="next">Their next states.</param>
/// <param name="seeds">For each particle, the seed of the only random numbers that it may use.</param>
/// <param name="impossible">It arrives as zeros. Anything else marks a particle that cannot go on.</param>
public delegate void BatchSimulator(
    int step,
    int count,
    ReadOnlySpan<double> previous,
    Span<double> next,
    Span<ulong> seeds,
    Span<int> impossible
);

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

    /// <summary>Which components read which, where the dynamics are no matrix and yet show it.</summary>
    internal virtual IEnumerable<(int Row, int Column, double Value)>? Couplings => null;

    /// <summary>True where the dynamics draw random numbers of their own, and may rule particles out.</summary>
    internal virtual bool IsRandom => false;

    /// <summary>False where states are counts or labels, which no Gaussian law can stand for.</summary>
    internal virtual bool IsContinuous => true;

    /// <summary>False where components cannot be computed apart, so that a call must cover them all.</summary>
    internal virtual bool IsSeparable => true;

    /// <summary>The most particles in one call. Sparse dynamics stream long rows faster than short ones.</summary>
    internal virtual int Width => Tile.Full;

    /// <summary>matrix times the previous state, plus an offset.</summary>
    public static Dynamics Linear(Matrix matrix, double[]? offset = null) => new LinearDynamics(matrix, offset);

    /// <summary>Any function of the previous state.</summary>
    public static Dynamics Custom(int dimension, BatchDynamics advance) =>
        new CustomDynamics(
            dimension,
            (step, count, previous, next, _, _) => advance(step, count, previous, next),
            isRandom: false,
            isContinuous: true
        );

    /// <summary>
    /// A simulator that draws its own noise. The model's transition noise is added to that, and may be zero.
    /// </summary>
    /// <param name="dimension">The number of components.</param>
    /// <param name="simulate">Several threads call it at once.</param>
    /// <param name="isContinuous">Whether it takes any real numbers as a state, which <c>dac-local</c> needs.</param>
    public static Dynamics Simulator(int dimension, BatchSimulator simulate, bool isContinuous) =>
        new CustomDynamics(dimension, simulate, isRandom: true, isContinuous);

    /// <summary>The next state as a formula in x and its neighbours round a ring, such as <c>x[i-1]</c>.</summary>
    /// <param name="dimension">The number of components.</param>
    /// <param name="formula">The formula.</param>
    /// <param name="names">Its other names. Each is a double, an array of one for each component, or a matrix.</param>
    /// <exception cref="ArgumentException">The formula has a mistake.</exception>
    public static Dynamics Next(int dimension, string formula, IReadOnlyDictionary<string, object>? names = null) =>
        FromFormula(dimension, formula, names, 0, 0);

    /// <summary>
    /// Runge-Kutta steps, each of length dt, along a rate of change that is written as for <see cref="Next"/>.
    /// </summary>
    /// <exception cref="ArgumentException">The formula has a mistake.</exception>
    public static Dynamics Rate(
        int dimension,
        string formula,
        double dt,
        int substeps = 1,
        IReadOnlyDictionary<string, object>? names = null
    ) =>
        dt > 0 && substeps > 0
            ? FromFormula(dimension, formula, names, dt, substeps)
            : throw new ArgumentException("dt and substeps must be above zero");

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

    private static FormulaDynamics FromFormula(
        int dimension,
        string text,
        IReadOnlyDictionary<string, object>? names,
        double dt,
        int substeps
    )
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(dimension, 1);
        Computed Find(string name) =>
            names![name] switch
            {
                double or int => Computed.Constant(Convert.ToDouble(names[name], CultureInfo.InvariantCulture)),
                double[] list when list.Length == dimension => Computed.Constant([.. list]),
                Matrix matrix => Computed.Constant(matrix),
                _ => throw new ArgumentException($"{name} must be a number, an array of {dimension} or a matrix"),
            };
        var program = new RowProgram(
            [new Formula(text, "the formula")],
            new Vocabulary(dimension, [.. names?.Keys ?? []], Find),
            []
        );
        var dynamics = new FormulaDynamics(program, dimension, substeps);
        return dynamics.Varies
            ? throw new ArgumentException(
                "for dynamics that change with t, give the time as a name from StateSpaceModel.Varying"
            )
            : dynamics.At(new Scope(new Parameters([]), 1, []), dt);
    }

    /// <summary>What one worker needs for a call.</summary>
    internal sealed record Scratch(Rows Rows, double[] Values)
    {
        public RowMachine? Machine { get; init; }

        /// <summary>Each particle's seed, which the caller of random dynamics sets.</summary>
        public ulong[] Seeds { get; init; } = [];

        /// <summary>Not zero for each particle that random dynamics ruled out in the last call.</summary>
        public int[] Impossible { get; init; } = [];

        /// <summary>
        /// Names each particle's stream by its place in the whole sample, so that no batch changes it.
        /// </summary>
        public void Seed(RandomSource random, int firstParticle)
        {
            for (int n = 0; n < Seeds.Length; n++)
                Seeds[n] = random.Fork(firstParticle + n).NextBits();
        }
    }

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
}
