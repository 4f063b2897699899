using System.Runtime.InteropServices;

namespace DacFast.IO.NetCdf;

/// <summary>
/// An open NetCDF file, through the system's library. That is not safe for threads, so calls take turns.
/// </summary>
internal sealed unsafe class NetCdfFile : IDisposable
{
    public const int CharType = 2;
    public const int FloatType = 5;
    public const int DoubleType = 6;
    public const int StringType = 12;

    private const int LongestName = 257;
    private const int MostDimensions = 1024;

    private static readonly Lock Turn = new();
    private static readonly string[] Libraries =
    [
        "libnetcdf.so.22",
        "libnetcdf.so.19",
        "libnetcdf.so.18",
        "libnetcdf.so.15",
        "libnetcdf.so.13",
        "libnetcdf.so",
    ];
    private static nint library;

    private readonly string name;
    private readonly int id;

    public NetCdfFile(string path, string name)
    {
        this.name = name;
        using Lock.Scope turn = Turn.EnterScope();
        Load();
        int opened;

        // The library takes a path that looks like a URL for one, and a full path never does.
        fixed (byte* text = Terminated(Path.GetFullPath(path)))
            Check(((delegate* unmanaged<byte*, int, int*, int>)Export("nc_open"))(text, 0, &opened));
        id = opened;
        try
        {
            Variables = [.. VariablesOf(id, "")];
            ClassicLength.RequireWhole(path, name);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>Those of every group.</summary>
    public NetCdfVariable[] Variables { get; }

    /// <summary>True for the start of a classic file, or of an HDF5 one, as NetCDF-4 files are.</summary>
    public static bool Matches(byte[] head) =>
        head is [(byte)'C', (byte)'D', (byte)'F', 1 or 2 or 5, ..] or [0x89, (byte)'H', (byte)'D', (byte)'F', ..];

    /// <summary>
    /// The other variables of numbers or texts that lie along some of a variable's dimensions and no others. Of those
    /// with one name it is the one in the nearest group.
    /// </summary>
    public IEnumerable<NetCdfVariable> Beside(NetCdfVariable variable) =>
        Variables
            .Where(other =>
                other != variable
                && other.Type <= StringType
                && other.DimensionIds.Take(other.Axes.Length).All(variable.DimensionIds.Contains)
            )
            .OrderByDescending(other =>
                variable.Folder.StartsWith(other.Folder, StringComparison.Ordinal) ? other.Folder.Length : -1
            )
            .DistinctBy(other => other.Name);

    /// <summary>The names in a variable's coordinates attribute, without their groups.</summary>
    public IEnumerable<string> Listed(NetCdfVariable variable) =>
        (Text(variable, "coordinates") ?? "")
            .Split([' ', ','], StringSplitOptions.RemoveEmptyEntries)
            .Select(path => path.Split('/')[^1]);

    /// <summary>The size of a variable's chunks along each dimension, or null if it is one plain array.</summary>
    public int[]? Chunks(NetCdfVariable variable)
    {
        const int Chunked = 0;
        using Lock.Scope turn = Turn.EnterScope();
        nuint[] sizes = new nuint[variable.Sizes.Length + 1];
        int storage;
        fixed (nuint* first = sizes)
            Check(
                ((delegate* unmanaged<int, int, int*, nuint*, int>)Export("nc_inq_var_chunking"))(
                    variable.Group,
                    variable.Id,
                    &storage,
                    first
                )
            );
        return storage == Chunked ? Array.ConvertAll(sizes, size => (int)Math.Clamp(size, 1, int.MaxValue)) : null;
    }

    /// <summary>The code of an attribute's type, or 0 if there is none.</summary>
    public int TypeOf(NetCdfVariable variable, string attribute)
    {
        using Lock.Scope turn = Turn.EnterScope();
        return Inquire(variable, attribute).Type;
    }

    /// <summary>A text attribute, or null.</summary>
    public string? Text(NetCdfVariable variable, string attribute)
    {
        using Lock.Scope turn = Turn.EnterScope();
        (int type, int length) = Inquire(variable, attribute);
        fixed (byte* key = Terminated(attribute))
        {
            if (type == CharType)
            {
                byte[] bytes = new byte[length + 1];
                fixed (byte* first = bytes)
                    Check(
                        ((delegate* unmanaged<int, int, byte*, byte*, int>)Export("nc_get_att_text"))(
                            variable.Group,
                            variable.Id,
                            key,
                            first
                        )
                    );
                return Encoding.UTF8.GetString(bytes).TrimEnd('\0', ' ');
            }

            if (type != StringType || length == 0)
                return null;
            nint[] strings = new nint[length];
            fixed (nint* first = strings)
                Check(
                    ((delegate* unmanaged<int, int, byte*, nint*, int>)Export("nc_get_att_string"))(
                        variable.Group,
                        variable.Id,
                        key,
                        first
                    )
                );
            return Take(strings)[0];
        }
    }

    /// <summary>A numeric attribute, which is empty if there is none.</summary>
    public double[] Numbers(NetCdfVariable variable, string attribute)
    {
        using Lock.Scope turn = Turn.EnterScope();
        (int type, int length) = Inquire(variable, attribute);
        if (type is CharType or >= StringType || length == 0)
            return [];
        double[] values = new double[length];
        fixed (byte* key = Terminated(attribute))
        fixed (double* first = values)
            Check(
                ((delegate* unmanaged<int, int, byte*, double*, int>)Export("nc_get_att_double"))(
                    variable.Group,
                    variable.Id,
                    key,
                    first
                )
            );
        return values;
    }

    /// <summary>A variable's stored numbers: all of them, or those of a stretch of one dimension.</summary>
    public void Read(NetCdfVariable variable, Span<double> target, int dimension = -1, int index = 0, int length = 1)
    {
        using Lock.Scope turn = Turn.EnterScope();
        nuint[] starts = [.. variable.Sizes.Select((_, k) => (nuint)(k == dimension ? index : 0)), 0];
        nuint[] counts = [.. variable.Sizes.Select((size, k) => (nuint)(k == dimension ? length : size)), 1];
        if (counts.Aggregate(1.0, (all, count) => all * count) != target.Length)
            throw new InputException($"{name} has changed while it was being read");
        fixed (
            nuint* from = starts,
                lengths = counts
        )
        fixed (double* first = target)
            Check(
                ((delegate* unmanaged<int, int, nuint*, nuint*, double*, int>)Export("nc_get_vara_double"))(
                    variable.Group,
                    variable.Id,
                    from,
                    lengths,
                    first
                )
            );
    }

    /// <summary>The texts of a variable of strings, or of characters with the last dimension along each.</summary>
    public string[] Strings(NetCdfVariable variable)
    {
        using Lock.Scope turn = Turn.EnterScope();
        if (variable.Type == StringType)
        {
            nint[] strings = new nint[variable.Count];
            fixed (nint* first = strings)
                Check(
                    ((delegate* unmanaged<int, int, nint*, int>)Export("nc_get_var_string"))(
                        variable.Group,
                        variable.Id,
                        first
                    )
                );
            return Take(strings);
        }

        byte[] bytes = new byte[variable.Count];
        fixed (byte* first = bytes)
            Check(
                ((delegate* unmanaged<int, int, byte*, int>)Export("nc_get_var_text"))(
                    variable.Group,
                    variable.Id,
                    first
                )
            );
        return
        [
            .. bytes
                .Chunk(Math.Max(1, variable.Sizes.LastOrDefault()))
                .Select(text => Encoding.UTF8.GetString(text).TrimEnd('\0', ' ')),
        ];
    }

    public void Dispose()
    {
        using Lock.Scope turn = Turn.EnterScope();
        ((delegate* unmanaged<int, int>)Export("nc_close"))(id);
    }

    private static void Load()
    {
        if (library != 0)
            return;
        NativeLibraries.RequireDynamic("NetCDF's library");
        string[] names = Environment.GetEnvironmentVariable("DACFAST_NETCDF_LIBRARY") is { Length: > 0 } named
            ? [named]
            : Libraries;
        if (!names.Any(candidate => NativeLibrary.TryLoad(candidate, out library)))
            throw new InputException(
                "reading NetCDF needs the system's libnetcdf; install it, load your site's module, "
                    + "or set DACFAST_NETCDF_LIBRARY to its path"
            );
    }

    private static nint Export(string function) => NativeLibrary.GetExport(library, function);

    private static byte[] Terminated(string text) => Encoding.UTF8.GetBytes(text + '\0');

    /// <summary>Copies strings that the library made, and frees them.</summary>
    private static string[] Take(nint[] strings)
    {
        string[] texts = Array.ConvertAll(strings, text => Marshal.PtrToStringUTF8(text) ?? "");
        fixed (nint* first = strings)
            ((delegate* unmanaged<nuint, nint*, int>)Export("nc_free_string"))((nuint)strings.Length, first);
        return texts;
    }

    private (int Type, int Length) Inquire(NetCdfVariable variable, string attribute)
    {
        int type;
        nuint length;
        fixed (byte* key = Terminated(attribute))
        {
            int status = ((delegate* unmanaged<int, int, byte*, int*, nuint*, int>)Export("nc_inq_att"))(
                variable.Group,
                variable.Id,
                key,
                &type,
                &length
            );
            return status == 0 ? (type, checked((int)length)) : (0, 0);
        }
    }

    /// <param name="folder">The names of the group and of those above it, each before a slash.</param>
    private List<NetCdfVariable> VariablesOf(int group, string folder)
    {
        int count;
        Check(((delegate* unmanaged<int, int*, int>)Export("nc_inq_nvars"))(group, &count));
        List<NetCdfVariable> variables =
        [
            .. Enumerable.Range(0, count).Select(variable => Describe(group, folder, variable)),
        ];

        var listGroups = (delegate* unmanaged<int, int*, int*, int>)Export("nc_inq_grps");
        Check(listGroups(group, &count, null));
        int[] children = new int[count];
        fixed (int* first = children)
            Check(listGroups(group, &count, first));
        byte* text = stackalloc byte[LongestName];
        foreach (int child in children)
        {
            Check(((delegate* unmanaged<int, byte*, int>)Export("nc_inq_grpname"))(child, text));
            variables.AddRange(VariablesOf(child, $"{folder}{Marshal.PtrToStringUTF8((nint)text)}/"));
        }

        return variables;
    }

    private NetCdfVariable Describe(int group, string folder, int variable)
    {
        byte* text = stackalloc byte[LongestName];
        int* dimensions = stackalloc int[MostDimensions];
        int type;
        int rank;
        Check(
            ((delegate* unmanaged<int, int, byte*, int*, int*, int*, int*, int>)Export("nc_inq_var"))(
                group,
                variable,
                text,
                &type,
                &rank,
                dimensions,
                null
            )
        );
        var described = new NetCdfVariable(
            variable,
            Marshal.PtrToStringUTF8((nint)text)!,
            type,
            new string[rank],
            new int[rank]
        )
        {
            Group = group,
            Folder = folder,
            DimensionIds = new Span<int>(dimensions, rank).ToArray(),
        };
        for (int k = 0; k < rank; k++)
        {
            nuint size;
            Check(
                ((delegate* unmanaged<int, int, byte*, nuint*, int>)Export("nc_inq_dim"))(
                    group,
                    dimensions[k],
                    text,
                    &size
                )
            );
            described.Dimensions[k] = Marshal.PtrToStringUTF8((nint)text)!;
            described.Sizes[k] = (int)Math.Min(size, int.MaxValue);
        }

        return described;
    }

    private void Check(int status)
    {
        if (status != 0)
            throw new InputException(
                $"cannot read {name}: "
                    + $"{Marshal.PtrToStringUTF8(((delegate* unmanaged<int, nint>)Export("nc_strerror"))(status))}"
            );
    }
}

/// <param name="Type">The library's code of its type.</param>
internal sealed record NetCdfVariable(int Id, string Name, int Type, string[] Dimensions, int[] Sizes)
{
    public int Group { get; init; }

    /// <summary>The groups that it lies in, each before a slash.</summary>
    public string Folder { get; init; } = "";

    /// <summary>Groups may each have a dimension of one name, which these tell apart.</summary>
    public int[] DimensionIds { get; init; } = [];

    public string Path => Folder + Name;

    public int Count => (int)Math.Min(Array.MaxLength, Sizes.Aggregate(1.0, (all, size) => all * size));

    public bool IsText => Type is NetCdfFile.CharType or NetCdfFile.StringType;

    /// <summary>Its dimensions, without the one along the characters of a text.</summary>
    public string[] Axes => Type == NetCdfFile.CharType && Dimensions.Length > 0 ? Dimensions[..^1] : Dimensions;
}
