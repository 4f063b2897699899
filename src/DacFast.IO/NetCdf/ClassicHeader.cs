using System.Buffers.Binary;
using DacFast.IO.Disk;

namespace DacFast.IO.NetCdf;

/// <summary>
/// Writes all of a NetCDF file but the values of its last variable, in the classic format with 64-bit offsets. Those
/// values then follow row by row, so the file only ever grows, and a checkpoint can cut it back. The library's own
/// writing offers neither.
/// </summary>
internal static class ClassicHeader
{
    private const int DimensionList = 10;
    private const int VariableList = 11;
    private const int AttributeList = 12;
    private const int DoubleType = NetCdfFile.DoubleType;

    /// <param name="sizes">The dimensions of the last variable, in order.</param>
    /// <param name="attributes">Its attributes of text. It also gets NaN as its fill value.</param>
    public static void Write(
        Stream stream,
        string name,
        (string Name, int Size)[] sizes,
        Coordinate[] coordinates,
        Dictionary<string, string> attributes
    )
    {
        List<(string Name, int Size)> dimensions = [.. sizes];
        var variables = new List<Entry>();
        foreach (Coordinate coordinate in coordinates)
            variables.Add(Describe(coordinate, dimensions));
        string auxiliary = string.Join(
            ' ',
            coordinates.Select(own => own.Name).Except(sizes.Select(size => size.Name))
        );
        if (auxiliary.Length > 0)
            attributes = new(attributes) { ["coordinates"] = auxiliary };
        variables.Add(
            new Entry(name, [.. sizes.Select(size => size.Name)], DoubleType, attributes, [])
            {
                Bytes = sizes.Aggregate(8L, (all, size) => all * size.Size),
                HasFill = true,
            }
        );

        // The header holds each variable's place, and its own length does not depend on those.
        stream.Write(Header(dimensions, variables, Header(dimensions, variables, 0).Length));
        foreach (Entry variable in variables)
            WritePadded(stream, variable.Values);
    }

    private static Entry Describe(Coordinate coordinate, List<(string Name, int Size)> dimensions)
    {
        if (coordinate.Texts is not { } texts)
        {
            byte[] numbers = new byte[8 * coordinate.Numbers.Length];
            for (int k = 0; k < coordinate.Numbers.Length; k++)
                BinaryPrimitives.WriteDoubleBigEndian(numbers.AsSpan(8 * k), coordinate.Numbers[k]);
            return new Entry(coordinate.Name, coordinate.Dimensions, DoubleType, coordinate.Attributes, numbers);
        }

        int width = texts.Select(Encoding.UTF8.GetByteCount).Append(1).Max();
        byte[] characters = new byte[checked(width * texts.Length)];
        for (int k = 0; k < texts.Length; k++)
            Encoding.UTF8.GetBytes(texts[k], characters.AsSpan(k * width));
        dimensions.Add(($"{coordinate.Name}_length", width));
        return new Entry(
            coordinate.Name,
            [.. coordinate.Dimensions, dimensions[^1].Name],
            NetCdfFile.CharType,
            new(coordinate.Attributes) { ["_Encoding"] = "utf-8" },
            characters
        );
    }

    private static byte[] Header(List<(string Name, int Size)> dimensions, List<Entry> variables, long start)
    {
        using var header = new MemoryStream();
        header.Write("CDF\u0002"u8);
        WriteNumbers(header, 0, DimensionList, dimensions.Count);
        foreach ((string name, int size) in dimensions)
        {
            WriteText(header, name);
            WriteNumbers(header, size);
        }

        WriteAttributes(
            header,
            new() { ["Conventions"] = "CF-1.8", ["source"] = $"DacFast, format {Files.SchemaVersion}" }
        );
        WriteNumbers(header, VariableList, variables.Count);
        foreach (Entry variable in variables)
        {
            WriteText(header, variable.Name);
            WriteNumbers(
                header,
                [
                    variable.Dimensions.Length,
                    .. variable.Dimensions.Select(name => dimensions.FindIndex(known => known.Name == name)),
                ]
            );
            WriteAttributes(header, variable.Attributes, variable.HasFill);
            long padded = (variable.Bytes + 3) / 4 * 4;
            WriteNumbers(header, variable.Type, (int)Math.Min(padded, uint.MaxValue), (int)(start >> 32), (int)start);
            start += padded;
        }

        return header.ToArray();
    }

    private static void WriteAttributes(Stream stream, Dictionary<string, string> attributes, bool hasFill = false)
    {
        int count = attributes.Count + (hasFill ? 1 : 0);
        WriteNumbers(stream, count == 0 ? 0 : AttributeList, count);
        if (hasFill)
        {
            long bits = BitConverter.DoubleToInt64Bits(double.NaN);
            WriteText(stream, "_FillValue");
            WriteNumbers(stream, DoubleType, 1, (int)(bits >> 32), (int)bits);
        }
        foreach ((string name, string text) in attributes)
        {
            WriteText(stream, name);
            WriteNumbers(stream, NetCdfFile.CharType);
            WriteText(stream, text);
        }
    }

    private static void WriteText(Stream stream, string text)
    {
        WriteNumbers(stream, Encoding.UTF8.GetByteCount(text));
        WritePadded(stream, Encoding.UTF8.GetBytes(text));
    }

    private static void WritePadded(Stream stream, byte[] bytes)
    {
        stream.Write(bytes);
        stream.Write(new byte[-bytes.Length & 3]);
    }

    private static void WriteNumbers(Stream stream, params int[] numbers)
    {
        foreach (int number in numbers)
            stream.Write(BitConverter.GetBytes(BinaryPrimitives.ReverseEndianness(number)));
    }

    private sealed record Entry(
        string Name,
        string[] Dimensions,
        int Type,
        Dictionary<string, string> Attributes,
        byte[] Values
    )
    {
        public long Bytes { get; init; } = Values.Length;

        public bool HasFill { get; init; }
    }
}
