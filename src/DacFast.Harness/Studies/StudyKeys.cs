using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Text;

namespace DacFast.Harness.Studies;

/// <summary>
/// The settings of a study or of one of its grids, as text. Flags win over a grid, and that over the file's top.
/// </summary>
/// <param name="Flags">Values by flag name, without the dashes.</param>
internal sealed record StudyKeys(Dictionary<string, string[]> Flags, TomlSection? Root, TomlSection? Grid = null)
{
    /// <summary>The keys that may differ from grid to grid.</summary>
    public static string[] OfGrids { get; } =
    ["model", "dim", "set", "steps", "filter", "particles", "threads", .. TuningFlag.All.Select(tuning => tuning.Name)];

    public static string[] OfStudy { get; } = ["repeats", "seed", "burn-in", "time-limit", "data"];

    /// <summary>One for each grid of the file, or this alone if it has none.</summary>
    public IEnumerable<StudyKeys> Grids =>
        (Root?.Sections("grid") ?? []).Select(grid => this with { Grid = grid.Allow(OfGrids) }).DefaultIfEmpty(this);

    /// <summary>Paths in the file are relative to it.</summary>
    public string[]? this[string key]
    {
        get
        {
            if (Flags.TryGetValue(key, out string[]? given))
                return given;
            bool IsPath(string value) =>
                key == "data" || (key == "model" && value.Contains('.', StringComparison.Ordinal));
            return (Grid?.Words(key) ?? Root?.Words(key))
                ?.Select(value => IsPath(value) ? Root!.PathOf(value) : value)
                .ToArray();
        }
    }

    public static StudyKeys Read(Dictionary<string, string[]> flags, string? file, ReadOptions reading)
    {
        string[] known = [.. OfGrids, .. OfStudy, "version", "title", "grid"];
        return new StudyKeys(
            flags,
            file is null ? null : TomlSection.Read(file, reading with { Encoding = null }).Allow(known)
        );
    }

    public string? One(string key) =>
        this[key] switch
        {
            null => null,
            [var only] => only,
            _ => throw new InputException($"{key} takes one value"),
        };
}
