using System.Buffers.Binary;
using System.Runtime.InteropServices;
using DacFast.IO.Arrays;
using DacFast.IO.Data;
using DacFast.IO.NetCdf;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.Harness.Runs;

internal enum ResultFormat
{
    Csv,
    Npy,
    NetCdf,
}

/// <summary>Where a run's rows go.</summary>
internal interface IStepTables
{
    /// <param name="table">Its name, as a CSV file has it.</param>
    void Write(string table, string label, ReadOnlySpan<double> values);
}

/// <summary>
/// How one result table is laid out in its file. Every format is a header and then rows, so a file only grows.
/// </summary>
internal sealed class TableFormat
{
    private readonly FilterJob job;
    private readonly string[] header;
    private readonly string variable;
    private readonly ResultFormat format;

    /// <summary>The data's grid or sites, if the table's columns are the readings of a NetCDF variable.</summary>
    private readonly NetCdfSeries? grid;

    /// <param name="table">Its name, as a CSV file has it.</param>
    public TableFormat(FilterJob job, string table, string[] header)
    {
        this.job = job;
        this.header = header;
        format = table == ResultFolder.DrawsFile ? ResultFormat.Csv : job.Format;
        variable = Path.GetFileNameWithoutExtension(table).Replace('-', '_').Replace('.', '_');
        grid =
            format != ResultFormat.Csv && job.Data.Gridded is { } data && header.AsSpan(1).SequenceEqual(data.Columns)
                ? data
                : null;
        FileName = format switch
        {
            ResultFormat.Npy => Path.ChangeExtension(table, "npy"),
            ResultFormat.NetCdf => Path.ChangeExtension(table, "nc"),
            _ => table,
        };
    }

    public string FileName { get; }

    private int Rows => job.Ahead > 0 ? job.Ahead : job.Data.StepCount;

    /// <summary>The numbers in a binary row.</summary>
    private int Width => grid?.Space.Count ?? (header.Length - 1);

    public void WriteHeader(Stream stream)
    {
        if (format == ResultFormat.Csv)
            Csv.WriteHeader(stream, header);
        else if (format == ResultFormat.Npy)
            NpyFile.WriteHeader(stream, Rows, Width);
        else
            WriteCoordinates(stream);
    }

    public void WriteRow(Stream stream, string label, ReadOnlySpan<double> values)
    {
        if (format == ResultFormat.Csv)
        {
            Csv.WriteRow(stream, label, values);
            return;
        }

        double[] cells = new double[Width];
        Array.Fill(cells, double.NaN);
        for (int k = 0; k < values.Length; k++)
            cells[grid?.Kept[k] ?? k] = values[k];
        stream.Write(MemoryMarshal.AsBytes(InFileOrder(cells)));
    }

    /// <summary>Some rows of a finished binary file.</summary>
    public IEnumerable<double[]> ReadRows(string folder, Func<int, bool> isKept)
    {
        using FileStream file = File.OpenRead(Path.Combine(folder, FileName));
        double[] cells = new double[Width];
        foreach (int row in Enumerable.Range(0, Rows).Where(isKept))
        {
            file.Position = file.Length - (8L * Width * (Rows - row));
            file.ReadExactly(MemoryMarshal.AsBytes(cells.AsSpan()));
            InFileOrder(cells);
            yield return [.. Enumerable.Range(0, header.Length - 1).Select(k => cells[grid?.Kept[k] ?? k])];
        }
    }

    /// <summary>NetCDF has the most significant byte first. Turning twice undoes it.</summary>
    private Span<double> InFileOrder(double[] cells)
    {
        Span<long> bits = MemoryMarshal.Cast<double, long>(cells.AsSpan());
        if (format == ResultFormat.NetCdf)
            BinaryPrimitives.ReverseEndianness(bits, bits);
        return cells;
    }

    private void WriteCoordinates(Stream stream)
    {
        Coordinate time = Times();
        CfSpace space = grid?.Space
            ?? new CfSpace(["name"], [Width], [new Coordinate("name", ["name"], [], header[1..], [])]);
        ClassicHeader.Write(
            stream,
            variable,
            [(time.Name, Rows), .. space.Dimensions.Zip(space.Sizes)],
            [time, .. space.Coordinates],
            Attributes()
        );
    }

    /// <summary>
    /// The readings have the data's units, and so has a state that they read directly and with added noise.
    /// </summary>
    private Dictionary<string, string> Attributes()
    {
        bool isOfReadings = variable.StartsWith("readings", StringComparison.Ordinal);
        Observation observation = job.Problem.Model.Observation;
        bool isDirect = observation.Family.IsAdditive && observation.Matrix.AsScalar == 1;
        Dictionary<string, string> attributes = new()
        {
            ["long_name"] = Path.GetFileNameWithoutExtension(FileName).Replace('-', ' '),
        };
        if (job.Data.Gridded?.Units is { Length: > 0 } units && (isOfReadings || isDirect))
            attributes["units"] =
                !variable.EndsWith("variance", StringComparison.Ordinal) || units == "1" ? units
                : units.All(char.IsLetter) ? $"{units}^2"
                : $"({units})^2";
        return attributes;
    }

    /// <summary>The data's own time coordinate; or else its labels, as numbers or dates if they all are.</summary>
    private Coordinate Times()
    {
        int first = job.Data.StepCount - Rows;
        string[] labels = [.. job.Data.Steps().Skip(first).Select(step => step.Label)];
        string name = job.Data.Gridded?.TimeName ?? "time";
        var time = new Coordinate(name, [name], [], labels, []);
        if (job.Data.Gridded?.Time is { } own && own.Stored(labels) is { } stored)
            return time with { Numbers = stored, Texts = null, Attributes = own.Coordinate!.Attributes };
        DateTime?[] moments = Array.ConvertAll(labels, job.Data.Moment);
        if (moments.All(moment => moment is not null))
            return time with
            {
                Numbers = Array.ConvertAll(moments, moment => (moment!.Value - DateTime.UnixEpoch).TotalSeconds),
                Texts = null,
                Attributes = new() { ["units"] = "seconds since 1970-01-01", ["calendar"] = "proleptic_gregorian" },
            };
        double[] numbers = Array.ConvertAll(labels, label =>
            Cells.TryNumber(label, out double number) ? number : double.NaN
        );
        return numbers.All(double.IsFinite) ? time with { Numbers = numbers, Texts = null } : time;
    }
}
