using DacFast.Filters;

namespace DacFast.IO.Text;

/// <summary>A text file in whatever encoding it was saved in. All text input is decoded here.</summary>
internal sealed class TextFile
{
    private readonly string path;
    private readonly Encoding encoding;

    /// <param name="name">What messages call it, if not its path.</param>
    public TextFile(string path, ReadOptions options, string? name = null)
    {
        this.path = path;
        Name = name ?? path;
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        byte[] head = Head(path, Name);
        Encoding? given = options.Encoding is null ? null : Named(options.Encoding);
        encoding = Marked(head) ?? Unmarked(head, given, options.Warn);
    }

    public string Name { get; }

    /// <summary>The first bytes of a file, or a clear reason why there are none.</summary>
    public static byte[] Head(string path, string name)
    {
        if (Directory.Exists(path))
            throw new InputException($"{name} is a folder, not a file");
        try
        {
            using FileStream stream = File.OpenRead(path);
            byte[] head = new byte[512];
            return head[..stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)];
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw new InputException($"{name}: no such file");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"cannot read {name}: {error.Message}");
        }
    }

    public StreamReader Open() => new(path, encoding, detectEncodingFromByteOrderMarks: true, bufferSize: 1 << 14);

    public IEnumerable<string> Lines()
    {
        using StreamReader reader = Open();
        while (reader.ReadLine() is { } line)
            yield return line;
    }

    private static Encoding Named(string name)
    {
        try
        {
            return int.TryParse(
                name.StartsWith("cp", StringComparison.OrdinalIgnoreCase) ? name[2..] : name,
                out int page
            )
                ? Encoding.GetEncoding(page)
                : Encoding.GetEncoding(name);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new InputException(
                $"unknown encoding {InputException.Quote(name)}; "
                    + "try a name such as utf-8, windows-1252, macintosh or shift_jis"
            );
        }
    }

    private static Encoding? Marked(byte[] head) =>
        head switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] => Encoding.BigEndianUnicode,
            [0xEF, 0xBB, 0xBF, ..] => Encoding.UTF8,
            _ => null,
        };

    private Encoding Unmarked(byte[] head, Encoding? given, Warner warn)
    {
        string? binary = head switch
        {
            [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] =>
                "a spreadsheet or a zip archive; save it as CSV",
            [0x1F, 0x8B, ..] => "compressed; pipe it through zcat, and give - as the file",
            [0x89, (byte)'H', (byte)'D', (byte)'F', ..] or [(byte)'C', (byte)'D', (byte)'F', < 8, ..] =>
                "an HDF5 or netCDF file; export it as CSV or .npy",
            _ => null,
        };
        if (binary is not null)
            throw new InputException($"{Name} is {binary}");

        // UTF-16 without a mark shows as a zero in every other byte.
        int Zeros(int parity) => head.Where((value, k) => value == 0 && k % 2 == parity).Count();
        if (Zeros(1) > head.Length / 4 && Zeros(0) <= head.Length / 32)
            return Encoding.Unicode;
        if (Zeros(0) > head.Length / 4 && Zeros(1) <= head.Length / 32)
            return Encoding.BigEndianUnicode;
        if (head.Contains((byte)0))
            throw new InputException($"{Name} is not a text file");
        try
        {
            using var reader = new StreamReader(path, new UTF8Encoding(false, throwOnInvalidBytes: true));
            for (char[] buffer = new char[1 << 16]; reader.Read(buffer) > 0; ) { }

            return Encoding.UTF8;
        }
        catch (DecoderFallbackException)
        {
            if (given is not null)
                return given;
            warn(
                DiagnosticCode.EncodingAssumed,
                $"{Name} is not UTF-8, so its names are read as windows-1252; "
                    + "numbers are unaffected. For another code page, give --encoding"
            );
            return Encoding.GetEncoding(1252);
        }
    }
}
