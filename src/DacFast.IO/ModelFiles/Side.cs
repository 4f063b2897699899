using DacFast.Algebra;
using DacFast.Filters;
using DacFast.IO.Text;

namespace DacFast.IO.ModelFiles;

/// <summary>What the rows or the columns of a matrix stand for: the components, or the readings.</summary>
internal sealed class Side(int count, string[]? names, Warner warn)
{
    /// <summary>Without names, the first labels that a file gives set the order for the files after it.</summary>
    private string[]? order = names?.Length == count ? names : null;

    public int Count => count;

    public string[]? Names => names;

    /// <summary>
    /// The place of each member among an input's numbers. An input with labels may have more than are needed.
    /// </summary>
    public int[] Match(string[]? labels, int length, string place)
    {
        if (
            labels is not null
            && order is not null
            && Labels.Find(labels, order) is var places
            && places.Any(found => found >= 0)
        )
        {
            string[] lacking = [.. order.Where((_, k) => places[k] < 0)];
            return lacking.Length == 0
                ? places
                : throw new InputException($"{place} has nothing for {Wording.List(lacking)}");
        }

        if (length != count)
            throw new InputException(
                $"{place} has {Wording.Count(length, "value")} where {count} are needed, and no names to match"
            );
        return Find([labels], place) ?? Indices.Range(0, count);
    }

    /// <summary>The place in a file of each member, or null if the file is in this side's order as far as can be told.
    /// </summary>
    /// <param name="labelSets">The file's labels for this side. The set that matches best is used.</param>
    /// <param name="place">The file, for messages.</param>
    public int[]? Find(IEnumerable<string[]?> labelSets, string place)
    {
        string[][] sets =
        [
            .. labelSets.OfType<string[]>().Where(set => set.Length == count).OrderBy(Labels.AreAutomatic),
        ];
        if (sets.Length == 0)
            return null;
        order ??= Labels.AreAutomatic(sets[0]) ? null : sets[0];
        if (order is not { } expected)
            return null;
        if (sets[0].SequenceEqual(expected))
            return Indices.Range(0, count);

        string[] labels = sets.MaxBy(set => Labels.CountFound(set, expected))!;
        int[] places = Labels.Find(labels, expected);
        if (places.All(found => found >= 0))
            return places;
        if (places.Any(found => found >= 0))
        {
            string[] lacking = [.. expected.Where((_, k) => places[k] < 0)];
            string[] unknown = [.. Enumerable.Range(0, count).Except(places).Select(k => labels[k])];
            throw new InputException(
                $"{place}: its labels match the names only in part: "
                    + $"it has {Wording.List(unknown)} and lacks {Wording.List(lacking)}; "
                    + "spell them alike, or remove the labels to match by position"
            );
        }

        if (count > 1 && !Labels.AreAutomatic(labels))
            warn(
                DiagnosticCode.MatchedByPosition,
                $"{place}: none of its labels ({Wording.List(labels)}) is among the names "
                    + $"({Wording.List(expected)}), so it is matched by position"
            );
        return null;
    }
}
