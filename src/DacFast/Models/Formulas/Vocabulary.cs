using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>
/// The names that formulas may use, on one side of a model: its components, or its readings. It turns formulas into
/// values.
/// </summary>
/// <param name="size">The length of a list on that side, and the size of I.</param>
/// <param name="names">The model's own names.</param>
/// <param name="find">The value of one of those.</param>
internal sealed class Vocabulary(int size, IReadOnlyCollection<string> names, Func<string, Computed> find)
{
    private const int MostPower = 16;

    /// <summary>The names that a model may not give to anything else.</summary>
    public static IReadOnlyList<string> Reserved { get; } = ["pi", "t", "I", "x"];

    public int Size => size;

    /// <summary>Names that are known elsewhere in the formula, which a mistyped one may have meant.</summary>
    public IEnumerable<string> Others { get; set; } = [];

    /// <summary>True for the name of a parameter or an input.</summary>
    public bool Has(string name) => names.Contains(name);

    public Computed Bind(Formula formula) => Bind(formula, formula.Root);

    public Computed Bind(Formula formula, Term term) =>
        term switch
        {
            NumberTerm number => Computed.Constant(number.Value),
            NameTerm { Name: "pi" } => Computed.Constant(Math.PI),
            NameTerm { Name: "t" } => new Computed(QuantityKind.Number, true, scope => new Quantity(scope.Step)),
            NameTerm { Name: "I" } => Computed.Constant(Matrix.Scalar(size, 1)),
            NameTerm name when names.Contains(name.Name) => find(name.Name),
            NameTerm { Name: "x" } or NeighbourTerm { Name: "x" } => throw formula.Mistake(
                term.At,
                "the state x may appear only in transition.next and transition.rate"
            ),
            NameTerm name => throw formula.Unknown("name", name.At, name.Name, [.. names, .. Others, "t", "pi", "I"]),
            CallTerm call => Apply(formula, call, [.. call.Arguments.Select(argument => Bind(formula, argument))]),
            _ => throw formula.Mistake(term.At, "only the state x takes an index"),
        };

    private Computed Apply(Formula formula, CallTerm call, Computed[] arguments)
    {
        Computed left = arguments[0];
        Computed right = arguments[^1];
        Func<double, double, double> function = Operation.Find(call)!.OnNumbers;
        bool varies = left.Varies || right.Varies;
        if (left.Kind == QuantityKind.Matrix || right.Kind == QuantityKind.Matrix)
            return WithMatrix(formula, call, left, right) with { Varies = varies };
        bool isList = left.Kind == QuantityKind.List || right.Kind == QuantityKind.List;
        return new Computed(isList ? QuantityKind.List : QuantityKind.Number, varies, scope =>
        {
            Quantity first = left.At(scope);
            Quantity second = arguments.Length == 1 ? first : right.At(scope);
            if (!isList)
                return new Quantity(function(first.Number, second.Number));
            double[] list = new double[size];
            for (int k = 0; k < list.Length; k++)
                list[k] = function(first[k], second[k]);
            return new Quantity(list);
        });
    }

    private Computed WithMatrix(Formula formula, CallTerm call, Computed left, Computed right)
    {
        const QuantityKind Table = QuantityKind.Matrix;
        Computed Result((int, int) shape, Func<Scope, Matrix> at) =>
            new(Table, false, scope => new Quantity(at(scope))) { Shape = shape };
        Computed Scaled(Computed matrix, Computed by, Func<double, double, double> scale) =>
            Result(matrix.Shape, scope =>
            {
                Quantity factors = by.At(scope);
                return matrix.At(scope).Matrix!.Map((i, value) => scale(value, factors[i]));
            });
        void Require(bool fits)
        {
            static string Size(Computed of) =>
                of.Kind == Table ? $"a {of.Shape.Rows} x {of.Shape.Columns} matrix" : "a list";
            if (!fits)
                throw formula.Mistake(
                    call.At,
                    $"the sizes of {Size(left)} and {Size(right)} do not fit; lists here have {size} numbers"
                );
        }

        switch (call.Name, call.Arguments.Length, left.Kind, right.Kind)
        {
            case ("-", 1, _, _):
                return Scaled(left, Computed.Constant(-1), (value, by) => value * by);
            case ("+" or "-", _, Table, Table):
                Require(left.Shape == right.Shape);
                return Result(left.Shape, scope =>
                    left.At(scope).Matrix!.Plus(call.Name == "+" ? 1 : -1, right.At(scope).Matrix!)
                );
            case ("+" or "-", _, _, _):
                throw formula.Mistake(
                    call.At,
                    "a matrix can be added only to a matrix; for the diagonal, multiply by I"
                );
            case ("*", _, Table, Table):
                Require(left.Shape.Columns == right.Shape.Rows);
                return Result((left.Shape.Rows, right.Shape.Columns), scope =>
                    left.At(scope).Matrix!.Times(right.At(scope).Matrix!)
                );
            case ("*", _, Table, QuantityKind.List):
                Require(left.Shape == (size, size));
                return new Computed(QuantityKind.List, false, scope => new Quantity(
                    left.At(scope).Matrix!.Times(right.At(scope).List!)
                ));
            case ("*", _, _, Table):
                Require(left.Kind == QuantityKind.Number || right.Shape.Rows == size);
                return Scaled(right, left, (value, by) => value * by);
            case ("*", _, Table, _):
                return Scaled(left, right, (value, by) => value * by);
            case ("/", _, Table, not Table):
                Require(right.Kind == QuantityKind.Number || left.Shape.Rows == size);
                return Scaled(left, right, (value, by) => value / by);
            case ("^", _, Table, _)
                when call.Arguments[1] is NumberTerm { Value: >= 1 and <= MostPower and var power }
                    && double.IsInteger(power):
                Require(left.Shape.Rows == left.Shape.Columns);
                return Result(left.Shape, scope =>
                    Enumerable.Repeat(left.At(scope).Matrix!, (int)power).Aggregate((all, one) => all.Times(one))
                );
            case ("^", _, _, _):
                throw formula.Mistake(call.At, $"a matrix takes only a whole power from 1 to {MostPower}");
            default:
                throw formula.Mistake(
                    call.At,
                    call.Name == "/"
                        ? "nothing can be divided by a matrix"
                        : $"{call.Name} takes numbers and lists, not a matrix"
                );
        }
    }
}
