using System.Text.RegularExpressions;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Harness;

/// <summary>
/// Recognises DacFast's reports, figures and exports by how they begin, so that no one else's file is replaced.
/// </summary>
internal static partial class Signatures
{
    public static bool IsOurs(string path) => File.Exists(path) && Opening().IsMatch(Files.Opening(path));

    /// <summary>Refuses to go on if any of the paths holds something that DacFast did not write.</summary>
    public static void RequireOursOrAbsent(IEnumerable<string> paths)
    {
        foreach (string path in paths.Where(path => Path.Exists(path) && !IsOurs(path)))
            throw Foreign(path);
    }

    public static InputException Foreign(string path) =>
        new(
            $"the results would replace {path}, which DacFast did not write or which has been changed since; "
                + "move it, or use another --out"
        );

    [GeneratedRegex(
        """
            <meta\ name="generator"\ content="DacFast\       # a report
            | \A<svg\ [^>]*\ data-format="[0-9]+">           # a figure
            | \AschemaVersion,model,parameters,dim,          # summary.csv
            | \A<!--\ DacFast\ format\                       # summary.md
            | "extra":\ ".*;\ DacFast\ format\ [0-9]+"       # benchmark.json
            | \A\{\s*".*\ N=[0-9]+[^"]*":\ \{\s*"latency"    # bencher.json, which has no place for a mark
            | \A(\[\]|\{\})\z                                # either of those, for a study with no results
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex Opening();
}
