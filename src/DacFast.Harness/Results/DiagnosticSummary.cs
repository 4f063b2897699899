using System.Text.Json;
using DacFast.Filters;

namespace DacFast.Harness.Results;

/// <summary>
/// A <see cref="Diagnostic"/> as it is stored. Its code is text, since a later release may have more.
/// </summary>
internal sealed record DiagnosticSummary(
    string Code,
    string Message,
    int? Step = null,
    string? Column = null,
    string? Parameter = null
)
{
    /// <param name="column">Names a reading.</param>
    public static DiagnosticSummary Of(Diagnostic found, Func<int, string> column) =>
        new(NameOf(found.Code), found.Message, found.Step, found.Reading is { } j ? column(j) : null, found.Parameters);

    public static string NameOf(DiagnosticCode code) => JsonNamingPolicy.KebabCaseLower.ConvertName($"{code}");
}
