namespace DacFast.Models;

/// <summary>Finds what a mistyped name was meant to be.</summary>
internal static class Spelling
{
    /// <summary>The nearest known name, if the difference looks like a slip.</summary>
    public static string? Nearest(string name, IEnumerable<string> known)
    {
        string typed = string.Concat(name.Take(100)).ToLowerInvariant();
        string? nearest = known.MinBy(candidate => Distance(typed, candidate.ToLowerInvariant()));
        return nearest is not null && Distance(typed, nearest.ToLowerInvariant()) <= Math.Max(2, typed.Length / 2)
            ? nearest
            : null;
    }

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
