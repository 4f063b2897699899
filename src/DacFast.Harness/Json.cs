using System.Text.Json.Serialization;
using DacFast.Harness.Filtering;
using DacFast.Harness.Studies;

namespace DacFast.Harness;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull
)]
[JsonSerializable(typeof(RunRecord))]
internal sealed partial class JsonLines : JsonSerializerContext;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    WriteIndented = true
)]
[JsonSerializable(typeof(Summary))]
[JsonSerializable(typeof(StudyManifest))]
[JsonSerializable(typeof(CheckpointHeader))]
internal sealed partial class JsonFiles : JsonSerializerContext;
