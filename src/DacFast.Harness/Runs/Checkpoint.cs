using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using CommunityToolkit.HighPerformance;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.Disk;
using DacFast.IO.Text;

namespace DacFast.Harness.Runs;

/// <summary>What a checkpoint says of its run.</summary>
/// <param name="Settings">Everything that the results depend on.</param>
/// <param name="Tables">The length and hash of each result table at that step.</param>
internal sealed record CheckpointHeader(
    Dictionary<string, string> Settings,
    string InstructionSet,
    string Version,
    double FilterSeconds,
    Dictionary<string, TableMark> Tables
);

internal sealed record TableMark(long Length, ulong Hash);

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, WriteIndented = true)]
[JsonSerializable(typeof(CheckpointHeader))]
internal sealed partial class CheckpointJson : JsonSerializerContext;

/// <summary>
/// A saved run. The file is the text DACFASTC, the format version as four bytes, a length-prefixed JSON header, the
/// filter's state and its calibration as little-endian doubles, and an XXH64 checksum of all that.
/// </summary>
internal sealed class Checkpoint(string path)
{
    /// <summary>Why a filter runs that would not be chosen afresh.</summary>
    public const string ResumedReason = "the run that is resumed began with it";

    public const string FileName = "checkpoint.bin";

    private const string Restart = "; give --restart to discard it, or use another --out";

    public bool Exists => File.Exists(path);

    private static ReadOnlySpan<byte> Magic => "DACFASTC"u8;

    /// <summary>True for a file that starts as a checkpoint does, whole or not.</summary>
    public static bool Matches(string path) =>
        File.Exists(path) && TextFile.Head(path, path).AsSpan().StartsWith(Magic);

    /// <summary>Takes a rank's part in a save without writing anything.</summary>
    public static void Accompany(Action<IArchive> persist) =>
        persist(new Archive(false, IArchive.CurrentVersion, _ => { }));

    public void Save(CheckpointHeader header, Action<IArchive> persist) => Files.WriteAtomically(path, stream =>
        {
            var hash = new XxHash64();
            void Write(ReadOnlySpan<byte> bytes)
            {
                stream.Write(bytes);
                hash.Append(bytes);
            }

            byte[] json = JsonSerializer.SerializeToUtf8Bytes(header, CheckpointJson.Default.CheckpointHeader);
            Write([
                .. Magic,
                .. BitConverter.GetBytes(IArchive.CurrentVersion),
                .. BitConverter.GetBytes(json.Length),
                .. json,
            ]);
            persist(new Archive(false, IArchive.CurrentVersion, values => Write(MemoryMarshal.AsBytes(values))));
            stream.Write(BitConverter.GetBytes(hash.GetCurrentHashAsUInt64()));
        });

    /// <summary>The filter of the saved run, or null if there is none.</summary>
    public string? SavedFilter()
    {
        if (!Matches(path))
            return null;
        using var reader = new BinaryReader(File.OpenRead(path));
        return ReadHeader(reader).Header.Settings.GetValueOrDefault("filter");
    }

    /// <summary>Takes from the saved run the settings that its filter chose and that this run leaves open.</summary>
    public FilterOptions Complete(string filter, FilterOptions options)
    {
        if (!Matches(path))
            return options;
        using var reader = new BinaryReader(File.OpenRead(path));
        Dictionary<string, string> saved = ReadHeader(reader).Header.Settings;
        if (saved.GetValueOrDefault("filter") != filter)
            return options;
        foreach (TuningFlag tuning in TuningFlag.All.Where(tuning => tuning.IsChosenByFilter))
        {
            if (tuning.Read(options) is null && saved.TryGetValue(tuning.Name, out string? text))
                options = tuning.Apply(options, text);
        }
        return options;
    }

    /// <summary>
    /// Checks that the file is whole and belongs to this run, and only then loads it into the filter.
    /// </summary>
    public CheckpointHeader Restore(Dictionary<string, string> settings, Action<IArchive> persist)
    {
        if (!Exists)
            throw new InputException($"there is no checkpoint {path}");
        using FileStream stream = File.OpenRead(path);
        using var reader = new BinaryReader(stream);
        (int version, CheckpointHeader header) = ReadHeader(reader);
        RequireSame(settings, header.Settings);
        persist(new Archive(true, version, values => stream.ReadExactly(MemoryMarshal.AsBytes(values))));
        return header;
    }

    /// <summary>The running hash of a stream's first bytes. It leaves the stream just after them.</summary>
    public static XxHash64 ChecksumOf(Stream stream, long length)
    {
        var hash = new XxHash64();
        byte[] buffer = new byte[1 << 16];
        stream.Position = 0;
        while (length > 0 && stream.Read(buffer, 0, (int)Math.Min(buffer.Length, length)) is > 0 and var read)
        {
            hash.Append(buffer.AsSpan(0, read));
            length -= read;
        }
        return hash;
    }

    public InputException Refused(string reason) => new($"the checkpoint {path} {reason}{Restart}");

    public void Delete() => File.Delete(path);

    /// <summary>Leaves the reader at the filter's state.</summary>
    private (int Version, CheckpointHeader Header) ReadHeader(BinaryReader reader)
    {
        int version = RequireWhole(reader);
        reader.BaseStream.Position = Magic.Length + sizeof(int);
        byte[] json = reader.ReadBytes(reader.ReadInt32());
        CheckpointHeader header = JsonSerializer.Deserialize(json, CheckpointJson.Default.CheckpointHeader)!;

        // A release that did not record these settings had no groups and no correction.
        if (header.Settings.GetValueOrDefault("filter") == ExactFilters.Descriptor.Name)
            header.Settings.TryAdd("groups", "false");
        if (header.Settings.GetValueOrDefault("filter") == Catalogue.Default.Name)
            header.Settings.TryAdd("correction", "false");
        return (version, header);
    }

    /// <summary>Returns the format version of a file that this release can read.</summary>
    private int RequireWhole(BinaryReader reader)
    {
        const int ShortestFile = 24;
        Stream stream = reader.BaseStream;
        if (stream.Length < ShortestFile || !reader.ReadBytes(Magic.Length).AsSpan().SequenceEqual(Magic))
            throw Refused("is damaged: it does not start like a checkpoint");
        int version = reader.ReadInt32();
        if (version is < 1 or > IArchive.CurrentVersion)
            throw Refused(
                $"has format version {version}, and this DacFast reads versions up to {IArchive.CurrentVersion}"
            );
        ulong checksum = ChecksumOf(stream, stream.Length - sizeof(ulong)).GetCurrentHashAsUInt64();
        return checksum == reader.ReadUInt64() ? version : throw Refused("is damaged: its checksum does not match");
    }

    private void RequireSame(Dictionary<string, string> ours, Dictionary<string, string> saved)
    {
        string? key = ours
            .Keys.Union(saved.Keys)
            .FirstOrDefault(name => ours.GetValueOrDefault(name) != saved.GetValueOrDefault(name));
        if (key is null)
            return;
        throw Refused(
            key switch
            {
                "dataHash" => "comes from other data",
                "parameters" => "comes from a model with other parameters or files",
                _ => $"comes from other settings: its {key} is '{saved.GetValueOrDefault(key)}', "
                    + $"and this run's is '{ours.GetValueOrDefault(key)}'",
            }
        );
    }

    private sealed class Archive(bool restoring, int version, Action<Span<double>> transfer) : IArchive
    {
        public bool IsRestoring => restoring;

        public int Version => version;

        public void Transfer(Span<double> values) => transfer(values);
    }
}
