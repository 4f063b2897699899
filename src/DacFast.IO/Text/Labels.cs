using System.Text.RegularExpressions;

namespace DacFast.IO.Text;

/// <summary>
/// Finds names among the labels of another file, which R, pandas or a spreadsheet may have respelled.
/// </summary>
internal static partial class Labels
{
    /// <summary>The place among the labels of each name, or -1. No label serves two names.</summary>
    public static int[] Find(IReadOnlyList<string> labels, IReadOnlyList<string> names)
    {
        int[] places = [.. Enumerable.Repeat(-1, names.Count)];
        if (names.Count == 0)
            return places;
        bool[] taken = new bool[labels.Count];
        Func<string, string>[] spellings = [name => name, name => name.Normalize().ToLowerInvariant(), AsInR, Plain];
        foreach (Func<string, string> spell in spellings)
        {
            ILookup<string, int> free = Enumerable
                .Range(0, labels.Count)
                .Where(k => !taken[k])
                .ToLookup(k => spell(labels[k]));
            ILookup<string, int> wanted = Enumerable
                .Range(0, names.Count)
                .Where(k => places[k] < 0)
                .ToLookup(k => spell(names[k]));
            foreach (
                IGrouping<string, int> name in wanted.Where(name => name.Count() == 1 && free[name.Key].Count() == 1)
            )
            {
                int place = free[name.Key].Single();
                places[name.Single()] = place;
                taken[place] = true;
            }
        }

        return places;
    }

    /// <summary>Names for things that have none, such as x1, x2, x3.</summary>
    public static string[] Numbered(string stem, int count) =>
        [.. Enumerable.Range(1, count).Select(k => $"{stem}{k}")];

    /// <summary>How many of the names are among the labels.</summary>
    public static int CountFound(IReadOnlyList<string> labels, IReadOnlyList<string> names) =>
        Find(labels, names).Count(place => place >= 0);

    /// <summary>True for the labels that programs make up: 0, 1, 2 or V1, V2, V3 and their like.</summary>
    public static bool AreAutomatic(IReadOnlyList<string> labels)
    {
        string[] numbers = [.. labels.Select(label => Automatic().Match(label).Groups[1].Value)];
        return CountFrom(0) || CountFrom(1);

        bool CountFrom(int first) => numbers.Index().All(pair => pair.Item == $"{pair.Index + first}");
    }

    /// <summary>A name as R's make.names writes it, which keeps -1 and 1 apart.</summary>
    private static string AsInR(string name)
    {
        string dotted = string.Concat(name.Select(c => char.IsLetterOrDigit(c) || c == '_' ? c : '.'));
        return name.Length > 0 && char.IsLetter(name[0]) ? dotted : $"X{dotted}";
    }

    /// <summary>
    /// What is left of a name whichever program saved it. R turns punctuation into dots and puts X before a digit, and
    /// a name that was read as a number loses its leading zeros or gains a decimal point.
    /// </summary>
    private static string Plain(string name)
    {
        string dotted = Punctuation().Replace(name.Normalize().ToLowerInvariant(), ".");
        string bare = AddedLetter().Replace(dotted, "").Trim('.');
        return WholeNumber().Match(bare) is { Success: true } number ? number.Groups[1].Value : bare;
    }

    /// <summary>
    /// A minus sign before a number is part of it, and an underscore between two numbers is no decimal point.
    /// </summary>
    [GeneratedRegex(@"(?:(?!(?<![\p{L}\p{N}])-[0-9]|(?<=[0-9])_-?[0-9])[^\p{L}\p{M}\p{N}])+")]
    private static partial Regex Punctuation();

    [GeneratedRegex(@"^x(?=[0-9.])")]
    private static partial Regex AddedLetter();

    [GeneratedRegex(@"^0*([0-9]+)(\.0+)?$")]
    private static partial Regex WholeNumber();

    [GeneratedRegex(@"^(?:[VXxYy]|Var|Column|\[,?)?([0-9]+)(?:,?\])?$")]
    private static partial Regex Automatic();
}
