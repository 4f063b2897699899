using DacFast.IO.Disk;

namespace DacFast.Harness.Results;

/// <summary>The contents of <c>study.json</c>: what a folder's runs have in common.</summary>
internal sealed record StudyManifest(
    int SchemaVersion,
    string? Title,
    Dictionary<string, string> Settings,
    string[] Cells
)
{
    /// <summary>The most repeats that any command has asked of this folder.</summary>
    public int? Repeats { get; init; }

    /// <summary>What was said of the input when the study began.</summary>
    public string[]? Warnings { get; init; }

    /// <summary>A short name that differs between studies.</summary>
    public string Fingerprint() => $"{Files.Hash(string.Join('|', Settings.Values.Concat(Cells))):x16}"[..8];
}
