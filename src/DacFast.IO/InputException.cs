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
        string typed = string.Concat(name.Take(100)).ToLowerInvariant();
        string? nearest = names.MinBy(candidate => Distance(typed, candidate.ToLowerInvariant()));
        bool isSlip =
            nearest is not null && Distance(typed, nearest.ToLowerInvariant()) <= Math.Max(2, typed.Length / 2);
        string where = place.Length == 0 ? "" : $"{place}: ";
        string hint = isSlip ? $"did you mean '{nearest}'? The" : "the";
        string choices = string.Join(", ", names.Take(MostChoices)) + (names.Length > MostChoices ? ", ..." : "");
        return new InputException($"{where}unknown {kind} {Quote(name)}; {hint} choices are {choices}");
    }

    /// <summary>A user's text, short and on one line.</summary>
    public static string Quote(string text) =>
        $"'{string.Concat(text.Take(60).Select(c => char.IsControl(c) ? '?' : c))}{(text.Length > 60 ? "..." : "")}'";

    private static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        foreach (char letter in a)
        {
            int diagonal = row[0]++;
            for (int j = 1; j <= b.Length; j++)
            {
                int replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.Min(Math.Min(row[j], row[j - 1]) + 1, replaced);
            }
        }

        return row[^1];
    }
}
