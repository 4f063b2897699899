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

    /// <summary>The whole model, for a plug-in given as the model: every component is seen through independent Gaussian noise.</summary>
    public static Problem Read(string path, int? dimension)
    {
        var plugin = new Plugin(path);
        int d = plugin.Dimension(dimension ?? 0);
        InputException.Guard(path, () => ModelMemory.Require(d, 0));
        double[] mean = new double[d];
        double[][] variances = [.. Enumerable.Range(0, 3).Select(_ => Enumerable.Repeat(1.0, d).ToArray())];
        var describe = (delegate* unmanaged<int, double*, double*, double*, double*, int>)
            plugin.Export("dacfast_describe", "; or name the plug-in under [transition] in a model file");
        fixed (
            double* m = mean,
                initial = variances[0],
                noise = variances[1],
                readings = variances[2]
        )
        {
            if (describe(d, m, initial, noise, readings) is not 0 and var status)
                throw new InputException($"{path}: dacfast_describe returned {status}");
        }

        return InputException.Guard($"{path}: dacfast_describe", () =>
        {
            Noise[] noises = [.. variances.Select(diagonal => Noise.FromCovariance(Matrix.Diagonal(diagonal)))];
            return new Problem(
                Path.GetFileName(path),
                $"{d}",
                new StateSpaceModel(mean, noises[0], plugin.Dynamics(d), noises[1], Observation.Gaussian(noises[2])),
                Files.HashOfFile(path),
                null
            )
            {
                Sources = [path],
            };
        });
    }

    /// <param name="wanted">The dimension of the data or of --dim, or 0.</param>
    public int Dimension(int wanted)
    {
        int d = ((delegate* unmanaged<int, int>)Export("dacfast_dimension"))(wanted);
        return d > 0 && (wanted == 0 || d == wanted)
            ? d
            : throw new InputException(
                $"the plug-in {path} "
                    + (
                        wanted == 0 ? "needs --dim"
                        : d > 0 ? $"has dimension {d}, not {wanted}"
                        : $"does not take dimension {wanted}"
                    )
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

    private nint Export(string name, string hint = "") =>
        NativeLibrary.TryGetExport(library, name, out nint address)
            ? address
            : throw new InputException($"the plug-in {path} does not export {name}; see dacfast.h{hint}");
}
