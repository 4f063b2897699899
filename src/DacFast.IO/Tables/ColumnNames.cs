using System.Text.RegularExpressions;

namespace DacFast.IO.Tables;

/// <summary>What a column's name says about it.</summary>
internal static partial class ColumnNames
{
    /// <summary>True for any name that a first column of times may have.</summary>
    public static bool IsTime(string name) => Time().IsMatch(name);

    /// <summary>True for the names that mean a time wherever they stand. T alone may be a temperature.</summary>
    public static bool IsPlainlyTime(string name) =>
        name.ToLowerInvariant() is "time" or "date" or "year" or "datetime" or "timestamp";

    /// <summary>True for the names that R, pandas and readr give to a saved row index.</summary>
    public static bool IsIndex(string name) => Index().IsMatch(name);

    /// <summary>True for names that people give to a column which numbers the rows.</summary>
    public static bool IsCounter(string name) => Counter().IsMatch(name);

    public static bool IsSite(string name) => Site().IsMatch(name);

    public static bool IsRemark(string name) => Remark().IsMatch(name);

    [GeneratedRegex(
        @"^((time|date|datetime|timestamp|timestep)([^\p{L}0-9].*)?"
            + @"|(t|time|date|year|yr|month|week|day|doy|hour|quarter|step|period|epoch|datum|zeit|jahr|fecha"
            + @"|y{2,4}(mm|ww|ddd)(dd)?(hh)?(mm)?|unix(_?time)?|elapsed|second|milli|t_(m?s|sec|min|h)"
            + @"|year[_. -]?(month|week|quarter)|(epi|iso)[_. -]?week)s?( ?[(\[].*)?)$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Time();

    [GeneratedRegex(@"^(|index|level_0|\.\.\.[0-9]+|Unnamed[:.][ .]0(\.[0-9]+)*)$")]
    private static partial Regex Index();

    [GeneratedRegex(
        @"^(X(\.?[0-9])?|(?i:id|idx|index|no\.?|nr\.?|#|row"
            + "|row[_. ]?(id|no|num|number|names?)|obs|record|seq|counter|step))$"
    )]
    private static partial Regex Counter();

    [GeneratedRegex(
        @"^((site|stations?|stn|sensor|gauge|location|region|district|country|county|city"
            + "|series|variable|component|channel|unique)"
            + @"[_. -]?(id|no|name|code|number)?|id|name|key|symbol|ticker)$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Site();

    [GeneratedRegex("^(note|comment|remark)s?$", RegexOptions.IgnoreCase)]
    private static partial Regex Remark();
}
