using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>
/// Dynamics written as formulas: the next state itself, or its rate of change, which fourth-order Runge-Kutta steps
/// follow.
/// </summary>
internal sealed class FormulaDynamics : Dynamics
{
    /// <summary>
    /// A long ring is taken in segments, each with enough of its neighbours that their own ends cannot reach it.
    /// </summary>
    private const int Segment = 128;

    private readonly RowProgram program;
    private readonly int substeps;
    private readonly int reach;
    private readonly long behind;
    private readonly long ahead;
    private Quantity[] constants = [];
    private double interval;

    /// <param name="substeps">The Runge-Kutta steps in a transition, or 0 if the formulas give the next state.</param>
    public FormulaDynamics(RowProgram program, int size, int substeps)
        : base(size)
    {
        RowOperand[] reads = [.. Enumerable.Range(0, program.Parts.Length).SelectMany(program.Reads)];
        int[] offsets = [0, .. reads.Where(read => read.Source == OperandSource.State).Select(read => read.Index)];
        long evaluations = Math.Max(1, 4L * substeps);
        this.program = program;
        this.substeps = substeps;
        reach = offsets.Max(Math.Abs);
        behind = -offsets.Min() * evaluations;
        ahead = offsets.Max() * evaluations;
        bool isLocal =
            program.IsShared
            && reads.All(read => read.Source == OperandSource.State)
            && program.Constants.All(constant => constant.Kind != QuantityKind.Matrix);
        IsSeparable = isLocal && size > 2 * Segment && behind + ahead <= Segment;
    }

    internal override bool IsSeparable { get; }

    /// <summary>True if the values may change from step to step.</summary>
    public bool Varies => program.Constants.Any(constant => constant.Varies);

    internal override IEnumerable<(int Row, int Column, double Value)> Couplings
    {
        get
        {
            RowOperand[][] reads =
            [
                .. Enumerable.Range(0, program.Parts.Length).Select(part => program.Reads(part).ToArray()),
            ];
            IEnumerable<(int, int, double)> direct =
                from i in Enumerable.Range(0, Size)
                from read in reads[program.IsShared ? 0 : i]
                select (i, read.Source == OperandSource.State ? Wrap(i + read.Index) : read.Index, 0.5);
            return direct.Concat(
                constants.SelectMany(constant => constant.Matrix?.Entries() ?? []).Select(e => (e.Row, e.Column, 0.5))
            );
        }
    }

    /// <summary>These dynamics under the values of a scope.</summary>
    /// <param name="length">The time that a Runge-Kutta step covers.</param>
    public FormulaDynamics At(Scope scope, double length)
    {
        var copy = (FormulaDynamics)MemberwiseClone();
        copy.constants = [.. program.Constants.Select(constant => constant.At(scope))];
        copy.interval = length;
        return copy;
    }

    /// <summary>False if a part that does not depend on the state is already no number.</summary>
    public bool HasFiniteConstants() =>
        constants.All(constant =>
            double.IsFinite(constant.Number)
            && (constant.List ?? []).All(double.IsFinite)
            && (constant.Matrix?.Entries() ?? []).All(e => double.IsFinite(e.Value))
        );

    internal override bool HasStructureOf(Dynamics other) =>
        other is FormulaDynamics formulas
        && Size == other.Size
        && substeps == formulas.substeps
        && program.IsLike(formulas.program);

    internal override Scratch CreateScratch()
    {
        // Instructions for one component need long rows to repay their dispatch. Those for many must stay in the cache.
        int particles = program.IsShared && Size > 8 ? Rows.Padding : Tile.Full;
        return new Scratch(new Rows(0, 0), [])
        {
            Machine = new RowMachine(program, IsSeparable ? 2 * Segment : Size, reach, particles),
        };
    }

    internal override IEnumerable<int> Sources(int first, int end) =>
        IsSeparable
            ? Enumerable.Range(first - (int)behind, end - first + (int)(behind + ahead)).Select(Wrap)
            : Enumerable.Range(0, Size);

    internal override void Advance(int step, int first, int end, Tile previous, Tile next, int count, Scratch scratch)
    {
        RowMachine machine = scratch.Machine!;
        int width = machine.Vectors * Lane.Count;
        int stride = IsSeparable ? Segment : Size;
        for (int start = first; start < end; start += stride)
        {
            int stop = Math.Min(end, start + stride);
            int origin = IsSeparable ? start - (int)behind : 0;
            machine.Begin(constants, Wrap(origin), IsSeparable ? stop + (int)ahead - origin : Size, Size);
            for (int particle = 0; particle < count; particle += width)
            {
                int used = Math.Min(width, count - particle);
                Load(machine, Wrap(origin), previous, particle, used);
                Span<Lane> result = substeps == 0 ? machine.Evaluate() : Integrate(machine);
                Store(
                    result[((start - origin) * machine.Vectors)..],
                    machine.Vectors,
                    start..stop,
                    next.Slice(particle, Rows.Pad(used))
                );
            }
        }
    }

    private static void Stage(
        Span<Lane> rate,
        Span<Lane> start,
        Span<Lane> total,
        Span<Lane> state,
        double weight,
        double advance
    )
    {
        Lane share = new(weight);
        Lane length = new(advance);
        start = start[..rate.Length];
        total = total[..rate.Length];
        state = state[..rate.Length];
        for (int v = 0; v < rate.Length; v++)
        {
            Lane slope = rate[v];
            total[v] = Simd.Fma(share, slope, total[v]);
            state[v] = Simd.Fma(length, slope, start[v]);
        }
    }

    /// <summary>
    /// Lanes beyond the last particle repeat the first, so that they fail only where a real one does.
    /// </summary>
    private void Load(RowMachine machine, int component, Tile previous, int particle, int used)
    {
        Span<Lane> state = machine.State;
        int vectors = machine.Vectors;
        for (int at = 0; at < state.Length; at += vectors)
        {
            if (used == vectors * Lane.Count)
            {
                Span<Lane> source = previous[component].Slice(particle / Lane.Count, vectors);
                for (int v = 0; v < source.Length; v++)
                    state[at + v] = source[v];
            }
            else
            {
                Span<double> row = state.Slice(at, vectors).Values();
                previous.Values(component).Slice(particle, used).CopyTo(row);
                row[used..].Fill(row[0]);
            }

            component = component + 1 == Size ? 0 : component + 1;
        }
    }

    private Span<Lane> Integrate(RowMachine machine)
    {
        Span<Lane> state = machine.State;
        Span<Lane> start = machine.Spare(0);
        Span<Lane> total = machine.Spare(1);
        for (int substep = 0; substep < substeps; substep++)
        {
            state.CopyTo(start);
            state.CopyTo(total);
            Stage(machine.Evaluate(), start, total, state, interval / 6, interval / 2);
            Stage(machine.Evaluate(), start, total, state, interval / 3, interval / 2);
            Stage(machine.Evaluate(), start, total, state, interval / 3, interval);
            Simd.AddScaled(total, interval / 6, machine.Evaluate(), state);
        }

        return state;
    }

    private void Store(Span<Lane> result, int vectors, Range components, Tile next)
    {
        for (int i = components.Start.Value; i < components.End.Value; i++)
        {
            // Zero times a number is zero, and times anything else is NaN.
            Lane test = default;
            Span<Lane> target = next[i];
            for (int v = 0; v < target.Length; v++)
            {
                target[v] = result[v];
                test = Simd.Fma(result[v], Lane.Zero, test);
            }

            if (test != Lane.Zero)
                throw NotFinite(i);
            result = result[vectors..];
        }
    }

    private ArithmeticException NotFinite(int component) =>
        new(
            $"{program.Formulas[program.IsShared ? 0 : component].Place} is not a finite number for "
                + $"component {component + 1} "
                + "of some particle; keep the arguments of its functions in their domains"
                + (substeps > 0 ? ", or use a smaller dt with more substeps" : "")
        );
}
