using DacFast.IO.Arrays;
using DacFast.IO.Disk;
using DacFast.IO.Text;

namespace DacFast.IO.Data;

/// <summary>One time step of data, with NaN for a missing reading. Its place says where it is in the file.</summary>
internal readonly record struct Step(string Label, double[] Values, string Place);

/// <summary>
/// A data file. Opening it checks all of it, so that a bad cell is found before any work is done; after that its steps
/// stream, as often as needed, in memory that does not grow with their number.
/// </summary>
internal abstract class Series : IDisposable
{
    private FileStream? spool;

    public string Name { get; private set; } = "";

    /// <summary>The readings' names, if the file gives any.</summary>
    public string[]? Columns { get; protected init; }

    public string TimeName { get; protected init; } = "time";

    public int Width { get; protected init; }

    public int StepCount { get; protected init; }

    public string Hash { get; private set; } = "";

    /// <param name="path">A table or a .npy array; <c>-</c> is standard input.</param>
    public static Series Open(string path, ReadOptions options)
    {
        string name = path == "-" ? "standard input" : path;
        FileStream? spool = Spool(path);
        try
        {
            path = spool?.Name ?? path;
            Series series = NpyFile.Matches(TextFile.Head(path, name))
                ? new ArraySeries(new NpyFile(path, name))
                : new TableSeries(new Tables.Table(new TextFile(path, options, name), options), options);
            series.Name = name;
            series.Hash = Files.HashOfFile(path);
            series.spool = spool;
            spool = null;
            return series;
        }
        finally
        {
            spool?.Dispose();
        }
    }

    /// <summary>The steps in order. The array of values is reused.</summary>
    public abstract IEnumerable<Step> Steps();

    public void Dispose() => spool?.Dispose();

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

    private sealed class ArraySeries : Series
    {
        private readonly NpyFile array;

        public ArraySeries(NpyFile array)
        {
            this.array = array;
            Width = array.Columns;
            StepCount = array.Rows;
            foreach ((int row, double[] values) in array.Read().Index())
            {
                if (Array.FindIndex(values, double.IsInfinity) is var column && column >= 0)
                    throw new InputException(
                        $"{array.Name}, row {row + 1}, column {column + 1}: the value is not finite; a missing value is NaN"
                    );
            }
        }

        public override IEnumerable<Step> Steps() =>
            array.Read().Select((values, row) => new Step($"{row + 1}", values, $"{Name}, row {row + 1}"));
    }
}
