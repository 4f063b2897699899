using System.IO.Hashing;
using DacFast.IO.Disk;

namespace DacFast.Harness.Runs;

/// <summary>
/// The tables that grow by a row at each step. A row goes straight to the system, so it outlives a killed process. They
/// can be cut back to where a checkpoint marked them.
/// </summary>
internal sealed class ResultTables : IStepTables, IDisposable
{
    private readonly Dictionary<string, TableFormat> formats;
    private readonly Dictionary<string, (FileStream Stream, XxHash64 Hash)> tables = [];
    private readonly MemoryStream row = new();

    /// <summary>Starts new tables or, given marks, takes up those that a checkpoint describes.</summary>
    public ResultTables(
        string folder,
        Dictionary<string, TableFormat> formats,
        Dictionary<string, TableMark>? marks,
        Func<string, Exception> refuse
    )
    {
        this.formats = formats;
        try
        {
            foreach (TableFormat format in formats.Values)
            {
                string file = format.FileName;
                var stream = new FileStream(
                    Path.Combine(folder, file),
                    marks is null ? FileMode.Create : FileMode.OpenOrCreate,
                    FileAccess.ReadWrite,
                    FileShare.Read,
                    bufferSize: 0
                );
                tables[file] = (stream, Checkpoint.ChecksumOf(stream, marks?[file].Length ?? 0));
                if (marks is not null && Mark(file) != marks[file])
                    throw refuse($"does not match the {file} beside it, which is damaged");
                stream.SetLength(stream.Position);
                if (marks is null)
                    format.WriteHeader(row);
                Append(file);
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public void Write(string table, string label, ReadOnlySpan<double> values)
    {
        formats[table].WriteRow(row, label, values);
        Append(formats[table].FileName);
    }

    /// <summary>Puts every row so far on the disk, and says how far that is.</summary>
    public Dictionary<string, TableMark> Flush()
    {
        foreach ((FileStream stream, _) in tables.Values)
            Posix.Sync(stream);
        return tables.Keys.ToDictionary(file => file, Mark);
    }

    public void Dispose()
    {
        row.Dispose();
        foreach ((FileStream stream, _) in tables.Values)
            stream.Dispose();
    }

    private TableMark Mark(string file) =>
        new(tables[file].Stream.Position, tables[file].Hash.GetCurrentHashAsUInt64());

    private void Append(string file)
    {
        ReadOnlySpan<byte> bytes = row.GetBuffer().AsSpan(0, (int)row.Length);
        tables[file].Stream.Write(bytes);
        tables[file].Hash.Append(bytes);
        row.SetLength(0);
    }
}
