using DacFast.Algebra;

namespace DacFast.Models;

internal enum QuantityKind
{
    Number,

    /// <summary>A number for each component or reading.</summary>
    List,

    Matrix,
}

/// <summary>What a formula, or a name in one, comes to.</summary>
internal readonly record struct Quantity(double Number, double[]? List = null, Matrix? Matrix = null)
{
    public Quantity(double[] list)
        : this(0, list) { }

    public Quantity(Matrix matrix)
        : this(0, null, matrix) { }

    /// <summary>A member of a list. A number stands for each.</summary>
    public double this[int member] => List is null ? Number : List[member];
}

/// <summary>The values of a model's parameters and of a step's inputs.</summary>
/// <param name="Step">From 1.</param>
internal sealed record Scope(Parameters Parameters, int Step, double[] Inputs)
{
    /// <summary>The step's readings, with NaN for a missing one, or null if none is missing.</summary>
    public double[]? Observation { get; init; }

    public bool IsMissing(int reading) => Observation is not null && double.IsNaN(Observation[reading]);
}

/// <summary>A formula or a name, bound to where its value comes from.</summary>
/// <param name="Varies">True if the value may change from step to step.</param>
internal sealed record Computed(QuantityKind Kind, bool Varies, Func<Scope, Quantity> At)
{
    /// <summary>The rows and columns of a matrix.</summary>
    public (int Rows, int Columns) Shape { get; init; }

    public static Computed Constant(double number) => new(QuantityKind.Number, false, _ => new Quantity(number));

    public static Computed Constant(double[] list) => new(QuantityKind.List, false, _ => new Quantity(list));

    public static Computed Constant(Matrix matrix) =>
        new(QuantityKind.Matrix, false, _ => new Quantity(matrix)) { Shape = (matrix.RowCount, matrix.ColumnCount) };
}
