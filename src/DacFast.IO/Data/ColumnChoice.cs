using DacFast.IO.Tables;
using DacFast.IO.Text;

namespace DacFast.IO.Data;

/// <summary>The columns that <c>--columns</c> names.</summary>
internal static class ColumnChoice
{
    /// <summary>The names given, as a list. A value that is a whole name stays one, commas and all.</summary>
    public static string[] Names(string[] given, string[]? header) =>
        [.. given.SelectMany(text => header?.Contains(text) == true ? [text] : RowScanner.Split(text, ','))];

    /// <summary>The columns in the order given, or null if none were.</summary>
    public static int[]? Resolve(string[] given, string[]? header, int width, string file)
    {
        if (given.Length == 0)
            return null;
        string[] names = Names(given, header);
        if (names.Length == 0)
            throw new InputException("--columns needs the name of a column");
        if (names.CountBy(name => name).FirstOrDefault(pair => pair.Value > 1).Key is { } repeated)
            throw new InputException($"--columns names {InputException.Quote(repeated)} twice");

        int[] places = Labels.Find(header ?? [], names);
        foreach (int k in Enumerable.Range(0, names.Length).Where(k => places[k] < 0))
        {
            if (header?.Count(name => name == names[k]) > 1)
                throw new InputException(
                    $"{file} has several columns named {InputException.Quote(names[k])}; "
                        + "give --columns the number of one"
                );
            if (
                int.TryParse(names[k], NumberStyles.None, CultureInfo.InvariantCulture, out int number)
                && number >= 1
                && number <= width
            )
                places[k] = number - 1;
            else if (header is null)
                throw new InputException(
                    $"{file} has no header, so --columns takes numbers from 1 to {width}, "
                        + $"not {InputException.Quote(names[k])}"
                );
            else
                throw InputException.Unknown("column", names[k], header, file);
        }

        return places.Distinct().Count() == places.Length
            ? places
            : throw new InputException("--columns names one column twice");
    }
}
