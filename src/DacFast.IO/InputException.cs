using DacFast.Models;

namespace DacFast.IO;

/// <summary>Bad usage or input. The message is one line that names the cause, for the user.</summary>
internal sealed class InputException(string message) : Exception(message)
{
    private const int MostChoices = 50;

    /// <summary>
    /// Runs set-up code, and turns the engine's refusals into this, with the place that they concern.
    /// </summary>
    public static T Guard<T>(string place, Func<T> create)
    {
        try
        {
            return create();
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new InputException(place.Length == 0 ? error.Message : $"{place}: {error.Message}");
        }
    }

    /// <inheritdoc cref="Guard{T}"/>
    public static void Guard(string place, Action check) => Guard(place, () =>
        {
            check();
            return true;
        });

    /// <summary>A name that is not among the known ones, with the nearest if it looks like a slip.</summary>
    public static InputException Unknown(string kind, string name, IEnumerable<string> known, string place = "")
    {
        string[] names = [.. known];
        string? nearest = Spelling.Nearest(name, names);
        string where = place.Length == 0 ? "" : $"{place}: ";
        string hint = nearest is not null ? $"did you mean '{nearest}'? The" : "the";
        string choices = string.Join(", ", names.Take(MostChoices)) + (names.Length > MostChoices ? ", ..." : "");
        return new InputException($"{where}unknown {kind} {Quote(name)}; {hint} choices are {choices}");
    }

    /// <summary>A user's text, short and on one line.</summary>
    public static string Quote(string text) =>
        $"'{string.Concat(text.Take(60).Select(c => char.IsControl(c) ? '?' : c))}{(text.Length > 60 ? "..." : "")}'";
}
