using DacFast.Models;

namespace DacFast.Inference;

/// <summary>
/// The parameters that a fit estimates, on scales without bounds: a logarithm for one bound, and log-odds for two.
/// </summary>
internal sealed class FreeParameters
{
    /// <summary>
    /// A start on a bound is moved this far inside it, since no unbounded number stands for the bound itself.
    /// </summary>
    private const double Inside = 0.01;

    private readonly Parameters given;

    /// <param name="names">The free ones. By default they are all but those that are fixed or whole.</param>
    public FreeParameters(Parameters given, IReadOnlyList<string>? names)
    {
        this.given = given;
        Parameter Find(string name) =>
            given.Declared.FirstOrDefault(known => known.Name == name) switch
            {
                null => throw new ArgumentException($"the model has no parameter '{name}'"),
                { IsWhole: true } => throw new ArgumentException($"{name} is a whole number, and cannot be fitted"),
                var found => found,
            };
        Free =
        [
            .. names?.Distinct().Select(Find)
                ?? given.Declared.Where(parameter => !parameter.IsFixed && !parameter.IsWhole),
        ];
        if (Free.Length == 0)
            throw new ArgumentException(
                "the model has no parameter to fit; name some under [parameters], and use them in its formulas"
            );
        Start = Array.ConvertAll(Free, parameter => Unbounded(parameter, given[parameter]));
    }

    /// <summary>Every parameter, with the free ones at their starting values.</summary>
    public Parameters Given => given;

    public Parameter[] Free { get; }

    public double[] Start { get; }

    public int Count => Free.Length;

    public bool IsBounded(int k) => double.IsFinite(Free[k].Lower) || double.IsFinite(Free[k].Upper);

    public Parameters At(double[] point) =>
        Enumerable.Range(0, Count).Aggregate(given, (known, k) => known.With(Free[k].Name, Value(k, point[k])));

    /// <summary>A parameter's value. It rises with its unbounded number.</summary>
    public double Value(int k, double unbounded) =>
        (Free[k].Lower, Free[k].Upper) switch
        {
            (double.NegativeInfinity, double.PositiveInfinity) => unbounded,
            (var lower, double.PositiveInfinity) => lower + Math.Exp(Math.Min(unbounded, 700)),
            (double.NegativeInfinity, var upper) => upper - Math.Exp(Math.Min(-unbounded, 700)),
            var (lower, upper) => Math.Min(upper, lower + ((upper - lower) / (1 + Math.Exp(-unbounded)))),
        };

    /// <summary>The derivative of that value.</summary>
    public double Slope(int k, double unbounded) =>
        (Free[k].Lower, Free[k].Upper) switch
        {
            (double.NegativeInfinity, double.PositiveInfinity) => 1,
            (_, double.PositiveInfinity) => Math.Exp(unbounded),
            (double.NegativeInfinity, _) => Math.Exp(-unbounded),
            var (lower, upper) => (upper - lower) / (2 + (2 * Math.Cosh(unbounded))),
        };

    /// <summary>
    /// A change that is large for an unbounded number at this point, before anything is known of the likelihood.
    /// </summary>
    public double Reach(int k, double unbounded) => IsBounded(k) ? 2 : Math.Max(2, 2 * Math.Abs(unbounded));

    private static double Unbounded(Parameter parameter, double value)
    {
        double room = double.IsFinite(parameter.Upper - parameter.Lower) ? parameter.Upper - parameter.Lower : 1;
        double above = value > parameter.Lower ? value - parameter.Lower : Inside * room;
        double below = value < parameter.Upper ? parameter.Upper - value : Inside * room;
        if (double.IsInfinity(above) && double.IsInfinity(below))
            return value;
        return (double.IsFinite(above) ? Math.Log(above) : 0) - (double.IsFinite(below) ? Math.Log(below) : 0);
    }
}
