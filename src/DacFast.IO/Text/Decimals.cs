using System.Numerics;

namespace DacFast.IO.Text;

/// <summary>
/// The common cases of reading and writing doubles, with the results of .NET's own routines in a fraction of their
/// time.
/// A wide table would otherwise cost half as much as its filtering.
/// </summary>
internal static class Decimals
{
    private static readonly double[] Tens = [.. Enumerable.Range(0, 16).Select(power => Math.Pow(10, power))];

    private static readonly ulong[] Fives =
    [
        .. Enumerable.Range(0, 24).Select(power => (ulong)BigInteger.Pow(5, power)),
    ];

    /// <summary>Digits with perhaps a minus and a point, and nothing else.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out double value)
    {
        value = 0;
        bool isNegative = text is ['-', ..];
        long whole = 0;
        int digits = 0;
        int point = -1;
        foreach (char next in text[(isNegative ? 1 : 0)..])
        {
            if (next == '.' && point < 0)
            {
                point = digits;
                continue;
            }

            if (!char.IsAsciiDigit(next))
                return false;
            whole = (10 * whole) + (next - '0');
            digits++;
        }

        // Up to fifteen digits and their power of ten are exact, so one division rounds correctly.
        if (digits >= Tens.Length)
            return double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out value)
                && double.IsFinite(value);
        value = (isNegative ? -1 : 1) * (whole / Tens[point < 0 ? 0 : digits - point]);
        return digits > 0;
    }

    /// <summary>
    /// Writes the shortest text that reads back as the value, and returns its length. It needs 32 bytes.
    /// </summary>
    public static int Format(double value, Span<byte> text)
    {
        if (Math.Abs(value) is not (>= 1e-4 and < 1e14) || double.IsPow2(Math.Abs(value)))
        {
            value.TryFormat(text, out int length, provider: CultureInfo.InvariantCulture);
            return length;
        }

        (ulong digits, int decimals) = Shortest(Math.Abs(value));
        int sign = value < 0 ? 1 : 0;
        text[0] = (byte)'-';
        return sign + Place(digits, decimals, text[sign..]);
    }

    /// <summary>
    /// Scales the value and the ends of its rounding interval to whole numbers, and drops the digits that the ends
    /// allow.
    /// </summary>
    private static (ulong Digits, int Decimals) Shortest(double value)
    {
        int exponent = Math.ILogB(value);
        ulong mantissa = (BitConverter.DoubleToUInt64Bits(value) & ((1UL << 52) - 1)) | (1UL << 52);
        int decimals = 17 - (int)Math.Floor(exponent * 0.30102999566398120);
        int shift = 53 - exponent - decimals;
        UInt128 scaled = Math.BigMul(2 * mantissa, Fives[decimals]);
        ulong low = (ulong)((scaled - Fives[decimals]) >> shift);
        ulong high = (ulong)((scaled + Fives[decimals] - 1) >> shift);
        ulong digits = (ulong)(scaled >> shift);
        ulong dropped = 0;
        while (decimals > 0 && high / 10 > low / 10)
        {
            low /= 10;
            high /= 10;
            (digits, dropped) = Math.DivRem(digits, 10);
            decimals--;
        }

        return (digits + (dropped >= 5 || digits == low ? 1UL : 0), decimals);
    }

    private static int Place(ulong digits, int decimals, Span<byte> text)
    {
        digits.TryFormat(text, out int count, provider: CultureInfo.InvariantCulture);
        if (decimals == 0)
            return count;
        int moved = Math.Min(count, decimals);
        int point = Math.Max(1, count - decimals);
        int length = point + 1 + decimals;
        text[(count - moved)..count].CopyTo(text[(length - moved)..]);
        text[(count - moved)..(length - moved)].Fill((byte)'0');
        text[point] = (byte)'.';
        return length;
    }
}
