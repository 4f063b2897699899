namespace DacFast.IO.Text;

/// <summary>Cells of the tables that DacFast writes.</summary>
internal static class Csv
{
    /// <summary>
    /// A user's text as one cell. An apostrophe keeps a spreadsheet from running text that starts like a formula.
    /// </summary>
    public static string Text(string text)
    {
        if (
            text is ['=' or '+' or '-' or '@' or '\t' or '\r', ..]
            && !double.TryParse(text, CultureInfo.InvariantCulture, out _)
        )
            text = "'" + text;
        return text.AsSpan().ContainsAny(",\"\r\n")
            ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : text;
    }

    public static void WriteHeader(Stream stream, IEnumerable<string> names)
    {
        using var writer = new StreamWriter(stream, bufferSize: 4096, leaveOpen: true);
        foreach ((int k, string name) in names.Index())
        {
            writer.Write(k == 0 ? "" : ",");
            writer.Write(Text(name));
        }

        writer.Write('\n');
    }

    /// <summary>A row of numbers that round-trip, after a label if there is one.</summary>
    public static void WriteRow(Stream stream, string? label, ReadOnlySpan<double> values)
    {
        if (label is not null)
            stream.Write(Encoding.UTF8.GetBytes(Text(label)));
        Span<byte> buffer = stackalloc byte[4096];
        int used = 0;
        for (int k = 0; k < values.Length; k++)
        {
            if (k > 0 || label is not null)
                buffer[used++] = (byte)',';
            used += Decimals.Format(values[k], buffer[used..]);
            if (used < buffer.Length - 64)
                continue;
            stream.Write(buffer[..used]);
            used = 0;
        }

        buffer[used++] = (byte)'\n';
        stream.Write(buffer[..used]);
    }
}
