using System.Runtime.InteropServices;

namespace DacFast.IO.Disk;

/// <summary>The calls on files that the runtime lacks, or makes without checking their result.</summary>
internal static unsafe partial class Posix
{
    private const int Interrupted = 4;
    private const int InvalidArgument = 22;
    private const int ReadOnly = 0;
    private const int LongestPath = 4096;

    /// <summary>
    /// Waits until a file's contents are on the disk. The runtime's own flush does not report a failure.
    /// </summary>
    /// <exception cref="IOException">The disk could not take them.</exception>
    public static void Sync(FileStream file)
    {
        file.Flush(flushToDisk: OperatingSystem.IsWindows());
        if (!OperatingSystem.IsWindows())
            Sync((int)file.SafeFileHandle.DangerousGetHandle(), file.Name);
    }

    /// <summary>
    /// Waits until a folder's renames are on the disk. A folder that cannot be opened for that is left be.
    /// </summary>
    public static void SyncFolder(string path)
    {
        int descriptor = OperatingSystem.IsWindows() ? -1 : Open(path, ReadOnly);
        if (descriptor < 0)
            return;
        try
        {
            Sync(descriptor, path);
        }
        finally
        {
            _ = Close(descriptor);
        }
    }

    /// <summary>A path with every link followed, or just made absolute if it does not exist.</summary>
    public static string RealPath(string path)
    {
        byte* resolved = stackalloc byte[LongestPath];
        bool found = !OperatingSystem.IsWindows() && ResolvePath(path, resolved) is not null;
        return found ? Marshal.PtrToStringUTF8((nint)resolved)! : Path.GetFullPath(path);
    }

    private static void Sync(int descriptor, string path)
    {
        while (FileSync(descriptor) != 0)
        {
            // EINVAL comes from a file system that has nothing to sync.
            int error = Marshal.GetLastPInvokeError();
            if (error == InvalidArgument)
                return;
            if (error != Interrupted)
                throw new IOException($"cannot write {path} to the disk: {Marshal.GetPInvokeErrorMessage(error)}");
        }
    }

    [LibraryImport("libc", EntryPoint = "fsync", SetLastError = true)]
    private static partial int FileSync(int descriptor);

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "close")]
    private static partial int Close(int descriptor);

    [LibraryImport("libc", EntryPoint = "realpath", StringMarshalling = StringMarshalling.Utf8)]
    private static partial byte* ResolvePath(string path, byte* resolved);
}
