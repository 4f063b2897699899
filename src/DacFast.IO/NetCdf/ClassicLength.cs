namespace DacFast.IO.NetCdf;

/// <summary>
/// How long the header of a classic NetCDF file says that the file is. The library reads zeros past the end of one
/// that was cut short, and reports nothing.
/// </summary>
internal sealed class ClassicLength
{
    /// <summary>The bytes of a value, by the code of its type.</summary>
    private static readonly int[] Widths = [0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8];

    private readonly Stream stream;

    /// <summary>The bytes of a count, and of a place in the file.</summary>
    private readonly int countBytes;
    private readonly int placeBytes;

    private ClassicLength(Stream stream, int version)
    {
        this.stream = stream;
        countBytes = version == 5 ? 8 : 4;
        placeBytes = version == 1 ? 4 : 8;
    }

    /// <summary>
    /// Refuses a classic file that ends before its last value. The library must have accepted its header.
    /// </summary>
    public static void RequireWhole(string path, string name)
    {
        using FileStream stream = File.OpenRead(path);
        byte[] magic = new byte[4];
        stream.ReadExactly(magic);
        if (!magic.AsSpan().StartsWith("CDF"u8))
            return;
        long needed = new ClassicLength(stream, magic[3]).Read();
        if (stream.Length < needed)
            throw new InputException(
                $"cannot read {name}: it is cut short, with {stream.Length} of its {needed} bytes; copy it again"
            );
    }

    private static long Padded(long bytes) => (bytes + 3) / 4 * 4;

    private long Read()
    {
        long records = Number(countBytes);
        long[] sizes = Items(() => Number(countBytes));
        Items(SkipAttribute);
        (long Start, long Bytes, bool HasRecords)[] variables = Items(() => Variable(sizes));

        // A record holds a padded slab of each variable that has records, or the bare slab if only one has.
        long[] slabs = [.. variables.Where(own => own.HasRecords).Select(own => own.Bytes)];
        long record = slabs is [var only] ? only : slabs.Sum(Padded);

        // A file that was streamed does not say how many records it has.
        records = records is uint.MaxValue or -1 ? 1 : records;
        return variables
            .Where(own => !own.HasRecords || records > 0)
            .Select(own => own.Start + own.Bytes + (own.HasRecords ? (records - 1) * record : 0))
            .Append(stream.Position)
            .Max();
    }

    /// <summary>Reads a list, each of whose items starts with a name.</summary>
    private T[] Items<T>(Func<T> read)
    {
        Number(4);
        var items = new T[Number(countBytes)];
        for (int k = 0; k < items.Length; k++)
        {
            Skip(Number(countBytes));
            items[k] = read();
        }

        return items;
    }

    private long SkipAttribute()
    {
        int width = Widths[Number(4)];
        return Skip(width * Number(countBytes));
    }

    private (long Start, long Bytes, bool HasRecords) Variable(long[] sizes)
    {
        long[] own = [.. Enumerable.Range(0, (int)Number(countBytes)).Select(_ => sizes[Number(countBytes)])];
        Items(SkipAttribute);
        long bytes = own.Where(size => size > 0).Aggregate((long)Widths[Number(4)], (all, size) => all * size);
        Number(countBytes);
        return (Number(placeBytes), bytes, own is [0, ..]);
    }

    private long Skip(long bytes) => stream.Position += Padded(bytes);

    /// <summary>
    /// A number with its most significant byte first. Past the end it is zero, as the library takes it.
    /// </summary>
    private long Number(int bytes)
    {
        long end = stream.Position + bytes;
        long number = 0;
        for (int k = 0; k < bytes; k++)
            number = (number << 8) + Math.Max(0, stream.ReadByte());
        stream.Position = end;
        return number;
    }
}
