using System.IO.Hashing;

namespace DacFast.Harness.Filtering;

/// <summary>The tables that grow by a row at each step. They can be cut back to where a checkpoint marked them.</summary>
internal sealed class ResultTables : IDisposable
{
    private readonly Dictionary<string, (FileStream Stream, XxHash64 Hash)> tables = [];
    private readonly MemoryStream row = new();

    /// <summary>Starts new tables or, given marks, takes up those that a checkpoint describes.</summary>
    public ResultTables(string folder, IEnumerable<string> files, string[] header, Dictionary<string, TableMark>? marks, Func<string, Exception> refuse)
    {
        try
        {
            foreach (string file in files)
            {
                var stream = new FileStream(Path.Combine(folder, file), marks is null ? FileMode.Create : FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.Read, 1 << 16);
                tables[file] = (stream, Checkpoint.ChecksumOf(stream, marks?[file].Length ?? 0));
                if (marks is not null && Mark(file) != marks[file]) throw refuse($"does not match the {file} beside it, which is damaged");
                stream.SetLength(stream.Position);
                if (marks is null) Append(file, to => Csv.WriteHeader(to, header));
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public void Write(string file, string label, ReadOnlySpan<double> values)
    {
        Csv.WriteRow(row, label, values);
        Append(file, _ => { });
    }

    /// <summary>Puts every row so far on the disk, and says how far that is.</summary>
    public Dictionary<string, TableMark> Flush()
    {
        foreach ((FileStream stream, _) in tables.Values) stream.Flush(flushToDisk: true);
        return tables.Keys.ToDictionary(file => file, Mark);
    }

    public void Dispose()
    {
        row.Dispose();
        foreach ((FileStream stream, _) in tables.Values)
        {
            try
            {
                stream.Dispose();
            }
            catch (IOException)
            {
                // Only rows after the last flush are lost, and the failure that ended the run is the one to report.
            }
        }
    }

    private TableMark Mark(string file) => new(tables[file].Stream.Position, tables[file].Hash.GetCurrentHashAsUInt64());

    private void Append(string file, Action<Stream> write)
    {
        write(row);
        ReadOnlySpan<byte> bytes = row.GetBuffer().AsSpan(0, (int)row.Length);
        tables[file].Stream.Write(bytes);
        tables[file].Hash.Append(bytes);
        row.SetLength(0);
    }
}
