using System.IO.Hashing;

namespace DacFast.IO.Disk;

/// <summary>Writing files so that a failure at any moment leaves the old one whole, and telling files apart.</summary>
internal static class Files
{
    /// <summary>The version of every file that DacFast writes, except checkpoints, which have their own.</summary>
    public const int SchemaVersion = 1;

    /// <param name="durable">Whether to wait for the disk, which a file that can be made again need not.</param>
    public static void WriteAtomically(string path, Action<Stream> write, bool durable = true)
    {
        // Shards on several nodes may write the same file at once.
        string temporary = $"{path}.{Guid.NewGuid():N}.tmp";
        try
        {
            using (
                var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.Read, 1 << 16)
            )
            {
                write(stream);
                if (durable)
                    Posix.Sync(stream);
            }

            File.Move(temporary, path, overwrite: true);
            if (durable)
                Posix.SyncFolder(Path.GetDirectoryName(Path.GetFullPath(path))!);
        }
        finally
        {
            if (File.Exists(temporary))
                File.Delete(temporary);
        }
    }

    public static void WriteAtomically(string path, string text, bool durable = true) =>
        WriteAtomically(path, stream => stream.Write(Encoding.UTF8.GetBytes(text)), durable);

    /// <summary>
    /// True for the name of a file that <see cref="WriteAtomically(string, Action{Stream}, bool)"/> left when it was
    /// killed.
    /// </summary>
    public static bool IsTemporary(string path) =>
        path.EndsWith(".tmp", StringComparison.Ordinal)
        && Guid.TryParseExact(Path.GetExtension(path[..^4]).TrimStart('.'), "N", out _);

    /// <summary>True where writing to one path would replace the other, however each is spelled or linked.</summary>
    public static bool WouldReplace(string output, string input) =>
        Entry(output) == Entry(input) || Entry(output) == Posix.RealPath(input);

    /// <summary>Refuses outputs that would replace a file which the command reads.</summary>
    public static void RequireNoInputAmong(IEnumerable<string> outputs, IEnumerable<string> inputs)
    {
        foreach (string input in inputs.Where(input => outputs.Any(output => WouldReplace(output, input))))
            throw new InputException($"the results would replace {input}, which this command reads; use another --out");
    }

    /// <summary>The start of a file as text, which is enough to see who wrote it.</summary>
    public static string Opening(string path)
    {
        using var reader = new StreamReader(path);
        char[] text = new char[4096];
        return new string(text, 0, reader.ReadBlock(text));
    }

    public static void CreateFolder(string path)
    {
        try
        {
            Directory.CreateDirectory(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(
                $"cannot use {InputException.Quote(path)} as a folder for results: {error.Message}"
            );
        }
    }

    /// <summary>A lock that ends with the process, or null if another process holds it.</summary>
    public static FileStream? TryLock(string path)
    {
        const int WouldBlock = 11;
        const int WouldBlockOnBsd = 35;
        const int SharingViolation = unchecked((int)0x80070020);
        try
        {
            return new FileStream(
                path,
                FileMode.OpenOrCreate,
                FileAccess.Write,
                FileShare.None,
                0,
                FileOptions.DeleteOnClose
            );
        }
        catch (IOException error) when (error.HResult is WouldBlock or WouldBlockOnBsd or SharingViolation)
        {
            return null;
        }
    }

    /// <summary>
    /// What to say of a write that passed the limit on a file's size, which the runtime reports as a bad argument.
    /// Null for any other failure.
    /// </summary>
    public static string? SizeLimitMessage(Exception error) =>
        error is ArgumentOutOfRangeException && error.Message.Contains("file length", StringComparison.Ordinal)
            ? "cannot write a file this large; raise the limit on file size (ulimit -f), or use another file system"
            : null;

    public static ulong Hash(string text) => XxHash64.HashToUInt64(Encoding.UTF8.GetBytes(text));

    public static string HashOfFile(string path)
    {
        using FileStream stream = File.OpenRead(path);
        var hash = new XxHash64();
        hash.Append(stream);
        return $"{hash.GetCurrentHashAsUInt64():x16}";
    }

    public static void RequireKnownVersion(string path, int version)
    {
        if (version is < 1 or > SchemaVersion)
            throw new InputException(
                $"{path} has format version {version}, and this DacFast reads versions up to {SchemaVersion}; "
                    + "use a newer release"
            );
    }

    /// <summary>
    /// A path with the links in its folders followed, but not one at its end, which a rename would replace.
    /// </summary>
    private static string Entry(string path) =>
        Path.Combine(Posix.RealPath(Path.GetDirectoryName(Path.GetFullPath(path)) ?? "/"), Path.GetFileName(path));
}
