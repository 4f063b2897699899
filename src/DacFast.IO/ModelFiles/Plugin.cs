using System.Runtime.InteropServices;
using DacFast.Algebra;
using DacFast.IO.Disk;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>A shared library with the C interface of <c>include/dacfast.h</c>.</summary>
internal sealed unsafe class Plugin
{
    private const int InterfaceVersion = 2;
    private readonly string path;
    private readonly nint library;

    public Plugin(string path)
    {
        this.path = path;
        TextFile.Head(path, path);
        NativeLibraries.RequireDynamic("a plug-in");
        try
        {
            library = NativeLibrary.Load(Path.GetFullPath(path));
        }
        catch (Exception error) when (error is DllNotFoundException or BadImageFormatException)
        {
            string reason = error.Message.Split('\n', StringSplitOptions.RemoveEmptyEntries)[^1];
            throw new InputException($"cannot load the plug-in {path}: {reason.Trim()}");
        }

        int version = ((delegate* unmanaged<int>)Export("dacfast_interface_version"))();
        IsRandom = version > 1 && NativeLibrary.TryGetExport(library, "dacfast_simulate", out _);
        if (version is < 1 or > InterfaceVersion)
            throw new InputException(
                $"the plug-in {path} has interface version {version}, "
                    + $"and this DacFast takes versions 1 to {InterfaceVersion}"
            );
    }

    /// <summary>True for a simulator, which gets named values and random numbers.</summary>
    public bool IsRandom { get; }

    public static bool IsLibrary(string name) =>
        Path.GetExtension(name) is ".so" or ".dylib" or ".dll" || name.Contains(".so.", StringComparison.Ordinal);

    /// <summary>
    /// The whole model, for a plug-in given as the model: every component is seen through independent Gaussian noise.
    /// </summary>
    public static Problem Read(string path, int? dimension)
    {
        var plugin = new Plugin(path);
        if (plugin.IsRandom)
            throw new InputException(
                $"{path} is a simulator; name it under [transition] in a model file, which gives its values"
            );
        int d = plugin.Dimension(dimension ?? 0);
        InputException.Guard(path, () => ModelMemory.Require(d, 0));
        double[] mean = new double[d];
        double[] initial = [.. Enumerable.Repeat(1.0, d)];
        double[] noise = [.. initial];
        double[] readings = [.. initial];
        plugin.Describe(mean, initial, noise, readings);

        Noise Independent(double[] variances) =>
            InputException.Guard($"{path}: dacfast_describe", () => Noise.FromCovariance(Matrix.Diagonal(variances)));
        Observation observation = Observation.Gaussian(Independent(readings));
        StateSpaceModel model = InputException.Guard(path, () =>
            new StateSpaceModel(mean, Independent(initial), plugin.Dynamics(d, []), Independent(noise), observation)
        );
        return new Problem(Path.GetFileName(path), $"{d}", model, Files.HashOfFile(path), null) { Sources = [path] };
    }

    /// <param name="wanted">The dimension of the data or of --dim, or 0.</param>
    public int Dimension(int wanted)
    {
        int d = ((delegate* unmanaged<int, int>)Export("dacfast_dimension"))(wanted);
        if (d > 0 && (wanted == 0 || d == wanted))
            return d;
        if (wanted == 0)
            throw new InputException($"the plug-in {path} needs --dim");
        throw new InputException(
            $"the plug-in {path} {(d > 0 ? $"has dimension {d}, not" : "does not take dimension")} {wanted}"
        );
    }

    /// <summary>
    /// The names of the values that a simulator asks for, and whether it takes one for each component.
    /// </summary>
    public (string Name, bool IsList)[] Arguments()
    {
        if (!IsRandom || !NativeLibrary.TryGetExport(library, "dacfast_arguments", out nint address))
            return [];
        string text = Marshal.PtrToStringUTF8(((delegate* unmanaged<nint>)address)()) ?? "";
        string[] names = text.Split([',', ' '], StringSplitOptions.RemoveEmptyEntries);
        return Array.ConvertAll(names, name =>
            name.EndsWith("[]", StringComparison.Ordinal) ? (name[..^2], true) : (name, false)
        );
    }

    /// <param name="values">The numbers of the <see cref="Arguments"/>, one after another.</param>
    public Dynamics Dynamics(int dimension, double[] values)
    {
        if (IsRandom)
            return Simulator(dimension, values);
        nint advance = Export("dacfast_advance");
        return Models.Dynamics.Custom(dimension, (step, count, previous, next) =>
        {
            fixed (
                double* from = previous,
                    to = next
            )
            {
                int status = ((delegate* unmanaged<int, int, int, double*, double*, int>)advance)(
                    step,
                    dimension,
                    count,
                    from,
                    to
                );
                if (status != 0)
                    throw new ArithmeticException($"the plug-in's dacfast_advance returned {status}");
            }
        });
    }

    private Dynamics Simulator(int dimension, double[] values)
    {
        nint address = Export("dacfast_simulate");
        bool isContinuous =
            NativeLibrary.TryGetExport(library, "dacfast_is_continuous", out nint ask)
            && ((delegate* unmanaged<int>)ask)() != 0;
        void Simulate(
            int step,
            int count,
            ReadOnlySpan<double> previous,
            Span<double> next,
            Span<ulong> seeds,
            Span<int> impossible
        )
        {
            var simulate = (delegate* unmanaged<int, int, int, double*, double*, double*, ulong*, int*, int>)address;
            fixed (
                double* given = values,
                    from = previous,
                    to = next
            )
            fixed (ulong* streams = seeds)
            fixed (int* marks = impossible)
            {
                int status = simulate(step, dimension, count, given, from, to, streams, marks);
                if (status != 0)
                    throw new ArithmeticException($"the plug-in's dacfast_simulate returned {status}");
            }
        }

        return Models.Dynamics.Simulator(dimension, Simulate, isContinuous);
    }

    private void Describe(double[] mean, double[] initial, double[] noise, double[] readings)
    {
        nint address = Export("dacfast_describe", "; or name the plug-in under [transition] in a model file");
        var describe = (delegate* unmanaged<int, double*, double*, double*, double*, int>)address;
        fixed (
            double* a = mean,
                b = initial,
                c = noise,
                d = readings
        )
        {
            int status = describe(mean.Length, a, b, c, d);
            if (status != 0)
                throw new InputException($"{path}: dacfast_describe returned {status}");
        }
    }

    private nint Export(string name, string hint = "") =>
        NativeLibrary.TryGetExport(library, name, out nint address)
            ? address
            : throw new InputException($"the plug-in {path} does not export {name}; see dacfast.h{hint}");
}
