using System.Runtime.InteropServices;
using DacFast.IO.Text;

namespace DacFast.IO.Arrays;

/// <summary>A table of numbers in memory, row after row, with any labels that it has.</summary>
internal sealed record NamedArray(int Rows, int Columns, double[] Values)
{
    public string[]? RowLabels { get; init; }

    public string[]? ColumnLabels { get; init; }

    /// <summary>What the row labels are called.</summary>
    public string Corner { get; init; } = "";

    /// <summary>Writes it as a table if it has labels, and otherwise as a .npy array.</summary>
    public void Write(Stream stream)
    {
        if (RowLabels is null && ColumnLabels is null)
        {
            NpyFile.WriteHeader(stream, Rows, Columns);
            stream.Write(MemoryMarshal.AsBytes(Values.AsSpan()));
            return;
        }

        // Quotes mark labels as text, even where they are numbers.
        static string Quoted(string text) => $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
        IEnumerable<string> header = ColumnLabels ?? Labels.Numbered("V", Columns);
        stream.Write(
            Encoding.UTF8.GetBytes(
                string.Join(',', (RowLabels is null ? header : header.Prepend(Corner)).Select(Quoted)) + "\n"
            )
        );
        for (int row = 0; row < Rows; row++)
        {
            stream.Write(Encoding.UTF8.GetBytes(RowLabels is null ? "" : $"{Quoted(RowLabels[row])},"));
            Csv.WriteRow(stream, null, Values.AsSpan(row * Columns, Columns));
        }
    }
}
