namespace DacFast.Models;

internal enum OperandSource
{
    /// <summary>The state, with the index as the offset round the ring.</summary>
    State,

    /// <summary>One component of the state.</summary>
    Component,

    Register,

    /// <summary>One of the program's constants: whatever does not depend on the state.</summary>
    Constant,
}

internal readonly record struct RowOperand(OperandSource Source, int Index);

internal enum Opcode
{
    Add,
    Subtract,
    Multiply,
    Divide,

    /// <summary>Fills a register with a constant, or with one component for all.</summary>
    Spread,

    /// <summary>A constant matrix times the second operand.</summary>
    Product,

    Function,
}

internal sealed record Instruction(
    Opcode Code,
    int Target,
    RowOperand First,
    RowOperand Second,
    Operation? Function = null
);

/// <summary>
/// Formulas in the state, compiled into instructions that each pass once over rows of particles. One formula serves all
/// components at once. With a formula for each, the instructions work on one component.
/// </summary>
internal sealed class RowProgram
{
    private const int MostMultipliedPower = 8;

    private readonly Vocabulary vocabulary;
    private readonly Func<string, int> componentOf;
    private readonly List<Computed> constants = [];
    private readonly List<Instruction> code = [];
    private readonly Stack<int> free = [];
    private Formula formula;

    /// <param name="componentNames">The names that stand for single components.</param>
    public RowProgram(Formula[] formulas, Vocabulary vocabulary, IReadOnlyList<string> componentNames)
    {
        Dictionary<string, int> places = componentNames
            .Index()
            .DistinctBy(name => name.Item)
            .ToDictionary(name => name.Item, name => name.Index);
        this.vocabulary = vocabulary;
        vocabulary.Others = ["x", .. componentNames];
        IsShared = formulas.Length == 1;

        // In a list of formulas a component may be called x or I, as in Lorenz's system or an epidemic.
        componentOf = name =>
            vocabulary.Has(name) || (IsShared && Vocabulary.Reserved.Contains(name))
                ? -1
                : places.GetValueOrDefault(name, -1);
        Formulas = formulas;
        formula = formulas[0];
        Parts = Array.ConvertAll(formulas, CompileWhole);
    }

    public bool IsShared { get; }

    public Formula[] Formulas { get; }

    /// <summary>For each formula, its instructions and where they leave the result.</summary>
    public (Instruction[] Code, RowOperand Result)[] Parts { get; }

    public IReadOnlyList<Computed> Constants => constants;

    public int RegisterCount { get; private set; }

    public bool IsLike(RowProgram other) =>
        this == other
        || (
            Parts.Length == other.Parts.Length
            && Parts
                .Zip(other.Parts)
                .All(pair => pair.First.Result == pair.Second.Result && pair.First.Code.SequenceEqual(pair.Second.Code))
        );

    /// <summary>Everything of the state that a formula reads.</summary>
    public IEnumerable<RowOperand> Reads(int part) =>
        Parts[part]
            .Code.SelectMany(instruction => new[] { instruction.First, instruction.Second })
            .Append(Parts[part].Result)
            .Where(operand => operand.Source is OperandSource.State or OperandSource.Component)
            .Distinct();

    private (Instruction[], RowOperand) CompileWhole(Formula next)
    {
        formula = next;
        code.Clear();
        RowOperand result = AsRows(Compile(formula.Root));
        Release(result);
        return ([.. code], result);
    }

    private bool HoldsState(Term term) =>
        term.All()
            .Any(part =>
                part is NeighbourTerm { Name: "x" }
                || (part is NameTerm name && (name.Name == "x" || componentOf(name.Name) >= 0))
            );

    private RowOperand Compile(Term term)
    {
        if (!HoldsState(term))
        {
            RowOperand constant = Constant(term);
            return constants[^1].Kind switch
            {
                QuantityKind.Number => constant,
                QuantityKind.List => AsRows(constant),
                _ => throw formula.Mistake(
                    term.At,
                    "a matrix must stand before what it multiplies, as in A * x or x * (A * x)"
                ),
            };
        }

        return term switch
        {
            NeighbourTerm neighbour => new RowOperand(OperandSource.State, OnRing(neighbour.Offset)),
            NameTerm name when componentOf(name.Name) is >= 0 and var i => AsRows(
                new RowOperand(OperandSource.Component, i)
            ),
            NameTerm => new RowOperand(OperandSource.State, 0),
            _ => CompileCall((CallTerm)term),
        };
    }

    private RowOperand CompileCall(CallTerm call)
    {
        Term[] arguments = call.Arguments;
        if (
            call.Name == "*"
            && !HoldsState(arguments[0])
            && vocabulary.Bind(formula, arguments[0]).Kind == QuantityKind.Matrix
        )
            return CompileProduct(call);
        RowOperand first = Compile(arguments[0]);
        if (
            call is { Name: "^", Arguments: [_, NumberTerm { Value: >= 2 and <= MostMultipliedPower and var power }] }
            && double.IsInteger(power)
        )
            return CompilePower(first, (int)power);

        Opcode opcode = (call.Name, arguments.Length) switch
        {
            ("+", 2) => Opcode.Add,
            ("-", 2) => Opcode.Subtract,
            ("*", 2) => Opcode.Multiply,
            ("/", 2) => Opcode.Divide,
            _ => Opcode.Function,
        };
        if (opcode != Opcode.Function)
            return Emit(opcode, first, Compile(arguments[1]));
        first = AsRows(first);
        return Emit(opcode, first, arguments.Length == 1 ? first : AsRows(Compile(arguments[1])), Operation.Find(call));
    }

    private RowOperand CompileProduct(CallTerm call)
    {
        RowOperand matrix = Constant(call.Arguments[0]);
        (int rows, int columns) = constants[^1].Shape;
        if (!IsShared)
            throw formula.Mistake(call.At, "a matrix can multiply the state only in one formula for all components");
        if (rows != vocabulary.Size || columns != vocabulary.Size)
            throw formula.Mistake(
                call.At,
                $"the matrix is {rows} x {columns}, and the state has {vocabulary.Size} components"
            );
        return Emit(Opcode.Product, matrix, Compile(call.Arguments[1]));
    }

    private RowOperand CompilePower(RowOperand x, int power)
    {
        var result = new RowOperand(OperandSource.Register, Take());
        for (int k = 1; k < power; k++)
            code.Add(new Instruction(Opcode.Multiply, result.Index, k == 1 ? x : result, x));
        Release(x);
        return result;
    }

    private RowOperand Constant(Term term)
    {
        constants.Add(vocabulary.Bind(formula, term));
        return new RowOperand(OperandSource.Constant, constants.Count - 1);
    }

    /// <summary>
    /// Arithmetic takes a number as it is, but all else needs a value for each particle of each component.
    /// </summary>
    private RowOperand AsRows(RowOperand operand) =>
        operand.Source == OperandSource.Constant || (operand.Source == OperandSource.Component && IsShared)
            ? Emit(Opcode.Spread, operand, operand)
            : operand;

    private RowOperand Emit(Opcode opcode, RowOperand first, RowOperand second, Operation? function = null)
    {
        // A product reads all of its operand for each component, so it cannot write over it.
        int target = opcode == Opcode.Product ? Take() : -1;
        Release(first);
        if (second != first)
            Release(second);
        target = target < 0 ? Take() : target;
        code.Add(new Instruction(opcode, target, first, second, function));
        return new RowOperand(OperandSource.Register, target);
    }

    private int Take() => free.TryPop(out int register) ? register : RegisterCount++;

    private void Release(RowOperand operand)
    {
        if (operand.Source == OperandSource.Register)
            free.Push(operand.Index);
    }

    /// <summary>The shortest way round the ring to the same neighbour.</summary>
    private int OnRing(int offset)
    {
        int d = vocabulary.Size;
        int ahead = ((offset % d) + d) % d;
        return 2 * ahead > d ? ahead - d : ahead;
    }
}
