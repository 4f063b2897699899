namespace DacFast.IO.Text;

/// <summary>Pieces of messages.</summary>
internal static class Wording
{
    private const int LongestList = 8;

    /// <summary>"1 step" or "2 steps".</summary>
    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    /// <summary>Users' names in quotes, cut short if they are many.</summary>
    public static string List(IReadOnlyCollection<string> names)
    {
        string shown = string.Join(", ", names.Take(LongestList).Select(InputException.Quote));
        return names.Count > LongestList ? $"{shown} and {names.Count - LongestList} more" : shown;
    }
}
