namespace DacFast.IO.Arrays;

/// <summary>A NumPy .npy array (format 1 to 3) of real numbers in one or two dimensions, read row by row.</summary>
internal sealed class NpyFile
{
    private const int LongestHeader = 1 << 20;
    private const int MostColumns = 200_000_000;
    private const int ValuesInBatch = 1 << 19;

    private readonly string path;
    private readonly NpyHeader header;

    /// <summary>Where the values begin.</summary>
    private readonly long start;

    private NpyFile(string path, string name, NpyHeader header, long start)
    {
        this.path = path;
        this.header = header;
        this.start = start;
        Name = name;
        if (Columns > MostColumns)
            throw new InputException($"{name} has {Columns} columns, and the most is {MostColumns}");
    }

    public string Name { get; }

    public int Rows => header.Rows;

    public int Columns => header.Columns;

    public static bool Matches(byte[] head) =>
        head is [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', ..];

    /// <summary>Starts a file whose doubles follow row by row.</summary>
    public static void WriteHeader(Stream stream, int rows, int columns)
    {
        const int Preamble = 10;
        string text =
            $"{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns}), }}".PadRight(127 - Preamble)
            + "\n";
        stream.Write([0x93, .. "NUMPY"u8, 1, 0, (byte)text.Length, 0, .. Encoding.ASCII.GetBytes(text)]);
    }

    public static NpyFile Open(string path, string name)
    {
        using var reader = new BinaryReader(File.OpenRead(path));
        long length = reader.BaseStream.Length;
        int version = length < 16 ? 0 : reader.ReadBytes(8)[6];
        if (version is < 1 or > 3)
            throw new InputException($"{name} is cut short, or in a version of .npy other than 1 to 3");
        long headerLength = version == 1 ? reader.ReadUInt16() : reader.ReadUInt32();
        if (headerLength > Math.Min(LongestHeader, length - reader.BaseStream.Position))
            throw new InputException($"{name} is cut short within its header, or damaged");

        NpyHeader header = NpyHeader.Parse(Encoding.Latin1.GetString(reader.ReadBytes((int)headerLength)), name);
        long start = reader.BaseStream.Position;
        double spare = length - start - ((double)header.Rows * header.Columns * header.Size);
        string shape = $"{header.Rows} x {header.Columns}";
        if (header.Rows == 0 || header.Columns == 0)
            throw new InputException($"{name} is empty");
        if (spare < 0)
            throw new InputException($"{name} is cut short: it lacks some of its {shape} values");
        if (spare > 0)
            throw new InputException(
                $"{name} has {spare} more bytes after its {shape} values, "
                    + "as when another array or more rows are appended; "
                    + "save them all as one array"
            );
        return new NpyFile(path, name, header, start);
    }

    /// <summary>The same file with its rows as columns.</summary>
    public NpyFile Transposed() =>
        new(path, Name, header with { Rows = Columns, Columns = Rows, IsByColumn = !header.IsByColumn }, start);

    /// <summary>The rows, in one reused array.</summary>
    public IEnumerable<double[]> Read()
    {
        using FileStream file = File.OpenRead(path);
        int size = header.Size;
        int batch = Math.Clamp(ValuesInBatch / Columns, 1, Rows);
        byte[] bytes = new byte[batch * Columns * size];
        double[] values = new double[Columns];
        for (int top = 0; top < Rows; top += batch)
        {
            int count = Math.Min(batch, Rows - top);
            ReadBatch(file, top, count, bytes);
            for (int i = 0; i < count; i++)
            {
                for (int j = 0; j < Columns; j++)
                    values[j] = Decode(
                        bytes.AsSpan((header.IsByColumn ? (j * count) + i : (i * Columns) + j) * size, size)
                    );
                yield return values;
            }
        }
    }

    private void ReadBatch(FileStream file, int top, int count, Span<byte> bytes)
    {
        int size = header.Size;
        if (!header.IsByColumn)
        {
            file.Position = start + ((long)top * Columns * size);
            file.ReadExactly(bytes[..(count * Columns * size)]);
            return;
        }

        for (int j = 0; j < Columns; j++)
        {
            file.Position = start + ((((long)j * Rows) + top) * size);
            file.ReadExactly(bytes.Slice(j * count * size, count * size));
        }
    }

    private double Decode(ReadOnlySpan<byte> bytes)
    {
        ulong bits = 0;
        for (int k = 0; k < bytes.Length; k++)
            bits = (bits << 8) | bytes[header.IsBigEndian ? k : bytes.Length - 1 - k];
        int unused = 64 - (8 * bytes.Length);
        return (header.Kind, bytes.Length) switch
        {
            ('f', 8) => BitConverter.UInt64BitsToDouble(bits),
            ('f', 4) => BitConverter.UInt32BitsToSingle((uint)bits),
            ('f', _) => (double)BitConverter.UInt16BitsToHalf((ushort)bits),
            ('i', _) => (long)(bits << unused) >> unused,
            _ => bits,
        };
    }
}
