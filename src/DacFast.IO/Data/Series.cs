using DacFast.IO.Arrays;
using DacFast.IO.Disk;
using DacFast.IO.NetCdf;
using DacFast.IO.Text;

namespace DacFast.IO.Data;

/// <summary>One time step of data, with NaN for a missing reading. Its place says where it is in the file.</summary>
internal readonly record struct Step(string Label, double[] Values, string Place)
{
    /// <summary>The model's inputs at this step, once they have been matched to it.</summary>
    public double[] Inputs { get; init; } = [];

    /// <summary>True for a step past the data. Its readings are to be forecast, so they need their inputs.</summary>
    public bool IsAhead { get; init; }
}

/// <summary>
/// A data file. Opening it checks all of it, so that a bad cell is found before any work is done; after that its steps
/// stream, as often as needed, in memory that does not grow with their number.
/// </summary>
internal abstract class Series : IDisposable
{
    private FileStream? spool;

    public string Name { get; protected set; } = "";

    /// <summary>The readings' names, if the file gives any.</summary>
    public string[]? Columns { get; protected init; }

    public string TimeName { get; protected init; } = "time";

    /// <summary>True if the file gives times. Otherwise the labels count its rows.</summary>
    public bool HasTimes { get; protected init; }

    /// <summary>True if the steps run against the order of the file's rows.</summary>
    public bool IsReversed { get; protected init; }

    /// <summary>The steps that the times skip, which have no row.</summary>
    public long Gaps { get; protected init; }

    public int Width { get; protected init; }

    public int StepCount { get; protected init; }

    /// <summary>The NetCDF variable that the data came from, if it did.</summary>
    public virtual NetCdfSeries? Gridded => null;

    /// <summary>The path that the data came from.</summary>
    public string Source { get; private set; } = "";

    /// <summary>Differs between files, and between choices of what to take from one.</summary>
    public string Hash { get; private set; } = "";

    /// <param name="path">A table, a .npy array or a NetCDF file; <c>-</c> is standard input.</param>
    public static Series Open(string path, ReadOptions options) =>
        Open(path, path == "-" ? "standard input" : path, options);

    /// <summary>Other columns of the same file. The result lasts only as long as this does.</summary>
    public virtual Series Reopen(ReadOptions options) => Open(spool?.Name ?? Source, Name, options);

    /// <summary>A label in a form that is the same for the same time, however a file writes it.</summary>
    public string Canonical(string label) =>
        Moment(label) is { } moment ? $"at {moment.Ticks}"
        : !Cells.TryNumber(label, out double number) ? label
        : Math.Abs(number) < 1e9 ? $"{number:G13}"
        : $"{number}";

    /// <summary>The moment that a label stands for, if the times are dates.</summary>
    public virtual DateTime? Moment(string label) => null;

    /// <summary>The label of a step some way past the last, whose label is given.</summary>
    public virtual string After(string label, int steps) => $"{StepCount + steps}";

    /// <summary>The data, and then some steps without readings. The result lasts only as long as this does.</summary>
    public Series Extended(int ahead) =>
        new ExtendedSeries(this, ahead)
        {
            Name = Name,
            Source = Source,
            Hash = Hash,
        };

    /// <summary>The steps in order. The array of values is reused.</summary>
    public abstract IEnumerable<Step> Steps();

    public void Dispose() => spool?.Dispose();

    private static Series Open(string path, string name, ReadOptions options)
    {
        FileStream? spool = Spool(path);
        try
        {
            string readable = spool?.Name ?? path;
            byte[] head = TextFile.Head(readable, name);
            if (options.Variable is not null && !NetCdfFile.Matches(head))
                throw new InputException($"--variable picks from a NetCDF file, and {name} is none");
            Series series =
                NetCdfFile.Matches(head) ? new NetCdfSeries(readable, name, options)
                : NpyFile.Matches(head) ? new ArraySeries(NpyFile.Open(readable, name), options)
                : TableSeries.Read(new TextFile(readable, options, name), options);
            string contents = Files.HashOfFile(readable);
            series.Name = name;
            series.Source = path == "-" ? "/dev/stdin" : path;
            series.Hash = options.Selection.Length == 0 ? contents : $"{Files.Hash(contents + options.Selection):x16}";
            series.spool = spool;
            spool = null;
            return series;
        }
        finally
        {
            spool?.Dispose();
        }
    }

    /// <summary>A pipe can be read only once, so it is copied to a temporary file.</summary>
    private static FileStream? Spool(string path)
    {
        if (path != "-" && !File.Exists(path))
            return null;
        using Stream source = path == "-" ? Console.OpenStandardInput() : OpenForProbe(path);
        if (path != "-" && source.CanSeek)
            return null;
        var spool = new FileStream(
            Path.GetTempFileName(),
            FileMode.Open,
            FileAccess.ReadWrite,
            FileShare.ReadWrite,
            0,
            FileOptions.DeleteOnClose
        );
        source.CopyTo(spool);
        return spool;
    }

    private static FileStream OpenForProbe(string path)
    {
        try
        {
            return File.OpenRead(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"cannot read {path}: {error.Message}");
        }
    }
}
