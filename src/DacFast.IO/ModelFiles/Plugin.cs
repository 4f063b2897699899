using System.Runtime.InteropServices;
using DacFast.Algebra;
using DacFast.IO.Disk;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>A shared library with the C interface of <c>include/dacfast.h</c>.</summary>
internal sealed unsafe class Plugin
{
    private const int InterfaceVersion = 1;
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
        if (version != InterfaceVersion)
            throw new InputException(
                $"the plug-in {path} has interface version {version}, and this DacFast has version {InterfaceVersion}"
            );
    }

    public static bool IsLibrary(string name) =>
        Path.GetExtension(name) is ".so" or ".dylib" or ".dll" || name.Contains(".so.", StringComparison.Ordinal);

    /// <summary>
    /// The whole model, for a plug-in given as the model: every component is seen through independent Gaussian noise.
    /// </summary>
    public static Problem Read(string path, int? dimension)
    {
        var plugin = new Plugin(path);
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
            new StateSpaceModel(mean, Independent(initial), plugin.Dynamics(d), Independent(noise), observation)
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

    public Dynamics Dynamics(int dimension)
    {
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
