namespace DacFast.IO;

/// <summary>Whether this process can load shared libraries.</summary>
internal static class NativeLibraries
{
    private const string Maps = "/proc/self/maps";

    /// <summary>
    /// Refuses in a static binary, where a loaded library would bring a second C library and misbehave.
    /// </summary>
    public static void RequireDynamic(string what)
    {
        if (!File.Exists(Maps) || File.ReadLines(Maps).Any(line => line.Contains("/ld-", StringComparison.Ordinal)))
            return;
        throw new InputException(
            $"this is the static build, which cannot load {what}; "
                + "use the dynamic build on a node with a newer glibc, or build from source here"
        );
    }
}
