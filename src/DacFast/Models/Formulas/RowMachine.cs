using System.Diagnostics;
using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>
/// Runs a <see cref="RowProgram"/> on a ring of components, for a few vectors of particles. A block holds them
/// component after component, so an instruction is one loop, and a neighbour is the same block a little further on. One
/// worker owns it.
/// </summary>
internal sealed unsafe class RowMachine
{
    private readonly RowProgram program;
    private readonly int reach;

    /// <summary>
    /// The state between margins that repeat the ring's other end; then the result, two spare blocks and the registers.
    /// </summary>
    private readonly Rows blocks;
    private readonly Rows number = new(1, Rows.Padding);
    private Quantity[] constants = [];
    private int first;
    private int length;
    private int dimension;

    /// <param name="capacity">The most components in a ring.</param>
    /// <param name="reach">The furthest neighbour that the program reads.</param>
    public RowMachine(RowProgram program, int capacity, int reach, int particles)
    {
        this.program = program;
        this.reach = reach;
        Vectors = particles / Lane.Count;
        blocks = new Rows(4 + program.RegisterCount, Sizes.Product(capacity + (2L * reach), particles));
    }

    private interface IArithmetic
    {
        static abstract Lane Of(Lane first, Lane second);
    }

    /// <summary>The vectors of particles that a component has.</summary>
    public int Vectors { get; }

    public Span<Lane> State => Block(0);

    /// <summary>Starts on a run of components, which it treats as a ring of its own.</summary>
    public void Begin(Quantity[] values, int firstComponent, int count, int size)
    {
        constants = values;
        first = firstComponent;
        length = count;
        dimension = size;
    }

    public Span<Lane> Spare(int index) => Block(2 + index);

    /// <summary>The formulas' values at the state. They last until the next call.</summary>
    public Span<Lane> Evaluate()
    {
        FillMargins();
        if (program.IsShared)
        {
            Lane* result = Run(program.Parts[0], 0, length);
            if (program.Parts[0].Result.Source == OperandSource.Register)
                return new Span<Lane>(result, length * Vectors);
            new Span<Lane>(result, length * Vectors).CopyTo(Block(1));
            return Block(1);
        }

        for (int i = 0; i < length; i++)
            new Span<Lane>(Run(program.Parts[i], i, 1), Vectors).CopyTo(Block(1)[(i * Vectors)..]);
        return Block(1);
    }

    private Lane* Start(int block) => (Lane*)blocks.All.Pointer(block) + (reach * Vectors);

    private Span<Lane> Block(int block) => new(Start(block), length * Vectors);

    private void FillMargins()
    {
        Debug.Assert(reach <= length, "A margin is a copy of the ring's other end.");
        int margin = reach * Vectors;
        State[..margin].CopyTo(new Span<Lane>(Start(0) + State.Length, margin));
        State[^margin..].CopyTo(new Span<Lane>(Start(0) - margin, margin));
    }

    /// <summary>Runs a formula for a count of components from one on, and returns where its result is.</summary>
    private Lane* Run((Instruction[] Code, RowOperand Result) part, int from, int count)
    {
        int size = count * Vectors;
        foreach (Instruction instruction in part.Code)
        {
            Lane* target = Start(4 + instruction.Target);
            switch (instruction.Code)
            {
                case Opcode.Add:
                    Combine<Sum>(instruction, from, target, size);
                    break;
                case Opcode.Subtract:
                    Combine<Difference>(instruction, from, target, size);
                    break;
                case Opcode.Multiply:
                    Combine<Times>(instruction, from, target, size);
                    break;
                case Opcode.Divide:
                    Combine<Quotient>(instruction, from, target, size);
                    break;
                case Opcode.Spread:
                    Spread(instruction.First, from, count, target);
                    break;
                case Opcode.Product:
                    Multiply(constants[instruction.First.Index].Matrix!, Address(instruction.Second, from), target);
                    break;
                default:
                    int values = size * Lane.Count;
                    instruction.Function!.OnRows(
                        new ReadOnlySpan<double>(Address(instruction.First, from), values),
                        new ReadOnlySpan<double>(Address(instruction.Second, from), values),
                        new Span<double>(target, values)
                    );
                    break;
            }
        }

        return Address(part.Result, from);
    }

    /// <summary>
    /// An instruction has at most one number among its operands, so they can all pass through one place.
    /// </summary>
    private Lane* Address(RowOperand operand, int from)
    {
        if (operand.Source == OperandSource.Constant)
            number.All[0][0] = new Lane(constants[operand.Index].Number);
        return operand.Source switch
        {
            OperandSource.State => Start(0) + ((from + operand.Index) * Vectors),
            OperandSource.Component => Start(0) + (operand.Index * Vectors),
            OperandSource.Register => Start(4 + operand.Index),
            _ => (Lane*)number.All.Pointer(0),
        };
    }

    private void Combine<T>(Instruction instruction, int from, Lane* target, int size)
        where T : IArithmetic
    {
        Debug.Assert(size % 2 == 0, "Vectors are taken two at a time.");
        Lane* left = Address(instruction.First, from);
        Lane* right = Address(instruction.Second, from);
        if (instruction.First.Source == OperandSource.Constant)
        {
            Lane constant = *left;
            for (nint v = 0; v < size; v++)
                target[v] = T.Of(constant, right[v]);
        }
        else if (instruction.Second.Source == OperandSource.Constant)
        {
            Lane constant = *right;
            for (nint v = 0; v < size; v++)
                target[v] = T.Of(left[v], constant);
        }
        else
        {
            for (nint v = 0; v < size; v += 2)
            {
                target[v] = T.Of(left[v], right[v]);
                target[v + 1] = T.Of(left[v + 1], right[v + 1]);
            }
        }
    }

    private void Spread(RowOperand operand, int from, int count, Lane* target)
    {
        for (int k = 0; k < count; k++)
        {
            var row = new Span<Lane>(target + (k * Vectors), Vectors);
            if (operand.Source == OperandSource.Component)
                new Span<Lane>(Address(operand, from), Vectors).CopyTo(row);
            else
                row.Fill(new Lane(constants[operand.Index][(first + from + k) % dimension]));
        }
    }

    private void Multiply(Matrix matrix, Lane* source, Lane* target)
    {
        Debug.Assert(length == matrix.RowCount, "A product needs the whole state.");
        for (int i = 0; i < length; i++)
        {
            ReadOnlySpan<int> columns = matrix.Columns(i);
            ReadOnlySpan<double> weights = matrix.Values(i);
            for (int v = 0; v < Vectors; v += 2)
            {
                Lane even = default;
                Lane odd = default;
                for (int at = 0; at < columns.Length; at++)
                {
                    Lane* x = source + (columns[at] * Vectors) + v;
                    even = Simd.Fma(new Lane(weights[at]), x[0], even);
                    odd = Simd.Fma(new Lane(weights[at]), x[1], odd);
                }

                target[(i * Vectors) + v] = even;
                target[(i * Vectors) + v + 1] = odd;
            }
        }
    }

    private readonly struct Sum : IArithmetic
    {
        public static Lane Of(Lane first, Lane second) => first + second;
    }

    private readonly struct Difference : IArithmetic
    {
        public static Lane Of(Lane first, Lane second) => first - second;
    }

    private readonly struct Times : IArithmetic
    {
        public static Lane Of(Lane first, Lane second) => first * second;
    }

    private readonly struct Quotient : IArithmetic
    {
        public static Lane Of(Lane first, Lane second) => first / second;
    }
}
