using System.Buffers.Binary;
using System.Text.RegularExpressions;
using DacFast.IO.Text;

namespace DacFast.IO.Arrays;

/// <summary>A NumPy .npy array (format 1 to 3) of real numbers in one or two dimensions, read row by row.</summary>
internal sealed partial class NpyFile
{
    private readonly string path;
    private readonly long start;
    private readonly int size;
    private readonly char kind;
    private readonly bool bigEndian;
    private readonly bool byColumn;

    public NpyFile(string path, string name)
    {
        this.path = path;
        Name = name;
        byte[] head = TextFile.Head(path, name);
        int prefix = head is [_, _, _, _, _, _, 1, ..] ? 10 : 12;
        if (head.Length < 16 || head[6] is < 1 or > 3)
            throw new InputException($"{name} is cut short, or in a version of .npy other than 1 to 3");
        start =
            prefix
            + (
                prefix == 10
                    ? BinaryPrimitives.ReadUInt16LittleEndian(head.AsSpan(8))
                    : BinaryPrimitives.ReadUInt32LittleEndian(head.AsSpan(8))
            );
        string header = Encoding.ASCII.GetString(head, prefix, (int)Math.Min(head.Length, start) - prefix);
        Match type = Type().Match(header);
        Match shape = Shape().Match(header);
        if (!type.Success)
            throw new InputException($"{name} does not hold plain real numbers; save it with astype(float)");
        if (!shape.Success)
            throw new InputException(
                $"{name} must have one or two dimensions: a row for each step and a column for each reading"
            );
        bigEndian = type.Groups[1].Value == ">";
        kind = type.Groups[2].Value[0];
        size = type.Groups[2].Value[1] - '0';
        Rows = int.Parse(shape.Groups[1].Value, CultureInfo.InvariantCulture);
        Columns = shape.Groups[2].Success ? int.Parse(shape.Groups[2].Value, CultureInfo.InvariantCulture) : 1;
        byColumn = FortranOrder().IsMatch(header);
        if (Rows == 0 || Columns == 0)
            throw new InputException($"{name} is empty");
        if (new FileInfo(path).Length < start + ((double)Rows * Columns * size))
            throw new InputException($"{name} is cut short: it lacks some of its {Rows} x {Columns} values");
    }

    public string Name { get; }

    public int Rows { get; }

    public int Columns { get; }

    public static bool Matches(byte[] head) =>
        head is [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', ..];

    /// <summary>The rows, in one reused array.</summary>
    public IEnumerable<double[]> Read()
    {
        using Microsoft.Win32.SafeHandles.SafeFileHandle file = File.OpenHandle(path);
        int batch = Math.Clamp((1 << 19) / Columns, 1, Rows);
        byte[] bytes = new byte[(long)batch * Columns * size];
        double[] values = new double[Columns];
        for (int top = 0; top < Rows; top += batch)
        {
            int count = Math.Min(batch, Rows - top);
            if (!byColumn)
                RandomAccess.Read(file, bytes.AsSpan(0, count * Columns * size), start + ((long)top * Columns * size));
            for (int j = 0; byColumn && j < Columns; j++)
                RandomAccess.Read(
                    file,
                    bytes.AsSpan(j * count * size, count * size),
                    start + ((((long)j * Rows) + top) * size)
                );
            for (int i = 0; i < count; i++)
            {
                for (int j = 0; j < Columns; j++)
                    values[j] = Decode(bytes.AsSpan((byColumn ? (j * count) + i : (i * Columns) + j) * size, size));
                yield return values;
            }
        }
    }

    [GeneratedRegex(@"'descr':\s*'([<>|=])(f[248]|[iu][1248]|b1)'")]
    private static partial Regex Type();

    [GeneratedRegex(@"'shape':\s*\(\s*(\d{1,9})L?\s*,\s*(?:(\d{1,9})L?\s*,?\s*)?\)")]
    private static partial Regex Shape();

    [GeneratedRegex(@"'fortran_order':\s*True")]
    private static partial Regex FortranOrder();

    private double Decode(ReadOnlySpan<byte> bytes)
    {
        ulong bits = 0;
        for (int k = 0; k < size; k++)
            bits = (bits << 8) | bytes[bigEndian ? k : size - 1 - k];
        return (kind, size) switch
        {
            ('f', 8) => BitConverter.UInt64BitsToDouble(bits),
            ('f', 4) => BitConverter.UInt32BitsToSingle((uint)bits),
            ('f', _) => (double)BitConverter.UInt16BitsToHalf((ushort)bits),
            ('i', _) => (long)(bits << (64 - (8 * size))) >> (64 - (8 * size)),
            _ => bits,
        };
    }
}
