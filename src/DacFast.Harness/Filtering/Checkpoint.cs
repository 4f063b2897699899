using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text.Json;
using DacFast.Filters;
using DacFast.IO;
using DacFast.IO.Disk;
using DacFast.IO.Text;

namespace DacFast.Harness.Filtering;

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

/// <summary>
/// A saved run. The file is the text DACFASTC, the format version as four bytes, a length-prefixed JSON header, the
/// filter's state as little-endian doubles, and an XXH64 checksum of all that.
/// </summary>
internal sealed class Checkpoint(string path)
{
    public const string FileName = "checkpoint.bin";

    private const string Restart = "; give --restart to discard it, or use another --out";

    public bool Exists => File.Exists(path);

    private static ReadOnlySpan<byte> Magic => "DACFASTC"u8;

    /// <summary>True for a file that starts as a checkpoint does, whole or not.</summary>
    public static bool Matches(string path) =>
        File.Exists(path) && TextFile.Head(path, path).AsSpan().StartsWith(Magic);

    /// <summary>Takes a rank's part in a save without writing anything.</summary>
    public static void Accompany(Filter filter) =>
        filter.Persist(new Archive(false, IArchive.CurrentVersion, _ => { }));

    public void Save(CheckpointHeader header, Filter filter) => Files.WriteAtomically(path, stream =>
        {
            var hash = new XxHash64();
            void Write(ReadOnlySpan<byte> bytes)
            {
                stream.Write(bytes);
                hash.Append(bytes);
            }

            byte[] json = JsonSerializer.SerializeToUtf8Bytes(header, JsonFiles.Default.CheckpointHeader);
            Write([
                .. Magic,
                .. BitConverter.GetBytes(IArchive.CurrentVersion),
                .. BitConverter.GetBytes(json.Length),
                .. json,
            ]);
            filter.Persist(new Archive(false, IArchive.CurrentVersion, values => Write(MemoryMarshal.AsBytes(values))));
            stream.Write(BitConverter.GetBytes(hash.GetCurrentHashAsUInt64()));
        });

    /// <summary>Checks that the file is whole and belongs to this run, and only then loads it into the filter.</summary>
    public CheckpointHeader Restore(Dictionary<string, string> settings, Filter filter)
    {
        using FileStream stream = File.OpenRead(path);
        using var reader = new BinaryReader(stream);
        if (stream.Length < 24 || !reader.ReadBytes(Magic.Length).AsSpan().SequenceEqual(Magic))
            throw Refused("is damaged: it does not start like a checkpoint");
        int version = reader.ReadInt32();
        if (
            ChecksumOf(stream, stream.Length - 8).GetCurrentHashAsUInt64() != reader.ReadUInt64()
            && version is >= 1 and <= IArchive.CurrentVersion
        )
            throw Refused("is damaged: its checksum does not match");
        if (version is < 1 or > IArchive.CurrentVersion)
            throw Refused(
                $"has format version {version}, and this DacFast reads versions up to {IArchive.CurrentVersion}"
            );

        stream.Position = Magic.Length + 4;
        CheckpointHeader header = JsonSerializer.Deserialize(
            reader.ReadBytes(reader.ReadInt32()),
            JsonFiles.Default.CheckpointHeader
        )!;
        if (
            settings
                .Keys.Union(header.Settings.Keys)
                .FirstOrDefault(key => settings.GetValueOrDefault(key) != header.Settings.GetValueOrDefault(key)) is
            { } key
        )
        {
            throw Refused(
                key == "dataHash" ? "comes from other data"
                : key == "parameters" ? "comes from a model with other parameters or files"
                : $"comes from other settings: its {key} is '{header.Settings.GetValueOrDefault(key)}', and this run's is '{settings.GetValueOrDefault(key)}'"
            );
        }

        filter.Persist(new Archive(true, version, values => stream.ReadExactly(MemoryMarshal.AsBytes(values))));
        return header;
    }

    /// <summary>The running hash of a stream's first bytes. It leaves the stream just after them.</summary>
    public static XxHash64 ChecksumOf(Stream stream, long length)
    {
        var hash = new XxHash64();
        byte[] buffer = new byte[1 << 16];
        stream.Position = 0;
        for (
            int read;
            length > 0 && (read = stream.Read(buffer, 0, (int)Math.Min(buffer.Length, length))) > 0;
            length -= read
        )
            hash.Append(buffer.AsSpan(0, read));
        return hash;
    }

    public InputException Refused(string reason) => new($"the checkpoint {path} {reason}{Restart}");

    public void Delete() => File.Delete(path);

    private sealed class Archive(bool restoring, int version, Action<Span<double>> transfer) : IArchive
    {
        public bool IsRestoring => restoring;

        public int Version => version;

        public void Transfer(Span<double> values) => transfer(values);
    }
}
