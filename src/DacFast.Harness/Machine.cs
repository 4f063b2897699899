using System.Numerics;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;
using DacFast.Filters;

namespace DacFast.Harness;

/// <summary>Facts about this build and the machine that it runs on.</summary>
internal static class Machine
{
    private static readonly string[] Build = typeof(Machine)
        .Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!
        .InformationalVersion.Split('+');

    public static string Version => Build[0];

    public static string Commit => Build.Length > 1 ? Build[1] : "unknown";

    /// <summary>A short name that changes whenever the engine is built from other code, committed or not.</summary>
    public static string BuildId => $"{typeof(Filter).Module.ModuleVersionId:N}"[..6];

    public static string Cpu { get; } = DescribeCpu();

    public static int VectorBits => Vector<byte>.Count * 8;

    public static string InstructionSet =>
        VectorBits switch
        {
            _ when !Vector.IsHardwareAccelerated => "scalar",
            _ when AdvSimd.IsSupported => "NEON",
            512 => "AVX-512",
            256 => "AVX2",
            _ => Sse42.IsSupported ? "SSE4.2" : "SSE2",
        };

    public static string Runtime => RuntimeFeature.IsDynamicCodeCompiled ? "JIT" : "native AOT";

    /// <summary>The peak resident memory since <see cref="ResetPeakMemory"/>, where the system can reset it.</summary>
    public static long PeakMemory =>
        Field("/proc/self/status", "VmHWM") is { } peak
            ? 1024 * long.Parse(peak.Split(' ')[0], CultureInfo.InvariantCulture)
            : Environment.WorkingSet;

    /// <summary>The node's processors, whichever of them this process may use.</summary>
    public static int Processors =>
        Lines("/proc/cpuinfo").Count(line => line.StartsWith("processor", StringComparison.Ordinal));

    /// <summary>Returns garbage to the system, so that one run's memory is not charged to the next.</summary>
    public static void ResetPeakMemory()
    {
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        try
        {
            File.WriteAllText("/proc/self/clear_refs", "5");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The peak is then that of the whole process.
        }
    }

    private static string DescribeCpu()
    {
        const string Info = "/proc/cpuinfo";
        if (Field(Info, "model name") is not { } name)
            return RuntimeInformation.ProcessArchitecture.ToString();
        return Field(Info, "cpu family") is { } family
            ? $"{name} (family {family}, model {Field(Info, "model\t")})"
            : name;
    }

    private static IEnumerable<string> Lines(string path) => File.Exists(path) ? File.ReadLines(path) : [];

    private static string? Field(string path, string name) =>
        Lines(path).FirstOrDefault(line => line.StartsWith(name, StringComparison.Ordinal))?.Split(':', 2)[^1].Trim();
}
