using MathNet.Numerics;

namespace DacFast.Models;

/// <summary>
/// An operator or function of formulas, for one number and for a row of them. One of one argument ignores the second.
/// </summary>
internal sealed record Operation(
    string Name,
    int Arity,
    Func<double, double, double> OnNumbers,
    Operation.RowFunction OnRows
)
{
    public delegate void RowFunction(ReadOnlySpan<double> first, ReadOnlySpan<double> second, Span<double> target);

    public static IReadOnlyList<Operation> Functions { get; } =
    [
        new("exp", 1, (x, _) => Math.Exp(x), (x, _, to) => TensorPrimitives.Exp(x, to)),
        new("log", 1, (x, _) => Math.Log(x), (x, _, to) => TensorPrimitives.Log(x, to)),
        new("log10", 1, (x, _) => Math.Log10(x), (x, _, to) => TensorPrimitives.Log10(x, to)),
        new("sqrt", 1, (x, _) => Math.Sqrt(x), (x, _, to) => TensorPrimitives.Sqrt(x, to)),
        new("abs", 1, (x, _) => Math.Abs(x), (x, _, to) => TensorPrimitives.Abs(x, to)),
        new("sin", 1, (x, _) => Math.Sin(x), (x, _, to) => TensorPrimitives.Sin(x, to)),
        new("cos", 1, (x, _) => Math.Cos(x), (x, _, to) => TensorPrimitives.Cos(x, to)),
        new("floor", 1, (x, _) => Math.Floor(x), (x, _, to) => TensorPrimitives.Floor(x, to)),
        new("ceil", 1, (x, _) => Math.Ceiling(x), (x, _, to) => TensorPrimitives.Ceiling(x, to)),
        new("min", 2, Math.Min, TensorPrimitives.Min),
        new("max", 2, Math.Max, TensorPrimitives.Max),
        Plain("tan", 1, (x, _) => Math.Tan(x)),
        Plain("asin", 1, (x, _) => Math.Asin(x)),
        Plain("acos", 1, (x, _) => Math.Acos(x)),
        Plain("atan", 1, (x, _) => Math.Atan(x)),
        Plain("sinh", 1, (x, _) => Math.Sinh(x)),
        Plain("cosh", 1, (x, _) => Math.Cosh(x)),
        Plain("tanh", 1, (x, _) => Math.Tanh(x)),
        Plain("log1p", 1, (x, _) => SpecialFunctions.Log1p(x)),
        Plain("logistic", 1, (x, _) => 1 / (1 + Math.Exp(-x))),
        Plain("logit", 1, (x, _) => Math.Log(x / (1 - x))),
        Plain("sign", 1, (x, _) => double.IsNaN(x) ? x : Math.Sign(x)),
        Plain("mod", 2, (x, y) => x - (y * Math.Floor(x / y))),
    ];

    private static readonly Operation[] All =
    [
        new("+", 2, (x, y) => x + y, TensorPrimitives.Add),
        new("-", 2, (x, y) => x - y, TensorPrimitives.Subtract),
        new("*", 2, (x, y) => x * y, TensorPrimitives.Multiply),
        new("/", 2, (x, y) => x / y, TensorPrimitives.Divide),
        new("-", 1, (x, _) => -x, (x, _, to) => TensorPrimitives.Negate(x, to)),
        Plain("^", 2, Math.Pow),
        .. Functions,
    ];

    public static Operation? Find(CallTerm call) => Find(call.Name, call.Arguments.Length);

    public static Operation? Find(string name, int arity) =>
        Array.Find(All, known => known.Name == name && known.Arity == arity);

    /// <summary>One whose rows are taken a number at a time.</summary>
    private static Operation Plain(string name, int arity, Func<double, double, double> function) =>
        new(name, arity, function, (first, second, target) =>
        {
            for (int k = 0; k < target.Length; k++)
                target[k] = function(first[k], second[k]);
        });
}
