using System.Runtime.CompilerServices;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>
/// A piece of a model that may depend on the parameters and on the step. It hands out the same object for as long as
/// nothing that it depends on has changed, so that filters keep what they planned for it. Several filters may share it.
/// </summary>
/// <param name="varies">True if it may change from step to step.</param>
internal sealed class Part<T>(bool varies, Func<Scope, T> build)
    where T : class
{
    /// <summary>
    /// A value for each set of parameters that is in use, since the threads of a fit each have their own.
    /// </summary>
    private readonly ConditionalWeakTable<Parameters, object> kept = [];

    public bool Varies => varies;

    public T At(Scope scope) =>
        varies ? build(scope)
        : kept.TryGetValue(scope.Parameters, out object? known) ? (T)known
        : (T)kept.GetValue(scope.Parameters, _ => build(scope));

    /// <summary>A part that is made from this one alone, and made again only when this one is another object.</summary>
    public Part<TNext> Then<TNext>(Func<T, TNext> make)
        where TNext : class
    {
        ConditionalWeakTable<T, object> made = [];
        return new Part<TNext>(varies, scope =>
            varies ? make(build(scope)) : (TNext)made.GetValue(At(scope), value => make(value))
        );
    }
}

internal static class Part
{
    public static Part<T> Constant<T>(T value)
        where T : class => new(false, _ => value);

    /// <summary>Adds the place in the model file to whatever the engine refuses.</summary>
    public static T Blame<T>(string place, Func<T> make)
    {
        try
        {
            return make();
        }
        catch (ArgumentException error) when (error is not (BadValueException or FormulaException))
        {
            throw new BadValueException($"{place}: {error.Message}");
        }
    }
}

/// <summary>A value of a model that is no number or is outside its domain. The message names its key.</summary>
internal sealed class BadValueException(string message) : InvalidValuesException(message)
{
    /// <summary>The place among the step's inputs of the missing one that is to blame, if one is.</summary>
    public int? MissingInput { get; init; }

    /// <summary>The step at which it is missing, from 1.</summary>
    public int Step { get; init; }
}
